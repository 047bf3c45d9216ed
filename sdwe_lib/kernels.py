"""The compiled inner loops. Each docstring gives the NumPy form, and a test holds the two equal.

They release the interpreter lock, so threads run them side by side, and are cached on disk.
Arrays keep the mode on their last axis, so that the loops vectorise.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numba import njit
from numba.typed import List

from .checks import Array

compiled = njit(cache=True, nogil=True)


@compiled
def advance(state: Array, matrix: Array, weight: Array, force: Array, kick: Array) -> bool:
    """state = matrix @ state + weight * force + kick, mode by mode. True if all is finite."""
    finite = True
    for s in range(state.shape[0]):
        for j in range(state.shape[2]):
            u, v, f = state[s, 0, j], state[s, 1, j], force[s, j]
            new_u = matrix[0, 0, j] * u + matrix[0, 1, j] * v + weight[0, j] * f + kick[s, 0, j]
            new_v = matrix[1, 0, j] * u + matrix[1, 1, j] * v + weight[1, j] * f + kick[s, 1, j]
            state[s, 0, j], state[s, 1, j] = new_u, new_v
            finite &= abs(new_u) + abs(new_v) < np.inf
    return finite


@compiled
def draw(streams: Any, third_streams: Any, factor: Array, out: Array) -> None:
    """out = factor @ normals, mode by mode, for a lower triangular factor.

    Sample s takes streams[s].standard_normal((N, 2)), and third_streams[s].standard_normal(N) if
    `out` has a third row. The first two rows are the same with or without it.
    """
    for s in range(out.shape[0]):
        stream, third = streams[s], third_streams[s]
        for j in range(out.shape[2]):
            a = stream.standard_normal()
            b = stream.standard_normal()
            out[s, 0, j] = factor[0, 0, j] * a
            out[s, 1, j] = factor[1, 0, j] * a + factor[1, 1, j] * b
            if out.shape[1] == 3:
                c = third.standard_normal()
                out[s, 2, j] = factor[2, 0, j] * a + factor[2, 1, j] * b + factor[2, 2, j] * c


def stream_list(generators: Iterable[np.random.Generator]) -> Any:
    """The generators in the form that `draw` takes.

    Built by cached functions, because List's own methods compile anew in every process.
    """
    first, *rest = generators
    streams = _list_of(first)
    for generator in rest:
        _append(streams, generator)
    return streams


@compiled
def _list_of(item: Any) -> Any:
    items = List()
    items.append(item)
    return items


@compiled
def _append(items: Any, item: Any) -> None:
    items.append(item)
