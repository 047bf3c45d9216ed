"""By what a checkpoint knows its problem: plain settings, and fingerprints of all the rest.

Released checkpoints hold these, so the numbers of an existing fingerprint may never change.
"""

from collections.abc import Sequence
from contextlib import suppress
from math import ceil, prod
from typing import Any

import numpy as np

from ..checks import Array
from ..functions import attempt, silence
from ..functions.fingerprints import bounded, of_all_sizes, scatter, scatter_quickly, sketch
from ..inputs import StateFunction, state_of, trial_state
from ..method import SCHEMES, Position
from .plan import Plan

_SCALES = np.r_[0, np.logspace(-6, 6, 49)]  # the sizes of u at which a function is compared
_PERIODS = 64  # into which the times are cut, so that a short pulse is not lost in rounding


def settings(plan: Plan) -> dict[str, Any]:
    return {
        "alpha": plan.equation.description["alpha"],
        "final_time": plan.clock.end,
        "steps": plan.clock.steps,
        "continues": [plan.clock.start, plan.clock.earlier],
        "seed": plan.seed,
        "times": list(plan.record),
        "kept": [column.name for column in plan.columns],
        "running": {name: observable.kind for name, observable in plan.running.items()},
        "modes": [list(level.basis.modes) for level in plan.levels],
        "schemes": [level.scheme.name for level in plan.levels],
        "strides": [level.stride for level in plan.levels],
    }


def sketches(plan: Plan, label: int) -> dict[str, Array]:
    """Each is left out where it does not apply. `label` is that of the first sample."""
    basis, equation = plan.basis, plan.equation
    shape = basis.project(scatter(basis.grid)[None])
    found = {
        "domain": np.vstack([sketch(array) for array in (basis.eigenvalues, basis.points, shape)]),
        "noise": sketch(np.zeros(1) if equation.q is None else equation.q),
        "f": np.zeros((len(_SCALES), 3)),
        "observe": _of_observables(plan, label),
    }
    for term in plan.terms.present:
        found[term.name] = _at_all_sizes(plan, term, label)
    if equation.description.keys() & {"damping", "stiffness"}:
        both = equation.mode.stiffness, equation.mode.damping
        found["damping or stiffness"] = np.vstack([sketch(array) for array in both])
    if any(SCHEMES.get(level.scheme.name) is not level.scheme.function for level in plan.levels):
        parts = [part for weights in plan.weights for part in (*weights, np.r_[weights.reuse])]
        found["weights"] = np.vstack([sketch(np.zeros(1) if p is None else p) for p in parts])
    return found


def histories(plan: Plan, labels: Sequence[int]) -> dict[str, Array]:
    """Each function that reads the time, on one trial state, at every time that the run uses."""
    some = [labels[i] for i in (0, *(4**n for n in range(16))) if i < len(labels)]
    return {
        f"{function.name} in time": _history(plan, function, steps, some)
        for function, steps in _functions(plan)
        if "t" in function.reads
    }


def of_samples(plan: Plan, start: Position) -> dict[str, Array]:
    """What differs from sample to sample, each with a row for every sample of `start`."""
    count, initial = len(start.samples), sketch(start.states[0], axes=2)
    found = {"initial": initial.repeat(count, axis=0) if len(initial) == 1 else initial}
    for name, total in start.running.items():
        found[f"total of {name}"] = bounded(total.clip(-1e300, 1e300), axes=1)
    for function, steps in _functions(plan):
        if "sample" in function.reads:
            times = [plan.clock.time(steps[int(i)]) for i in len(steps) * scatter((8,))]
            states = ([trial_state(t, plan.basis, [s]) for t in times] for s in start.samples)
            table = [[bounded(attempt(function, state)) for state in row] for row in states]
            found[f"{function.name} of each sample"] = np.reshape(table, (count, len(times), 3))
    return found


def _functions(plan: Plan) -> list[tuple[Any, Sequence[int]]]:
    """The user's functions, each with the steps at whose times it is called."""
    every = range(plan.clock.steps + 1)
    observed = [(o, every if o.kind else plan.record) for o in plan.observables.values()]
    return [(term, every) for term in plan.terms.present] + observed


def _history(plan: Plan, function: Any, steps: Sequence[int], labels: Sequence[int]) -> Array:
    """Sketches (rows, periods, 3) of weighted sums over the steps.

    A function of a state gets a row for each label, since a pulse may differ between the samples.
    """
    basis, of_a_state = plan.basis, isinstance(function, StateFunction)
    u, trial = scatter_quickly((1, *basis.grid)) / 2, trial_state(0.0, basis, labels)
    rows = len(labels) if of_a_state else 1
    coefficients = np.stack([trial.u, trial.v], axis=1).repeat(rows, axis=0)

    def at(t: float) -> Array:
        if of_a_state:
            return function(state_of(t, coefficients, basis, labels))
        return function(t, basis.points, u.copy())

    def summed(period: Sequence[int]) -> Array:
        total: Any = 0
        for n in period:
            with suppress(Exception):
                values = np.arcsinh(at(plan.clock.time(n)))
                total += (1 + n * 0.618034 % 1) * np.where(np.isfinite(values), values, np.pi)
        return sketch(total if np.ndim(total) else np.zeros(rows), axes=1)

    length = ceil(len(steps) / _PERIODS)
    with silence():
        return np.stack([summed(steps[i : i + length]) for i in range(0, len(steps), length)], 1)


def _at_all_sizes(plan: Plan, term: Any, label: int) -> Array:
    """For some 100,000 values of u, with a time of its own for each size of u."""
    x, modes = plan.basis.points, prod(plan.basis.modes)
    rows = ceil(2048 / x[0].size)
    times = np.interp(scatter(_SCALES.shape), [0, 1], plan.clock.span).tolist()

    def values(t: float, size: float) -> Array:
        if isinstance(term, StateFunction):
            coefficients = size * np.sin(1000 * scatter((rows, 2, modes)))
            return term(state_of(t, coefficients, plan.basis, [label] * rows))
        return term(t, x, size * np.sin(1000 * scatter((rows, *x.shape[1:]))))

    return np.array([bounded(attempt(values, *pair)) for pair in zip(times, _SCALES, strict=True)])


def _of_observables(plan: Plan, label: int) -> Array:
    """On up to 4,000 states of all sizes, at eight of the recorded times."""
    rows = min(max(2**22 // (8 * prod(plan.basis.grid)), 1), 511)
    shapes = [(rows, 2, prod(level.basis.modes)) for level in plan.levels]
    found = []
    for column in plan.columns:
        for n in range(8 if column.observes else 0):
            sizes = of_all_sizes((rows, 8, 1, 1))[:, n]
            states = [sizes * (scatter_quickly(shape) - 0.3) for shape in shapes]
            at = Position([label] * rows, states, plan.record[n * (len(plan.record) - 1) // 7])
            found.append(bounded(attempt(column.read, plan, at)))
    return np.reshape(found, (-1, 3))
