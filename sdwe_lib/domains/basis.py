"""What the solver asks of a domain: eigenvalues, and the way to point values and back."""

from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from ..checks import Array

AXES = ("x", "y", "z")
Modes = tuple[int, ...]  # counts, whose product is the number N of eigenfunctions


class Basis(Protocol):
    """Orthonormal eigenfunctions of A, with a quadrature rule."""

    @property
    def modes(self) -> Modes:
        """One count for each axis of a box, or one for a mesh."""

    @property
    def grid(self) -> tuple[int, ...]:
        """The shape of the quadrature points."""

    @property
    def eigenvalues(self) -> Array:
        """Shape (N,)."""

    @property
    def points(self) -> Array:
        """Shape (d, *grid)."""

    @property
    def weights(self) -> Array:
        """Shape grid: the integral of a function is the sum of these times its values."""

    def evaluate(self, coefficients: Array) -> Array:
        """Coefficients (samples, N) to values (samples, *grid)."""

    def project(self, values: Array) -> Array:
        """Values (samples, *grid) to their L² projection (samples, N)."""

    def gradient(self, coefficients: Array) -> Array:
        """Coefficients (samples, N) to the gradient's values (d, samples, *grid)."""

    def functions_at(self, position: Array) -> Array:
        """The N eigenfunctions at one place, which must lie in the domain."""

    def for_data(self) -> Self:
        """The same modes with the rule for initial data, which is applied only once."""

    def for_kernel(self) -> Self:
        """The same modes with the rule for a kernel, which is evaluated at all pairs of points."""

    def for_check(self) -> Self:
        """The same modes with a finer rule, to see whether this one misses a function."""

    def restrict(self, modes: Any) -> tuple[Self, NDArray[np.intp]]:
        """A basis of fewer modes, and where they stand among these."""

    def coordinates(self) -> dict[str, Any]:
        """The xarray coordinates from which a stored result can be drawn."""
