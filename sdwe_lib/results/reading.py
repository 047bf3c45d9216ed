"""What can be read off a run, also after masking, selecting or joining it in xarray.

Labels stay, and a NaN coefficient gives NaN. The exception is the padding that joining leaves
where a run has fewer modes than another: there the eigenvalue is NaN too, and the mode is absent.
"""

from collections.abc import Hashable, Mapping
from math import prod
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from xarray.indexes import PandasIndex

from .. import checks, limits
from ..domains import AXES, stored
from .labels import FIELDS, require_known_format

Run = TypeVar("Run", xr.Dataset, xr.DataArray)


def to_grid(
    run: Run,
    points: int | None = None,
    *,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    z: ArrayLike | None = None,
) -> Run:
    """u, v and W on a grid, with `mode` replaced by x (and y, z). Off the domain they are NaN.

    Parameters
    ----------
    run : Dataset or DataArray
        A result of `solve`, or any selection or join of such. Joined runs share one grid.
    points : int, optional
        The number of evenly spaced positions on each axis, ends included. By default it is at
        least 257 in 1D, 129 in 2D and 33 in 3D.
    x, y, z : float or increasing array, optional
        An axis's own positions. A single one drops its axis, so z=0.5 is a slice.

    Returns
    -------
    Dataset or DataArray
        As `run` is.

    Examples
    --------
    >>> run = sdwe.solve(sdwe.Problem(sdwe.Box(1), u0=lambda x: np.sin(np.pi * x)), 4, 1, times=[0])
    >>> print(sdwe.to_grid(run, x=[0.25, 0.5]).u.squeeze().values.round(3))
    [0.707 1.   ]
    """
    data = fields(run)
    bounds = stored.extent(data)
    if points is None:
        points = (max(257, min(2 * data.sizes["mode"] + 1, 4097)), 129, 33)[len(bounds) - 1]
    points = checks.count("points", points, 2)
    given = {name: value for name, value in zip(AXES, (x, y, z), strict=True) if value is not None}
    if stray := given.keys() - AXES[: len(bounds)]:
        raise ValueError(f"{min(stray)} is not an axis of this {len(bounds)}D domain")
    count = prod(np.size(given[name]) if name in given else points for name in AXES[: len(bounds)])
    rows = sum(data.variables[name].size for name in data.data_vars) // data.sizes["mode"]
    limits.fits(count * (2 * rows + 40), "select fewer samples or times, or use fewer points")

    axes = {}
    for name, (low, high) in zip(AXES, bounds, strict=False):
        axis = np.atleast_1d(checks.reals(name, given.get(name, np.linspace(low, high, points))))
        axes[name] = axis.clip(low, high)
        outside = abs(axis - axes[name]) > 1e-6 * (high - low)  # by more than rounding
        if axis.ndim > 1 or (np.diff(axis) <= 0).any() or outside.any():
            raise checks.refusal(name, f"increasing and within [{low:g}, {high:g}]", given[name])
    grid = _with_labels(stored.on_grid(data, axes), run, axes)
    grid.attrs = run.attrs
    single = [name for name, value in given.items() if np.ndim(value) == 0]
    return _same_type_as(run, grid.squeeze(single) if single else grid)


def norm(run: Run, s: float = 0.0) -> Run:
    """The Ḣˢ norms (Σ λ_j^s c_j²)^½ of u, v and W. The default is the L² norm.

    Parameters
    ----------
    run : Dataset or DataArray
        A result of `solve`, or a part of one.
    s : float, default 0
        A mode of eigenvalue 0 counts for s = 0 and not for s > 0, which makes that a seminorm.

    Returns
    -------
    Dataset or DataArray
        As `run` is, without the dimension `mode`.

    Examples
    --------
    >>> run = sdwe.solve(sdwe.Problem(sdwe.Box(1), u0=[3, 4]), 2, 1, times=[0])
    >>> sdwe.norm(run).u.item()
    5.0
    """
    data, s = fields(run), checks.real("s", s)
    if s < 0 and (data["eigenvalue"] == 0).any():
        raise ValueError(
            f"s must be >= 0 for a run with an eigenvalue of 0; got {s:g}. To leave those modes "
            "out, pass run.where(run.eigenvalue > 0, drop=True)"
        )
    weight = data.variables["eigenvalue"] ** s
    norms = {name: _squares(data, name, weight) ** 0.5 for name in data.data_vars}
    return _same_type_as(run, _with_labels(norms, run))


