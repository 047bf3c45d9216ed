"""Intervals, rectangles and cuboids, whose eigenfunctions are products of sines and cosines."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from math import ceil, prod
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .. import checks
from ..checks import Array
from . import quadrature
from .basis import AXES
from .interval import WAVENUMBERS, Interval, eigenfunctions


@dataclass(frozen=True, init=False, repr=False)
class Box:
    """The box (0, L1) × … with A = −Δ: an interval, a rectangle or a cuboid.

    Its `modes` count per axis, and are listed with the last axis fastest. A periodic axis has
    1, cos, sin, cos, …, so an odd count keeps it symmetric.

    Parameters
    ----------
    *sides : float
        One, two or three lengths.
    oversampling : float, default 1
        Multiplies the number of quadrature points on each axis. Raise it for a function with
        features that the modes do not resolve. In 3D, 0.5 is several times faster and usually
        accurate enough.
    boundary : str or sequence of str, default "dirichlet"
        "dirichlet" (u = 0), "neumann" (free), "periodic", "dirichlet-neumann" or
        "neumann-dirichlet": one for all axes, or one for each.

    Examples
    --------
    >>> sdwe.Box(np.pi, np.pi, boundary=["dirichlet", "neumann"]).basis(2).eigenvalues
    array([1., 2., 4., 5.])
    """

    sides: tuple[float, ...]
    oversampling: float
    boundary: tuple[str, ...]

    def __init__(
        self, *sides: Any, oversampling: float = 1.0, boundary: str | Sequence[str] = "dirichlet"
    ) -> None:
        listed = checks.several("the sides of a Box", sides[0]) if len(sides) == 1 else sides
        if not 1 <= len(listed) <= 3:
            raise checks.refusal("the sides of a Box", "one, two or three lengths", listed)
        lengths = tuple(checks.real("each side length of a Box", side, "> 0") for side in listed)
        ends = [boundary] * len(listed) if isinstance(boundary, str) else boundary
        ends = checks.several("boundary", ends)
        if len(ends) != len(listed):
            allowed = (
                f"one name, or {len(listed)} (one per axis; mixed ends are 'dirichlet-neumann')"
            )
            raise checks.refusal("boundary", allowed, boundary)
        kinds = tuple(checks.choice("boundary", kind, WAVENUMBERS) for kind in ends)
        object.__setattr__(self, "sides", lengths)
        object.__setattr__(self, "oversampling", checks.real("oversampling", oversampling, "> 0"))
        object.__setattr__(self, "boundary", kinds)

    def __repr__(self) -> str:
        ends = "" if set(self.boundary) == {"dirichlet"} else f", boundary={self.boundary}"
        return f"Box(sides={self.sides}, oversampling={self.oversampling}{ends})"

    @property
    def dimension(self) -> int:
        return len(self.sides)

    def basis(self, modes: Any) -> "BoxBasis":
        """The lowest `modes` on each axis (one count, or one per axis), last axis fastest."""
        counts = modes if isinstance(modes, tuple | list) or np.ndim(modes) else None
        counts = [modes] * self.dimension if counts is None else counts
        if len(counts) != self.dimension:
            raise checks.refusal("modes", f"one count, or {self.dimension} (one per axis)", modes)
        counts = [checks.count("modes", n) for n in counts]
        axes = tuple(map(Interval, self.sides, self.boundary, counts))
        return BoxBasis(self, axes, self._wanted(counts))

    def _wanted(self, modes: Sequence[int], least: int = 0) -> tuple[int, ...]:
        """How many quadrature points each axis should have."""
        margin, wanted = 4 + 24 // self.dimension, []
        for n in modes:
            usual = min(2 * n + margin, max(quadrature.TRANSFORM_FROM, 3 * n // 2))
            wanted.append(ceil(self.oversampling * max(usual, least)))
            if wanted[-1] < n + 2:
                allowed = f"at least {ceil(100 * (n + 2) / usual) / 100} to resolve {n} modes"
                raise checks.refusal("oversampling", allowed, self.oversampling)
        return tuple(wanted)


@dataclass(frozen=True)
class BoxBasis:
    """See `Basis`. Arrays are built on first use, so that a request can be sized up beforehand."""

    box: Box
    axes: tuple[Interval, ...]
    wanted: tuple[int, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return BoxBasis, (self.box, self.axes, self.wanted)

    @cached_property
    def modes(self) -> tuple[int, ...]:
        return tuple(axis.modes for axis in self.axes)

    @cached_property
    def grid(self) -> tuple[int, ...]:
        return tuple(map(quadrature.point_count, self.axes, self.wanted))

    @cached_property
    def eigenvalues(self) -> Array:
        per_axis = [(np.pi * axis.wavenumbers / axis.length) ** 2 for axis in self.axes]
        return reduce(np.add.outer, per_axis).ravel()

    @cached_property
    def points(self) -> Array:
        nodes = np.meshgrid(*(rule.nodes for rule in self._rules), indexing="ij", copy=False)
        points = np.stack(nodes)
        points.flags.writeable = False
        return points

    @cached_property
    def weights(self) -> Array:
        return reduce(np.multiply.outer, [rule.weights for rule in self._rules])

    def evaluate(self, coefficients: Array) -> Array:
        if len(self.axes) == 1 and coefficients.ndim == 2:  # a short path would feel the reshaping
            return self._rules[0].evaluate(coefficients)
        for rule, shape, _ in reversed(self._passes):
            coefficients = rule.evaluate(coefficients.reshape(shape))
        return coefficients.reshape(-1, *self.grid)

    def project(self, values: Array) -> Array:
        if len(self.axes) == 1 and values.ndim == 2:
            return self._rules[0].project(values)
        for rule, _, shape in self._passes:
            values = rule.project(values.reshape(shape))
        return values.reshape(-1, prod(self.modes))

    def gradient(self, coefficients: Array) -> Array:
        partials = []
        for axis in range(len(self.axes)):
            values = coefficients
            for i, (rule, shape, _) in reversed(list(enumerate(self._passes))):
                along = (
                    quadrature.slopes(self.axes[i], self.wanted[i]) if i == axis else rule.evaluate
                )
                values = along(values.reshape(shape))
            partials.append(values.reshape(-1, *self.grid))
        return np.stack(partials)

    def functions_at(self, position: Array) -> Array:
        if (np.abs(position / self.box.sides - 0.5) > 0.5 + 1e-12).any():
            span = " × ".join(f"[0, {side:g}]" for side in self.box.sides)
            raise ValueError(f"the place {position.tolist()} is outside the domain, {span}")
        factors = [
            eigenfunctions(axis.length, axis.wavenumbers, x)[0]
            for axis, x in zip(self.axes, position, strict=True)
        ]
        return reduce(np.multiply.outer, factors).ravel()

    def in_slabs(
        self, f: Callable[[Array, Array], Array], size: int, each: Callable[..., Any], u: Array
    ) -> Array:
        """project(f(points, evaluate(u))) for one sample, some `size` points at a time.

        The values then stay in the cache, and `each`, which is like `map`, can share the slabs out.
        """
        first, rest = self._rules[0], self._cross_section
        rows = max(1, size // prod(rest.grid))
        lines = first.evaluate(u.reshape(1, self.modes[0], -1))[0]

        def slab(start: int) -> None:
            part = lines[start : start + rows]
            x = self.points[:, start : start + rows]
            part[...] = rest.project(f(x, rest.evaluate(part)[None]))

        list(each(slab, range(0, len(lines), rows)))
        return first.project(lines[None]).reshape(1, -1)

    def for_data(self) -> Self:
        return self._with_least((4096, 256, 64))

    def for_kernel(self) -> Self:
        return self._with_least((4096, 64, 16))

    def for_check(self) -> Self:
        finer = self._with_least((4096, 160, 40)).wanted
        return replace(self, wanted=tuple(map(max, finer, (5 * n // 4 for n in self.wanted))))

    def restrict(self, modes: Any) -> "tuple[BoxBasis, NDArray[np.intp]]":
        coarse = self.box.basis(modes)
        if any(n > limit for n, limit in zip(coarse.modes, self.modes, strict=True)):
            raise checks.refusal("modes", f"within reference_modes = {self.modes}", modes)
        index = np.ravel_multi_index(tuple(np.indices(coarse.modes)), self.modes)
        return coarse, np.ravel(index)

    def coordinates(self) -> dict[str, Any]:
        coordinates: dict[str, Any] = {}
        for name, axis, index in zip(AXES, self.axes, np.indices(self.modes), strict=False):
            coordinates[f"length_{name}"] = axis.length
            coordinates[f"wavenumber_{name}"] = ("mode", axis.wavenumbers[index.ravel()])
        return coordinates

    def _with_least(self, points: tuple[int, int, int]) -> Self:
        return replace(self, wanted=self.box._wanted(self.modes, points[len(self.axes) - 1]))

    @cached_property
    def _rules(self) -> list[Any]:
        return list(map(quadrature.rule, self.axes, self.wanted))

    @cached_property
    def _passes(self) -> list[tuple[Any, tuple[int, ...], tuple[int, ...]]]:
        """Each axis's rule, with the shapes that put its modes and its points on axis 1."""
        after = [(prod(self.grid[i:]),) for i in range(1, len(self.grid))] + [()]
        sizes = zip(self._rules, self.modes, self.grid, after, strict=True)
        return [(rule, (-1, n, *rest), (-1, p, *rest)) for rule, n, p, rest in sizes]

    @cached_property
    def _cross_section(self) -> Self:
        return replace(self, axes=self.axes[1:], wanted=self.wanted[1:])


