"""What a worker does: take one block of samples a little further along its walk."""

import time
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..inputs import Terms
from ..method import BlowUpError, Position, Stepper, walk
from .plan import Plan
from .threads import SpareThreads, one_blas_thread

_WORTH_DRAWING_AHEAD = 2**14  # normals in a step

Block = tuple[slice, Position]  # samples that are stepped together, and their rows of the result


class Progress(NamedTuple):
    """Where a block stands now, and what it has done since it was handed out."""

    at: Position
    kept: dict[str, Array]  # (samples, times, …) for each column, at the recorded times passed
    steps: int
    finished: bool


def advance(plan: Plan, at: Position, seconds: float, threads: int) -> Progress:
    """Walk on for about `seconds`, or for one step if that takes longer."""
    deadline, clock, first = time.monotonic() + seconds, plan.clock, at.step
    recorded = plan.record if isinstance(plan.record, range) else set(plan.record)
    kept: dict[str, list[Array]] = {}

    def keep() -> None:
        for column in plan.columns:
            kept.setdefault(column.name, []).append(column.read(plan, at).copy())

    # A state that is not finite is reported below, with its time.
    with one_blas_thread(), np.errstate(all="ignore"), SpareThreads(threads - 1) as spare:
        steppers = _steppers(plan, at, spare)
        if not at.begun:
            _begin(plan, at, steppers)
            if 0 in recorded:
                keep()
        drawn = plan.path.draw(at, clock.steps, lambda: time.monotonic() > deadline)
        if plan.path.law and at.states[0].size > _WORTH_DRAWING_AHEAD:
            drawn = spare.ahead(drawn)
        try:
            for n in walk(steppers, plan.path, at, drawn, clock.span, clock.steps):
                if plan.running:
                    plan.gather(at)
                if n in recorded:
                    keep()
        except BlowUpError:
            raise _blow_up(plan, at) from None
    _lighten(plan, at)
    for name, values in kept.items():
        check_one_shape(name, *(value.shape[1:] for value in values))
    stacked = {name: np.stack(values, axis=1) for name, values in kept.items()}
    return Progress(at, stacked, at.step - first, at.step == clock.steps)


def check_one_shape(name: str, *shapes: tuple[int, ...]) -> None:
    if len(set(shapes)) > 1:
        raise ValueError(
            f"observe[{name!r}] must return a value, or an array of one shape, for each sample; "
            f"got the shapes {sorted(set(shapes))}"
        )


def _steppers(plan: Plan, at: Position, spare: SpareThreads) -> list[Stepper]:
    steppers = []
    for level, weights, split in zip(plan.levels, plan.weights, plan.splits, strict=True):
        terms = Terms() if level.passive else plan.terms
        force = terms.projected(level.basis, at.samples, spare.shared)
        g = (terms.product(level.basis, spare.shared), split) if terms.g and split else None
        steppers.append(Stepper(weights, force, level.stride, level.subset, g))
    return steppers


def _begin(plan: Plan, at: Position, steppers: list[Stepper]) -> None:
    """Fill in what the position lacks: the coarser states, the first forces and the generators."""
    initial = np.broadcast_to(at.states[0], (len(at.samples), *at.states[0].shape[1:]))
    at.states = [level.modes_of(initial).copy() for level in plan.levels]
    for level, state in zip(plan.levels, at.states, strict=True):
        if level.passive:
            state[...] = 0
    known = len(at.forces)
    for state, stepper in zip(at.states[known:], steppers[known:], strict=True):
        reused = stepper.weights.reuse
        at.forces.append(stepper.force(plan.clock.start, state) if reused else np.empty(0))
    if at.streams is None:
        at.streams = plan.path.streams(plan.seed, at.samples)
    if plan.running:
        plan.gather(at, first=True)
    at.begun = True


def _lighten(plan: Plan, at: Position) -> None:
    """Drop what is not needed to go on, since a position may wait or travel."""
    at.forces = [
        f if w.reuse else np.empty(0) for f, w in zip(at.forces, plan.weights, strict=True)
    ]
    at.noise = {stride: gathered for stride, gathered in at.noise.items() if at.step % stride}
    if at.step == plan.clock.steps:
        at.states, at.forces, at.running = [], [], {}
        at.streams = at.streams if plan.keeps_streams else None


def _blow_up(plan: Plan, at: Position) -> FloatingPointError:
    sizes = np.array([np.abs(state).max(axis=(1, 2)) for state in at.states])
    which, row = np.unravel_index(sizes.argmax(), sizes.shape)
    level, names = plan.levels[int(which)], " or ".join(t.name for t in plan.terms.present) or "f"
    message = (
        f"the solution became non-finite at t = {plan.clock.time(at.step):.6g} (step "
        f"{at.step // level.stride} of {plan.clock.steps // level.stride}, sample "
        f"{at.samples[int(row)]}, scheme {level.scheme.name}); either it blows up, or {names} is "
        "undefined there, or the step is too long"
    )
    if plan.terms.force:
        message += (
            ". force is taken explicitly, so a strong friction or a derivative in it limits the "
            "step: use more steps, or move its linear part into damping or stiffness"
        )
    return FloatingPointError(message)
