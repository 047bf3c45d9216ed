"""The pictures of "Your own problem", and its files if there is a folder for them."""

import shutil
from collections.abc import Sequence
from math import prod
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

from ..domains import AXES
from ..plots import animate, plot_band, plot_convergence, plot_snapshot, plot_space_time
from ..problem import Problem
from ..results import FIELDS, energy, norm, to_grid
from . import report, template
from .resolution import Resolution


def require_room(problem: Problem, p: SimpleNamespace) -> None:
    """Refuse a run whose u and v would not fit on the disk."""
    if folder := report.output_folder(p):
        modes = prod(problem.domain.basis(template.modes(p)).modes)
        needed, free = (
            16 * p.samples * len(template.times(p)) * modes,
            shutil.disk_usage(folder).free,
        )
        if needed > free:
            raise OSError(
                f"the solution needs {needed / 2**30:.3g} GiB on the disk, and "
                f"{free / 2**30:.3g} GiB is free; ask for fewer samples, frames or modes"
            )


def with_probes(run: xr.Dataset, places: list[Any]) -> xr.Dataset:
    """The run with `probe_u` and `probe_v` over (sample, time, probe), and `probe_x`, …."""
    if not places:
        return run
    values = [to_grid(run, **place) for place in places]
    for name in FIELDS:
        columns = np.stack([at[name].values for at in values], axis=-1)
        run = run.assign({f"probe_{name}": (("sample", "time", "probe"), columns)})
    positions = {f"probe_{axis}": ("probe", [at[axis] for at in places]) for axis in places[0]}
    return run.assign_coords({"probe": np.arange(1, len(places) + 1), **positions})


def save_run(run: xr.Dataset, p: SimpleNamespace) -> None:
    """Draw a run. With a folder, store it first, and add an animation."""
    if folder := report.output_folder(p):
        run.to_netcdf(folder / "solution.partial")
        (folder / "solution.partial").replace(folder / "solution.nc")
        _save_film(run, folder / "solution.gif")

    figure, axes = report.panels(3, 3 if "probe" in run.dims else 2, height=2.9)
    plot_space_time(run, ax=axes[0, 0])
    plot_band(run, ax=axes[0, 1])
    mean_energy = energy(run).mean("sample")
    axes[0, 2].plot(run.time, mean_energy)
    axes[0, 2].set(xlabel="$t$", ylabel="mean elastic and kinetic energy")
    for fraction, ax in zip((0.1, 0.4, 1), axes[1], strict=True):
        frame = int(fraction * (run.sizes["time"] - 1))
        plot_snapshot(run, time=run.time.values[frame], ax=ax)
    table = ((norm(run) ** 2).mean("sample") ** 0.5).assign(energy=mean_energy)
    if "probe" in run.dims:
        for ax in axes[2]:
            ax.remove()
        _draw_probes(run, figure.add_subplot(axes[0, 0].get_gridspec()[2, :]))
        means = run["probe_u"].mean("sample").reset_coords(drop=True)
        table = table.assign(
            {f"probe_{i}": means.sel(probe=i, drop=True) for i in run.probe.values}
        )
    for ax in figure.axes:  # times in seconds would overlap
        ax.ticklabel_format(axis="x", scilimits=(-2, 4))
    report.save(figure, "solution", report.tidy(table), p)


def save_check(found: Resolution, p: SimpleNamespace, heard: Sequence[str]) -> None:
    """Draw the study of the step, with the slope that it shows for u. Store the verdict."""
    figure, ax = report.panels(height=4)
    order = found.in_time.order.sel(field="u").item()
    slopes = {(p.scheme, "u"): round(order, 1)} if np.isfinite(order) else {}
    plot_convergence(found.in_time, slopes=slopes, ax=ax)
    report.save(figure, "step_size_check", report.errors({"step size": found.in_time}, "check"), p)
    if folder := report.output_folder(p):
        warned = [f"Warning: {said}." for said in heard]
        lines = [*warned, found.table().to_string(), found.verdict(heard), ""]
        (folder / "resolution.txt").write_text("\n".join(lines), encoding="utf-8")


def _draw_probes(run: xr.Dataset, ax: Any) -> None:
    axes = [axis for axis in AXES if f"probe_{axis}" in run.coords]
    for u in run["probe_u"].transpose("probe", ...):
        label = ", ".join(f"${axis} = {u[f'probe_{axis}'].item():g}$" for axis in axes)
        (curve,) = ax.plot(run.time, u[0], label=label)
        low, high = np.quantile(u, [0.05, 0.95], axis=0)
        ax.fill_between(run.time, low, high, color=curve.get_color(), alpha=0.2, linewidth=0)
    band = ", and the range of 90% of the samples" * (run.sizes["sample"] > 1)
    ax.set(xlabel="$t$", ylabel="$u$", title=f"At the probes: the first sample{band}")
    ax.legend(loc="upper left", bbox_to_anchor=(0, -0.2), ncols=5)


def _save_film(run: xr.Dataset, path: Path) -> None:
    figure, ax = report.panels()
    film = animate(run.isel(time=slice(0, None, 1 + run.sizes["time"] // 40)), ax=ax)
    figure.draw_without_rendering()  # lay it out once, not for every frame
    with plt.rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
        film.save(path, "pillow", dpi=70)
    plt.close(figure)