def energy(run: xr.Dataset) -> xr.DataArray:
    """Elastic plus kinetic energy, Σ (κ_j u_j² + v_j²) / 2. A potential of f is not included.

    Parameters
    ----------
    run : Dataset
        A result of `solve` with u and v. κ is its problem's stiffness, which is λ by default.

    Returns
    -------
    DataArray
        Over the run's dimensions but `mode`.

    Examples
    --------
    >>> run = sdwe.solve(sdwe.Problem(sdwe.Box(1), v0=[2]), 1, 10, times=[0, 1])
    >>> print(sdwe.energy(run).squeeze().values.round(2))
    [2.   0.04]
    """
    data = fields(run)
    if missing := [name for name in FIELDS if name not in data]:
        raise ValueError(f"run must hold both u and v for an energy; it lacks {missing[0]}")
    if "stiffness" in data.coords and "alpha" in run.attrs and "stiffness" not in run.attrs:
        checks.warn(
            "run joins runs with and without a stiffness, and xarray has lent one's to all, so the "
            "energy is wrong for the others; give them stiffness=lambda lam: lam, or join energies",
            checks.InputWarning,
        )
    stiffness = data.variables.get("stiffness", data.variables["eigenvalue"])
    total = (_squares(data, "u", stiffness) + _squares(data, "v", 1)) / 2
    return _with_labels({"energy": total}, run)["energy"]


def fields(run: Any) -> xr.Dataset:
    """The variables of a run that are coefficients, with all its labels and a `mode` dimension."""
    if isinstance(run, xr.DataArray):
        run = run.to_dataset(name=run.name or "u").assign_attrs(run.attrs)
        names = list(run.data_vars)
    else:
        names = [name for name in (*FIELDS, "W") if isinstance(run, xr.Dataset) and name in run]
    if not names or "eigenvalue" not in run.variables:
        observed = isinstance(run, xr.Dataset) and "eigenvalue" in run.variables
        hint = ", which observe= replaces" if observed else ", and with its eigenvalues"
        raise checks.refusal("run", f"a result of solve, with u or v over mode{hint}", run)
    require_known_format("run", run)
    if len(run.data_vars) > len(names):
        run = run.set_coords([name for name in (*stored.COORDINATES, "stiffness") if name in run])
        run = run.drop_vars([name for name in run.data_vars if name not in names])
    if "mode" not in run.dims:  # one was selected, and its number stays a label
        labels = {name: run[name].variable for name in stored.PER_MODE if name in run.coords}
        run = run.drop_vars("mode", errors="ignore").expand_dims("mode")
        run = run.assign_coords({k: v.set_dims((*v.dims, "mode")) for k, v in labels.items()})
    if not run.sizes["mode"]:
        raise ValueError("run has no modes left; select at least one")
    return run


def _squares(run: xr.Dataset, name: Hashable, weight: xr.Variable | float) -> xr.Variable:
    """Σ weight c² of one field, over the modes that are there."""
    field = run.variables[name]
    absent = run.variables["eigenvalue"].isnull() & field.isnull()
    total = (field**2 * weight).where(~absent, 0).sum("mode", skipna=False)
    return total.where(~absent.all("mode"))


def _with_labels(variables: Mapping[Any, Any], run: Run, axes: Any = ()) -> xr.Dataset:
    """The variables, with new `axes` and with each of the run's labels that still applies."""
    dims = {dim for variable in variables.values() for dim in variable.dims}
    labels = run.coords.variables
    kept = {key: labels[key] for key in labels if key not in AXES and dims >= set(labels[key].dims)}
    indexes = {key: index for key, index in run.xindexes.items() if key in kept}
    for name in axes:
        indexes[name] = PandasIndex(axes[name], name)
        kept |= indexes[name].create_variables()
    return xr.Dataset(variables, xr.Coordinates(kept, indexes))


def _same_type_as(run: Run, result: xr.Dataset) -> Run:
    if isinstance(run, xr.Dataset):
        return result
    (field,) = result.data_vars.values()
    return field
