"""Figures with their numbers and provenance, tables of orders, and assertions on estimates."""

import json
import os
import platform
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from scipy.special import stdtrit

from ..version import FIGURE_FORMAT, __version__


def panels(columns: int = 1, rows: int = 1, height: float = 3.4, **options: Any) -> Any:
    """A figure and its axes, in the project's one style."""
    plt.style.use(Path(__file__).with_name("sdwe.mplstyle"))
    return plt.subplots(rows, columns, figsize=(min(4.6 * columns, 11), height * rows), **options)


def output_folder(p: SimpleNamespace | None = None) -> Path | None:
    """Where the command, in `p.folder`, or make wants files. In JupyterLab there is none."""
    if not (folder := getattr(p, "folder", None) or os.environ.get("SDWE_FIGURES")):
        return None
    Path(folder).mkdir(parents=True, exist_ok=True)
    return Path(folder)


def save(figure: Figure, name: str, table: Any, p: SimpleNamespace, tolerance: float = 0) -> None:
    """Write NAME.pdf, .png, .csv and .json.

    `tolerance` is the absolute amount by which the table may differ on another machine.
    """
    if (folder := output_folder(p)) is None:
        return
    figure.savefig(folder / f"{name}.png", metadata={"Software": None})
    figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})
    table = pd.DataFrame(table)
    table.to_csv(folder / f"{name}.csv", index=False, float_format="%.6g", lineterminator="\n")
    versions = {package: version(package) for package in ("numpy", "scipy", "numba", "matplotlib")}
    provenance = {
        "format_version": FIGURE_FORMAT,
        "notebook": f"notebooks/{p.notebook}.py",
        "parameters": p.values,
        "seed": p.values.get("seed"),
        "tolerance": tolerance,
        "versions": {"sdwe": __version__, "python": platform.python_version(), **versions},
    }
    (folder / f"{name}.json").write_text(json.dumps(provenance, indent=2) + "\n")


def tidy(data: xr.Dataset | xr.DataArray) -> Any:
    """One row for each value, with a column for each dimension."""
    return data.reset_coords(drop=True).to_dataframe().reset_index()


def errors(studies: dict[Any, xr.Dataset], label: str = "noise") -> Any:
    """The table behind a convergence figure, with the studies' keys in the column `label`."""
    tables = []
    for key, study in studies.items():
        table = tidy(study[["error", "error_low", "error_high"]])
        fixed = "modes" if "steps" in table else "steps"
        tables.append(table.assign(**{label: key, fixed: np.max(study.attrs[fixed])}))
    columns = [label, "scheme", "field", "modes", "steps", "error", "error_low", "error_high"]
    return pd.concat(tables)[columns]


def orders(studies: dict[Any, xr.Dataset], local: bool = False) -> Any:
    """Fitted orders, or local ones in a column for each level, with their 95% half-widths.

    An order has two decimals. A half-width too small to show in them is left out.
    """
    name, rows = "local_order" if local else "order", {}
    for key, study in studies.items():
        value, width = study[name].to_series(), (study[name + "_high"] - study[name]).to_series()
        cells = value.map("{:z.2f}".format) + width.map(_plus_or_minus)
        rows[key] = cells.unstack().iloc[:, 1:] if local else cells.unstack()
    return pd.concat(rows)


def _plus_or_minus(width: float) -> str:
    return "" if width < 0.005 else f" ± {width:.2f}"


def mean(values: xr.DataArray) -> xr.Dataset:
    """The `mean` over the dimension "sample", with Student's 95% interval, ready for `expect`."""
    samples, centre = values.sizes["sample"], values.mean("sample", skipna=False)
    if samples < 2:
        raise ValueError("an interval needs at least two samples")
    width = stdtrit(samples - 1, 0.975) * values.std("sample", ddof=1) / np.sqrt(samples)
    ends = {"mean": centre, "mean_low": centre - width, "mean_high": centre + width}
    return xr.Dataset(ends, attrs={"samples": samples})


