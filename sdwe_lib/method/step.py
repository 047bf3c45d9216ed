"""The one step that serves every scheme.

Arrays keep the mode on their last axis, so that the loops vectorise: a state has the shape
(samples, 2, N), a force (samples, N), and a scheme's weights (2, 2, N) and (2, N).
"""

from collections.abc import Callable

import numpy as np

from ..checks import Array
from .compiled import compiled
from .schemes import Weights

Force = Callable[[float, Array], Array]  # the time and a state to the force on each mode


class BlowUpError(FloatingPointError):
    """A state is no longer finite."""


def mode_last(weights: Array) -> Array:
    """From the oscillator's order, (N, …), to that of the step."""
    return np.moveaxis(weights, 0, -1).copy()


def step(
    state: Array, weights: Weights, force: Force, t: float, later: float, noise: Array, last: Array
) -> Array:
    """Advance `state` in place from the time `t` to `later`, and return the newest force.

    The noise adds its first two rows to u and v. `last` is what the step before returned.
    """
    start = last if weights.reuse else force(t, state)
    if not advance(state, weights.matrix, weights.force, start, noise):
        raise BlowUpError
    if weights.correction is None:
        return start
    end = force(later, state)
    if not correct(state, np.asarray(weights.correction), start, end):
        raise BlowUpError
    return end


@compiled
def advance(state: Array, matrix: Array, weight: Array, force: Array, noise: Array) -> bool:
    """state = matrix @ state + weight * force + noise, mode by mode. True if all is finite."""
    finite = True
    for s in range(state.shape[0]):
        for j in range(state.shape[2]):
            u, v, f = state[s, 0, j], state[s, 1, j], force[s, j]
            new_u = matrix[0, 0, j] * u + matrix[0, 1, j] * v + weight[0, j] * f + noise[s, 0, j]
            new_v = matrix[1, 0, j] * u + matrix[1, 1, j] * v + weight[1, j] * f + noise[s, 1, j]
            state[s, 0, j], state[s, 1, j] = new_u, new_v
            finite &= abs(new_u) + abs(new_v) < np.inf
    return finite


@compiled
def correct(state: Array, weight: Array, start: Array, end: Array) -> bool:
    """state += weight * (end − start). True if all is finite."""
    finite = True
    for s in range(state.shape[0]):
        for row in range(2):
            for j in range(state.shape[2]):
                value = state[s, row, j] + weight[row, j] * (end[s, j] - start[s, j])
                state[s, row, j] = value
                finite &= abs(value) < np.inf
    return finite
