"""Walk a block of samples through time, feeding every resolution the same Brownian path."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import repeat
from math import prod
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from .multiplicative import NoiseSplit, Product
from .noise import NoiseIncrements
from .oscillator import Oscillator
from .schemes import Weights
from .step import Force, advance, mode_last, step
from .streams import Streams, seeded

_DRAWN_AT_ONCE = 2**14  # numbers: enough to hide a call's cost, and still in the cache


class Stepper(NamedTuple):
    """One resolution, ready to step."""

    weights: Weights
    force: Force
    stride: int  # finest steps to one of its own
    subset: NDArray[np.intp] | None  # its modes among the finest, if it has fewer
    g: tuple[Product, NoiseSplit] | None

    def random_input(self, t: float, state: Array, noise: Array) -> Array:
        """What its step adds to (u, v), from the path's (η, η̂, ΔW) over that step."""
        noise = noise if self.subset is None else noise.take(self.subset, 2)
        increment = self.weights.increment
        if self.g is None:
            return noise if increment is None else increment * noise[:, 2:]
        times_g, split = partial(self.g[0], t, state[:, 0]), self.g[1]
        if increment is None:
            return split.multiplied(times_g, noise)
        return increment * times_g(noise[:, 2:])


@dataclass
class Position:
    """How far some samples have come: all that a walk needs to go on.

    The same record passes between workers, lies in a checkpoint, and stands behind `start=`. Before
    the walk has `begun` it holds only what is known, and one row of `states[0]` may stand for all.
    """

    samples: Sequence[int]  # their labels, each of which picks its sample's random numbers
    states: list[Array]  # (samples, 2, N) for each resolution
    step: int = 0  # finest steps taken; below zero while an earlier run's noise is skipped
    forces: list[Array] = field(default_factory=list)  # the newest of each, (samples, N)
    streams: Streams | None = None  # (0, 1 or 2, samples, 4)
    noise: dict[int, Array] = field(default_factory=dict)  # gathered so far, for each stride
    running: dict[str, Array] = field(default_factory=dict)  # totals over the steps so far
    begun: bool = False

    def part(self, rows: slice) -> Self:
        """Some of the samples of a walk that has not begun."""
        return replace(
            self,
            samples=self.samples[rows],
            states=[state if len(state) == 1 else state[rows] for state in self.states],
            forces=[force[rows] for force in self.forces],
            streams=None if self.streams is None else self.streams[:, rows].copy(),
            noise={},
            running={name: total[rows] for name, total in self.running.items()},
        )


class BrownianPath:
    """The noise at the finest resolution, and how longer steps gather theirs from it."""

    def __init__(
        self, mode: Oscillator, q: Array | None, k: float, strides: set[int], increments: bool
    ) -> None:
        self.step_size, self.modes, self.rows = k, len(mode.stiffness), 3 if increments else 2
        self.law = None if q is None else NoiseIncrements.of(q, mode, k)
        self.stream_count = self.law.needs(self.rows) - 1 if self.law else 0  # for each sample
        # Each longer step gathers the input of the longest shorter step that divides it.
        self.merges = []
        for stride in sorted(strides - {1}):
            part = max(s for s in strides | {1} if s < stride and stride % s == 0)
            self.merges.append((stride, part, mode_last(mode.semigroup(k * part))))

    def streams(
        self, seed: int, samples: Sequence[int], rule: Callable[..., Streams] = seeded
    ) -> Streams:
        first = [rule(seed, samples, which) for which in range(self.stream_count)]
        return np.array(first, np.uint64).reshape(-1, len(samples), 4)

    def draw(self, at: Position, last: int, pause: Callable[[], bool]) -> Iterator[Array]:
        """The input (samples, rows, N) of each finest step up to `last`, or up to a pause.

        It is drawn several steps ahead, but never more than were taken, so that a pause comes soon.
        """
        shape = len(at.states[0]), self.rows, self.modes
        most, n = max(1, _DRAWN_AT_ONCE // prod(shape)), at.step
        first, silence = max(n, 0), np.zeros(0 if self.law else shape)
        while True:
            steps = min(most, -n if n < 0 else min(n - first + 1, last - n))
            if self.law and at.streams is not None:
                yield from self.law.draw(at.streams, steps, self.rows)
            else:
                yield from repeat(silence, steps)
            if (n := n + steps) == last or pause():
                return

    def gather(self, noise: dict[int, Array], n: int) -> None:
        """Convolutions merge through the semigroup, as S(k)·earlier + later; increments add."""
        for stride, part, flow in self.merges:
            if n % stride == part:
                noise[stride] = noise[part].copy()
            elif n % part == 0:
                no_force = np.zeros((len(noise[part]), self.modes))
                advance(noise[stride], flow, flow[0], no_force, noise[part])
                noise[stride][:, 2:] += noise[part][:, 2:]


def walk(
    steppers: Sequence[Stepper],
    path: BrownianPath,
    at: Position,
    drawn: Iterable[Array],
    span: tuple[float, float],
    last: int,
) -> Iterator[int]:
    """Advance `at` in place, by a step for each input `drawn`, and yield each step's number.

    Step `last` ends exactly at the end of the `span`, which a sum of steps might pass.
    """
    k, (first_time, last_time) = path.step_size, span
    for finest in drawn:
        n = at.step = at.step + 1
        if n <= 0:
            continue
        at.noise[1] = finest
        if path.merges:
            path.gather(at.noise, n)
        for i, stepper in enumerate(steppers):
            weights, force, stride = stepper[:3]
            if n % stride == 0:
                t, state = first_time + (n - stride) * k, at.states[i]
                later = last_time if n == last else t + stride * k
                noise = stepper.random_input(t, state, at.noise[stride])
                at.forces[i] = step(state, weights, force, t, later, noise, at.forces[i])
        yield n
