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

from ..version import FIGURE_FORMAT, __version__


def panels(columns: int = 1, rows: int = 1, height: float = 3.4, **options: Any) -> Any:
    """A figure and its axes, in the project's one style."""
    plt.style.use(Path(__file__).with_name("sdwe.mplstyle"))
    return plt.subplots(rows, columns, figsize=(min(4.6 * columns, 11), height * rows), **options)


def output_folder() -> Path | None:
    """Where make wants files. Without it, as in JupyterLab, a notebook writes none."""
    if not (folder := os.environ.get("SDWE_FIGURES")):
        return None
    Path(folder).mkdir(parents=True, exist_ok=True)
    return Path(folder)


def save(figure: Figure, name: str, table: Any, p: SimpleNamespace, tolerance: float = 0) -> None:
    """Write NAME.pdf, .png, .csv and .json.

    `tolerance` is the absolute amount by which the table may differ on another machine.
    """
    if (folder := output_folder()) is None:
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
    """Fitted orders, or local ones in a column for each level, with their 95% half-widths."""
    name, rows = "local_order" if local else "order", {}
    for key, study in studies.items():
        value, width = study[name].to_series(), (study[name + "_high"] - study[name]).to_series()
        cells = value.map("{:.2f}".format) + width.map(" ± {:.2f}".format)
        rows[key] = cells.unstack().iloc[:, 1:] if local else cells.unstack()
    return pd.concat(rows)


def bounds(study: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    """An estimate's 95% interval, tripled to about six standard errors, for use in assertions.

    They should hold for any seed, and so must not fail one time in twenty.
    """
    value = study[name]
    if name == "error":
        return value * (study["error_low"] / value) ** 3, value * (study["error_high"] / value) ** 3
    width = 3 * (study[name + "_high"] - value)
    return value - width, value + width


def expect(study: xr.Dataset, name: str, low: Any = -np.inf, high: Any = np.inf) -> None:
    """Assert that every estimate `name` is in [low, high], but for its sampling error."""
    least, most = bounds(study, name)
    if not ((most >= low) & (least <= high)).all():
        raise AssertionError(f"{name} = {study[name].values} is outside [{low}, {high}]")