def bounds(study: xr.Dataset, name: str, factor: int = 3) -> tuple[xr.DataArray, xr.DataArray]:
    """The 95% interval from `NAME_low` to `NAME_high`, each side times `factor`, for assertions.

    An assertion should hold for any seed. For the most skewed estimate that we meet, the error of
    a single Gaussian mode, the 95% interval from 5 samples misses the truth for 9% of all seeds,
    the doubled one for 1%, and the tripled one for 0.3%. From 20 samples the tripled one misses
    it for 0.01%. Without `NAME_low` the interval is taken to be symmetric.
    """
    value, high = study[name], study[name + "_high"]
    low = study.get(name + "_low", 2 * value - high)
    least, most = value + factor * (low - value), value + factor * (high - value)
    if name == "error":  # its interval was made for the logarithm
        size = value.where(low > 0)
        least = (size * (low / size) ** factor).fillna(least)
        most = (size * (high / size) ** factor).fillna(most)
    return least, most


def expect(
    study: xr.Dataset,
    name: str,
    low: Any = -np.inf,
    high: Any = np.inf,
    *,
    exact: Any = None,
    rival: Any = None,
) -> None:
    """Assert a claim about every estimate `name`, judged by its interval from `bounds`.

        expect(study, "order", 0.9, 1.1)               # it lies in this window
        expect(study, "order", exact=1, rival=0.75)    # it agrees with 1, and not with 0.75

    The claim fails, with an AssertionError, if an interval lies wholly outside the window or
    misses `exact`, or if an estimate is NaN. It holds, in silence, if every interval lies wholly
    inside the window, or holds `exact` and not `rival`. Otherwise the samples are too few to
    decide, and a line beginning "inconclusive" is printed.

    A notebook makes dozens of comparisons, for which 0.3% of false failures each is too many. So
    if the study's attribute `samples` is below 10, a claim fails only if an interval three times
    wider still misses. That brings the rate for 5 samples down to 0.01% as well.

    The limits are numbers or arrays that broadcast against the estimates. A window of no width
    asks only for agreement, which a noisy estimate finds easy; prefer `exact` with a `rival`.
    """
    if exact is not None:
        if rival is None or np.isfinite(low).any() or np.isfinite(high).any():
            raise ValueError("exact needs a rival value to exclude, and takes no low or high")
        low = high = exact
    zero = xr.zeros_like(study[name], float)
    widest = bounds(study, name, 9 if study.attrs.get("samples", np.inf) < 10 else 3)
    parts = [study[name], *bounds(study, name), *widest, low, high]
    parts.append(np.inf if rival is None else rival)
    arrays = xr.broadcast(*xr.align(*(zero + part for part in parts)))
    value, least, most, floor, ceiling, low, high, other = (a.values.ravel() for a in arrays)
    if not value.size:
        raise ValueError(f"there is no {name} to judge; do the limits share the study's labels?")

    def describe(cases: Any) -> str:
        i = cases.argmax()
        labels = zip(arrays[0].dims, np.unravel_index(i, arrays[0].shape), strict=True)
        place = "".join(f", {dim} {arrays[0][dim].values[j]}" for dim, j in labels)
        count = f" ({cases.sum()} of {cases.size}{place})" if cases.size > 1 else ""
        return f"{name} = {value[i]:.4g}, between {least[i]:.4g} and {most[i]:.4g}{count},"

    def claim(cases: Any) -> str:
        return f"[{low[cases][0]:.4g}, {high[cases][0]:.4g}]"

    outside = ~np.isfinite(value) | ~(low <= high) | (ceiling < low) | (floor > high)
    inside = ((low <= least) & (most <= high)) | ((low == high) & (least <= low) & (low <= most))
    confused = ~((other < least) | (other > most))
    if outside.any():
        raise AssertionError(f"{describe(outside)} is outside {claim(outside)}")
    if not inside.all():
        print(f"inconclusive: {describe(~inside)} may or may not be in {claim(~inside)}")
    elif rival is not None and confused.any():
        print(f"inconclusive: {describe(confused)} may also be {other[confused][0]:.4g}")
