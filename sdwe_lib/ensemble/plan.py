"""All that a worker needs, computed once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..checks import Array
from ..coefficients import NamedScheme
from ..domains import Basis
from ..equation import Equation
from ..inputs import Clock, Observable, State, state_of
from ..method import BrownianPath, NoiseSplit, Oscillator, Position


class Level(NamedTuple):
    """One discretisation. The first level of a plan is the finest, in space and in time."""

    scheme: NamedScheme
    basis: Basis
    stride: int = 1  # finest steps to one of its own
    subset: NDArray[np.intp] | None = None  # its modes among the finest, if it has fewer
    passive: bool = False  # it starts from zero and feels only the noise, without g

    def modes_of(self, array: Array) -> Array:
        return array if self.subset is None else array.take(self.subset, axis=-1)


class Column(NamedTuple):
    """Something to keep of a walk. `read` gives it, with the shape (samples, *shape)."""

    name: str
    shape: tuple[int, ...] | None  # None if only the run can tell
    read: Callable[["Plan", Position], Array]
    observes: bool = False  # it calls the user's observables


class Plan:
    """An equation at some levels, and the `columns` to keep after the steps listed in `record`.

    `samples` are the labels of the samples, or of the first few. With `keeps_streams` the outcome
    also holds the generators' last states.
    """

    def __init__(
        self,
        equation: Equation,
        levels: Sequence[Level],
        clock: Clock,
        *,
        samples: Sequence[int],
        seed: int,
        record: Sequence[int],
        columns: Sequence[Column],
        observables: Mapping[str, Observable],
        keeps_streams: bool = False,
    ) -> None:
        self.levels, self.clock, self.basis = levels, clock, equation.basis
        self.seed, self.record, self.columns = checks.count("seed", seed, 0), record, list(columns)
        self.observables, self.keeps_streams = observables, keeps_streams
        self.running = {name: each for name, each in observables.items() if each.kind}
        self.terms = equation.terms.tried(self.basis, clock.trial_times, samples)
        self.equation = replace(equation, terms=self.terms)
        self.weights, self.splits = [], []
        for level in levels:
            mode, k = _modes_of(level, equation.mode), level.stride * clock.step_size
            self.weights.append(level.scheme.for_steps(mode, k))
            self.splits.append(NoiseSplit.of(mode, k) if self.terms.g else None)
        increments = bool(self.terms.g) or any(w.increment is not None for w in self.weights)
        strides = {level.stride for level in levels}
        self.path = BrownianPath(equation.mode, equation.q, clock.step_size, strides, increments)

    @property
    def width(self) -> int:
        """How many numbers are kept of one sample at one time, as far as that is known."""
        return sum(prod(column.shape or ()) for column in self.columns)

    def state(self, at: Position, level: int) -> State:
        t = self.clock.time(max(at.step, 0))
        return state_of(t, at.states[level], self.levels[level].basis, at.samples)

    def observed(self, at: Position, name: str, level: int = 0) -> Array:
        """An observable's value at one level; that of a Running is its total so far."""
        if (so_far := at.running.get(f"{level} {name}")) is not None:
            return so_far[:, 0]
        return self.observables[name](self.state(at, level))

    def gather(self, at: Position, first: bool = False) -> None:
        """Add the newest state to each Running, at the levels that have just taken a step."""
        for i, level in enumerate(self.levels):
            if not level.passive and (first or at.step % level.stride == 0):
                k = 0.0 if first else level.stride * self.clock.step_size
                state = self.state(at, i)
                for name, observable in self.running.items():
                    key = f"{i} {name}"
                    at.running[key] = observable.gathered(at.running.get(key), state, k)


def _modes_of(level: Level, mode: Oscillator) -> Oscillator:
    if level.subset is None:
        return mode
    return Oscillator(level.modes_of(mode.stiffness), level.modes_of(mode.damping))
