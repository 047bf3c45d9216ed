"""The domain of a stored run, from its coordinates, be it a box or a mesh.

Joined runs may differ in their domains and modes. Where one has fewer modes than another, joining
has padded its eigenvalues with NaN, and those modes are absent. Labels are read through
`run.variables`, since `run[name]` would cost more than the arithmetic of a small run.
"""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from .. import checks
from ..checks import Array
from . import box
from .basis import AXES
from .mesh import grid as mesh

PER_MODE = ["eigenvalue", "eigenfunction", *(f"wavenumber_{axis}" for axis in AXES)]
COORDINATES = [*PER_MODE, "node_position", "cell_nodes", *(f"length_{axis}" for axis in AXES)]
_OWN_DIMENSIONS = {"mode", "node", "axis", "corner", "cell"}


def extent(run: xr.Dataset) -> list[tuple[float, float]]:
    """The lowest and highest position on each axis, of all the domains in a run."""
    bounds = np.array([_reader(part).extent(part) for _, part in _parts(run)])
    if not bounds.size or np.isnan(bounds).any():
        raise ValueError("run has NaN in place of its domain; select a part of it that holds a run")
    return [(float(low.min()), float(high.max())) for low, high in bounds.transpose(1, 2, 0)]


def on_grid(run: xr.Dataset, axes: dict[str, Array]) -> dict[Hashable, xr.Variable]:
    """Each variable of coefficients as values on a tensor grid, which are NaN off the domain."""
    grids = {}
    for name in run.data_vars:
        sizes = {dim: n for dim, n in run.variables[name].sizes.items() if dim != "mode"}
        sizes |= {axis: len(positions) for axis, positions in axes.items()}
        grids[name] = xr.Variable(tuple(sizes), np.full(tuple(sizes.values()), np.nan))
    for place, part in _parts(run):
        reader = _reader(part)
        for name, grid in grids.items():
            field = part.variables[name].transpose(..., "mode")
            rows = field.values.reshape(-1, field.shape[-1])
            known = np.isfinite(rows).all(axis=1)
            values = reader.on_grid(part, np.where(known[:, None], rows, 0), list(axes.values()))
            values[~known] = np.nan
            for i, (low, high) in enumerate(reader.extent(part)):
                x = axes[AXES[i]]
                values.swapaxes(0, i + 1)[(x < low) | (x > high)] = np.nan
            index = tuple(place.get(dim, slice(None)) for dim in grid.dims)
            grid.values[index] = values.reshape(field.shape[:-1] + values.shape[1:])
    return grids


def outline(run: xr.Dataset) -> list[Array]:
    """The boundary of a 2D domain as segments (2 ends, 2 axes). A box's is left to the axes."""
    return [edge for _, part in _parts(run) if _reader(part) is mesh for edge in mesh.outline(part)]


def differences(run: xr.Dataset, domain: str, coordinates: dict[str, Any]) -> list[str]:
    """In what a run's modes differ from those with these coordinates, on a `domain` so described.

    Only the description shows a box's quadrature. That of a mesh may differ in a function's name.
    """
    if run.attrs["domain"] != domain and not domain.startswith("Mesh"):
        return [f"domain ({run.attrs['domain']}, not {domain})"]
    ours = xr.Dataset(coords=coordinates).drop_vars("cell_nodes", errors="ignore").coords
    names = dict.fromkeys(ours, "domain or modes") | {n: n for n in ("stiffness", "damping")}
    changed = (names[n] for n in names if not _same(ours.get(n), run.coords.get(n)))
    return list(dict.fromkeys(changed))


def _same(ours: xr.DataArray | None, theirs: xr.DataArray | None) -> bool:
    if ours is None or theirs is None or dict(ours.sizes) != dict(theirs.sizes):
        return ours is theirs
    a, b = ours.values, theirs.transpose(*ours.dims).values
    return bool(np.allclose(a, b, rtol=1e-9, atol=1e-7 * np.abs(a).max() * (a.ndim > 1)))


def _parts(run: xr.Dataset) -> Iterator[tuple[dict[Hashable, int], xr.Dataset]]:
    """Each part of a joined run that has a domain and modes of its own, and its place."""
    varying = [
        dim for name in COORDINATES if name in run.coords for dim in run.variables[name].dims
    ]
    dims = [dim for dim in dict.fromkeys(varying) if dim not in _OWN_DIMENSIONS]
    for index in np.ndindex(*(run.sizes[dim] for dim in dims)):
        place = dict(zip(dims, index, strict=True))
        part = run.isel(place) if place else run
        if (there := ~np.isnan(part.variables["eigenvalue"].values)).any():
            yield place, part if there.all() else part.isel(mode=there)


def _reader(run: xr.Dataset) -> Any:
    """The module that knows the domain of a run, or of one part of a joined run."""
    axes = [a for a in AXES if {f"wavenumber_{a}", f"length_{a}"} <= set(run.coords)]
    if "eigenfunction" not in run.coords and not axes:
        raise ValueError(
            'run has lost the coordinates of its domain. A mesh\'s go with run.u and run[["u"]], '
            'so use run.drop_vars("v"); and arithmetic between different domains drops them'
        )
    if not axes:
        return mesh
    # xarray gives all the runs that it joins a coordinate that only one of them has.
    label = run.variables
    roots = [np.pi * label[f"wavenumber_{a}"].values / label[f"length_{a}"].values for a in axes]
    agree = np.allclose(np.square(roots).sum(axis=0), label["eigenvalue"].values, rtol=1e-5, atol=0)
    if "eigenfunction" in run.coords or not agree:
        checks.warn(
            "run's coordinates do not describe one domain, as after joining a box with a mesh or "
            "with a box of another dimension, so its values in space may be wrong; read such runs "
            "one by one",
            checks.InputWarning,
        )
    return box
