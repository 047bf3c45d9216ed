"""From u0 or v0 to coefficients. Those of a run say where they come from."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .. import checks, functions
from ..checks import Array
from ..domains import Basis, box


class _Origin(NamedTuple):
    """What the labels of a run's coefficients have said."""

    noise_seed: int | None = None  # of the noise that shaped them
    wavenumbers: Array | None = None  # (axes, N), on a box
    index: Any = None  # (axes, N): which mode each is, along each axis of the problem's domain


class _FromARun(np.ndarray):
    """An array that is computed from this one has no origin."""

    origin = _Origin()

    def __reduce__(self) -> Any:
        return _with_origin, (np.array(self), self.origin)

    def __deepcopy__(self, memo: Any) -> Any:
        return _with_origin(np.array(self), self.origin)


def _with_origin(numbers: Array, origin: _Origin) -> Array:
    if origin.noise_seed is None and origin.index is None:
        return numbers
    labelled = numbers.view(_FromARun)
    labelled.origin = origin
    return labelled


def origin_of(data: Any) -> _Origin:
    return data.origin if isinstance(data, _FromARun) else _Origin()


def checked(name: str, data: Any, domain: Any) -> Array:
    """The numbers of u0 or v0, with what their labels say."""
    numbers, (noise_seed, wavenumbers, _) = checks.reals(name, data), origin_of(data)
    if not numbers.size:
        raise checks.refusal(name, "at least one number, or None", data)
    if isinstance(data, xr.DataArray) and "mode" in data.dims:
        numbers = np.moveaxis(numbers, data.get_axis_num("mode"), -1)
        wavenumbers = box.wavenumbers_of(data)
        if {"eigenvalue", "sample"} <= set(data.coords) and np.all(data.coords.get("time", 0) > 0):
            seed = str(data.attrs.get("noise_seed", 0))  # an older run may have had the default
            noise_seed = int(seed) if seed.isdecimal() else None
    if wavenumbers is None:
        return _with_origin(numbers, _Origin(noise_seed))
    if (index := box.index_of(wavenumbers, domain)) is None:
        checks.warn(
            f"{name} comes from a run on a domain with other modes, so its coefficients now mean "
            f"another function. Pass {name} as a function of x, or as .values if you mean that",
            checks.InputWarning,
        )
        wavenumbers = None
    return _with_origin(numbers, _Origin(noise_seed, wavenumbers, index))


def warn_if_replayed(seed: int, *data: Any) -> None:
    if any(origin_of(field).noise_seed == seed for field in data):
        checks.warn(
            f"u0 or v0 is a state of an earlier run. If that run also had seed {seed}, this one "
            "replays its noise, and the variance comes out wrong. To go on from it, pass "
            "start=run to solve; for independent noise, choose another seed",
            checks.InputWarning,
        )


def coefficients(name: str, data: Any, basis: Basis, own: tuple[int, ...] | None = None) -> Array:
    """Of a function, a number or None; or given ones, cut off or continued by zeros.

    That needs their modes: those of their labels, or else the first `own` on each axis.
    """
    if callable(data):
        return _projection(name, data, basis)
    if not np.ndim(data):
        if not data:
            return np.zeros(len(basis.eigenvalues))
        rule = basis.for_data()
        return rule.project(np.full((1, *rule.grid), data))[0]
    if (index := origin_of(data).index) is None:
        if own is None:
            return np.asarray(data)
        index = np.indices(own).reshape(len(own), -1)
    kept = (basis.modes > index.T).all(axis=1)
    placed = np.zeros((*data.shape[:-1], *basis.modes))
    placed[..., *index[:, kept]] = data[..., kept]
    return placed.reshape(*data.shape[:-1], -1)


def _projection(name: str, function: Callable[[Array], Any], basis: Basis) -> Array:
    rule = basis.for_data()
    raw = functions.UserFunction(name, function, "points").raw(rule.points)
    values = checks.reals(f"the values of {name}", checks.returned(name, raw, rule.grid))[None]

    def on(other: Basis) -> Array:
        if other is rule:
            return values
        return checks.returned(name, function(other.points), other.grid)[None]

    # If even the coarser rule of the steps agrees, there is no need to pay for a finer one.
    if functions.is_pointwise(name, function, [rule.points], raw) and (
        rule.grid == basis.grid or functions.missed(on, basis, rule) > 0.01
    ):
        functions.check_quadrature(name, on, rule)
    return rule.project(values)[0]