def wavenumbers_of(data: xr.DataArray) -> Array | None:
    """(axes, N), if these are coefficients of a run on a box."""
    labels = [data[key] for axis in AXES if (key := f"wavenumber_{axis}") in data.coords]
    whole = all(label.dims == ("mode",) and label.notnull().all() for label in labels)
    return np.array(labels) if labels and whole else None


def ends_of(domain: Any) -> set[str]:
    """The kinds of end that a box has. Any other domain has none."""
    return set(domain.boundary) if isinstance(domain, Box) else set()


def index_of(wavenumbers: Array, domain: Any) -> NDArray[np.intp] | None:
    """Where these stand among each axis's modes, or None if the domain lacks any of them."""
    if not isinstance(domain, Box) or domain.dimension != len(wavenumbers):
        return None
    counts = np.arange(1, np.abs(wavenumbers).max() + 3)
    axes = zip(domain.boundary, wavenumbers, strict=True)
    index = np.array([pd.Index(WAVENUMBERS[kind](counts)).get_indexer(w) for kind, w in axes])
    return index if index.min() >= 0 else None


def extent(run: xr.Dataset) -> list[tuple[float, float]]:
    lengths = (run.variables.get(f"length_{name}") for name in AXES)
    return [(0.0, float(length.values)) for length in lengths if length is not None]


def on_grid(run: xr.Dataset, coefficients: Array, axes: list[Array]) -> Array:
    """Rows of coefficients, of any selection of the run's modes, to values on a tensor grid."""
    named = (run.variables[f"wavenumber_{name}"].values for name in AXES[: len(axes)])
    wavenumbers, index = zip(*(np.unique(w, return_inverse=True) for w in named), strict=True)
    values = np.zeros((len(coefficients), *map(len, wavenumbers)))
    values[:, *index] = coefficients
    for (_, length), w, x in zip(extent(run), wavenumbers, axes, strict=True):
        values = np.tensordot(values, eigenfunctions(length, w, x), axes=(1, 1))
    return values
