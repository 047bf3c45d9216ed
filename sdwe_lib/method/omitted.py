"""The modes that a run left out: their free motion, which is exact, and their response to F.

Both are needed only at the stored times. A path over those has the shape (times, samples, 2, N),
and begins at the time 0.
"""

from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from .noise import NoiseIncrements, correlated
from .oscillator import Oscillator
from .step import Force, mode_last
from .streams import Streams, normals, seeded

# Where F is probed, as shares of the gap between two stored times. The roots are independent over
# the rationals, so no frequency repeats itself at all of them. The first three are spread out too.
_SHARES = np.sqrt([5, 43, 15, 2, 3, 17, 7, 11, 26, 6, 23, 35]) % 1
FEW_PROBES, MANY_PROBES = 3, len(_SHARES)
_SAMPLE_STREAM, _AXIS_STREAM = 16, 17  # a run draws from 0 and 1


class Gap:
    """What carries the modes over the time h. The mode is the last axis of each array."""

    def __init__(self, mode: Oscillator, q: Array, h: float, probes: int) -> None:
        self.mode, self.h, self.shares = mode, h, _SHARES[:probes]
        self.root = NoiseIncrements.of(q, mode, h).factor
        self.flow, self.constant = mode_last(mode.semigroup(h)), mode_last(mode.constant(h))
        self.ramp = mode_last(mode.ramp(h) / h)

    @cached_property
    def probes(self) -> list[tuple[float, Array, Array, Array]]:
        """Each one's share, `flow` and `constant` up to it, and the effect of a kick from there."""
        found = []
        for share in self.shares:
            s, mode = share * self.h, self.mode
            weights = mode.semigroup(s), mode.constant(s), mode.semigroup(self.h - s)[..., 1]
            flow, constant, kick = map(mode_last, weights)
            found.append((float(share), flow, constant, kick))
        return found


Gaps = Callable[[float], Gap]


def gaps(mode: Oscillator, q: Array | None, probes: int, room: int = 0) -> Gaps:
    """The `Gap` of any length. As many are remembered as fit into `room` floats, or into 32 MiB."""
    variances = 0 * mode.stiffness if q is None else q
    most = 1 + max(room, 2**22) // ((17 + 8 * probes) * len(variances))
    remembered = lru_cache(most)(lambda h: Gap(mode, variances, h, probes))
    return lambda h: remembered(float(f"{h:.13g}"))  # equal gaps differ by rounding


def own_streams(seed: int, samples: Iterable[int], counts: tuple[int, ...]) -> Streams:
    """One for each sample and mode, which is the same whatever others there are."""
    words = seeded(seed, samples, _SAMPLE_STREAM)
    for axis, count in enumerate(counts):
        source = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(axis, _AXIS_STREAM)))
        words = words[..., None, :] ^ source.random_raw((count, 4))
    words[..., 3] |= np.uint64(1)  # an increment is odd
    return words.reshape(-1, 4)


def free_motion(gap: Gaps, times: Array, initial: Array, streams: Streams) -> Array:
    """The path without a force, by the exact law of each transition. A third row holds W."""
    n = initial.shape[2]
    path = np.zeros((len(times), len(streams) // n, 3, n))
    path[0, :, :2] = initial
    for i, over in enumerate(map(gap, np.diff(times))):
        pairs, thirds = (normals(streams, count).reshape(-1, 1, count * n) for count in (2, 1))
        path[i + 1] = correlated(over.root, pairs, thirds)[0]
        path[i + 1, :, :2] += _times(over.flow, path[i, :, :2])
        path[i + 1, :, 2] += path[i, :, 2]
    return path


@np.errstate(all="ignore")  # a response that overflows is not trusted, like any other wrong one
def add_response(
    gap: Gaps, times: Array, path: Array, force: Force, added: NDArray[np.bool_]
) -> tuple[NDArray[np.bool_], Array]:
    """Add to `path` the response of the `added` modes to `force(t, state)`, where it is trusted.

    The response R comes from steps of etd2 between the stored times, so it takes F to be linear
    there. The probes show how far F departs from that line, and so estimate R's error E. With
    |E| <= |R|/2, adding R cannot make the error larger than leaving it out does.

    Returns where R was added and the error that is left, both of shape (times, samples, 2).
    """
    trusted, left = np.ones(path.shape[:3], bool), np.zeros(path.shape[:3])
    state, start = path[0], force(0.0, path[0])
    response, by_kicks = np.zeros((2, *state.shape))
    by_lines: dict[float, tuple[Array, Array]] = {}
    for i, over in enumerate(map(gap, np.diff(times)), start=1):
        response = _times(over.flow, response) + over.constant * (added * start)[:, None]
        end = force(float(times[i]), path[i] + response)
        response += over.ramp * (added * (end - start))[:, None]

        # The departures act in two ways. As lines, they show stored values of F that are not
        # typical. As kicks, which are a quadrature of the error, they show resonance.
        by_kicks = _times(over.flow, by_kicks)
        for share, flow, constant, kick in over.probes:
            guess = _times(flow, state) + constant * start[:, None]
            probed = force(float(times[i - 1] + share * over.h), guess)
            new = (added * (probed - start - share * (end - start)))[:, None]
            error, old = by_lines.get(share, (0 * state, 0 * new))
            error = _times(over.flow, error) + over.constant * old + over.ramp * (new - old)
            by_lines[share] = error, new
            by_kicks += kick * (over.h / len(over.probes)) * new
        doubt = np.max([_norm(by_kicks), *(_norm(error) for error, _ in by_lines.values())], axis=0)

        trusted[i] = np.isfinite(doubt) & (doubt <= _norm(response) / 2)
        left[i] = doubt + np.where(trusted[i], 0, _norm(response))
        state, start = path[i] + response, end
        path[i] += np.where(trusted[i, ..., None], response, 0)
    return trusted, left


def _norm(coefficients: Array) -> Array:
    """The L² norm, over the last axis."""
    return np.sqrt(np.einsum("...j,...j->...", coefficients, coefficients))


def _times(matrix: Array, state: Array) -> Array:
    return np.einsum("abj,sbj->saj", matrix, state)
