"""The noise g(u) dW, with g taken at the start of the step.

The usual step multiplies ΔW by g and lets the semigroup carry it, which throws away what AEE gains
from the exact convolution. So each of η and η̂ is split into its regression on ΔW and a rest,

    η = m ΔW + σ R,

where R, like ΔW/√k, has the covariance Q of the noise itself. Both are then fields that g can
multiply, and the step adds m P_N[g ΔW] + σ P_N[g R]. For a constant g that is the exact input.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from ..checks import Array
from .compiled import compiled
from .noise import NoiseIncrements
from .oscillator import Oscillator
from .step import mode_last

# The time, u (samples, N) and some fields (samples, fields, N), to P_N[g(t, x, u) · field].
Product = Callable[[float, Array, Array], Array]


class NoiseSplit(NamedTuple):
    """m and σ of η and of η̂, each of shape (2, N)."""

    mean: Array
    spread: Array

    @classmethod
    def of(cls, mode: Oscillator, step: float) -> Self:
        root = NoiseIncrements.of(np.ones(mode.stiffness.shape), mode, step).factor
        mean = mode_last(mode.constant(step) / step)
        # Subtracting the variances would lose twice as many digits as subtracting their roots.
        spread = np.linalg.norm(root[:2] - mean[:, None] * root[2], axis=1)
        # Where the rest is mere rounding, as in v of a free and undamped mode, R must stay small.
        return cls(mean, np.maximum(spread, 1e-12 * np.linalg.norm(root[:2], axis=1)))

    def multiplied(self, times_g: Callable[[Array], Array], noise: Array) -> Array:
        """Two rows for (u, v) and P_N[g ΔW], from the exact input (samples, 3, N) for g = 1."""
        fields = times_g(_combined(noise, 1 / self.spread, -self.mean / self.spread))
        return _combined(fields, self.spread, self.mean)


@compiled
def _combined(fields: Array, own: Array, third: Array) -> Array:
    """Each of the first two rows becomes own × itself + third × the third row, mode by mode."""
    out = np.empty(fields.shape)
    for s in range(len(fields)):
        for row in range(2):
            for j in range(fields.shape[2]):
                out[s, row, j] = own[row, j] * fields[s, row, j] + third[row, j] * fields[s, 2, j]
        for j in range(fields.shape[2]):
            out[s, 2, j] = fields[s, 2, j]
    return out
