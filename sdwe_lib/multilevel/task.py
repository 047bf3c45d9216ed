"""A problem and a quantity, as arrays and functions at any resolution. They travel no further."""

from dataclasses import replace
from math import ceil, log2, prod, sqrt
from typing import Any

import numpy as np

from .. import checks, limits
from ..checks import Array
from ..coefficients import NamedScheme, named
from ..domains import Basis, Modes, refinement
from ..ensemble import Column, Level, Plan
from ..equation import basis_for, discretise, initial_state, oscillators, terms_of
from ..functions import attempt
from ..inputs import Clock, KernelNoise, Observable, Terms, trial_state
from ..inputs.initial import origin_of
from ..method import SCHEMES, Position
from ..problem import Problem
from .hierarchy import Difference, LevelHierarchy, Resolution

_HUGE_STATE, _HUGE_VALUE = 1e10, 1e70  # beyond the second, a fourth power overflows


class Task:
    """What all the levels of an estimate share. `modes` and `steps` are the user's, or None."""

    def __init__(
        self, problem: Problem, quantity: Any, scheme: NamedScheme, modes: Any, steps: int | None
    ) -> None:
        self._problem, self.final_time = problem, problem.final_time
        self._quantity = Observable.of("quantity", quantity, "a number")
        self.kind, plain = self._quantity.kind, self._quantity.function
        name = str(getattr(plain, "__name__", type(plain).__name__))
        self.name = f"{self.kind} of {name}" if self.kind else name

        given = None if modes is None else basis_for(problem, modes).modes
        data = {name: getattr(problem, name) for name in ("u0", "v0")}
        indices = [origin_of(array).index for array in data.values()]
        labelled = [index.max(axis=1) + 1 for index in indices if index is not None]
        self._own_modes = {
            name: refinement.modes_of_coefficients(name, array.shape[-1], problem.domain, given)
            for name, array in data.items()
            if np.ndim(array) and origin_of(array).index is None
        }
        first = given or refinement.coarsest_modes(problem.domain)
        basis, function, terms = _tried(problem, self._quantity, first)
        trial = attempt(plain, trial_state(self.final_time, basis, [0]))
        terms_read = {name for term in terms.present for name in term.reads}
        self.is_event = np.asarray(trial).dtype == bool and self.kind in (None, "max", "min")
        has_rows = any(np.ndim(array) > 1 and len(array) > 1 for array in data.values())
        self.is_random = has_rows or bool(getattr(problem.noise, "amplitude", problem.noise))
        self.samples_differ = self.is_random or "sample" in function.reads | terms_read

        # With nothing to do between the ends, all exponential schemes are exact in one step.
        is_exact = not (terms.present or self.kind) and scheme.name in SCHEMES.keys() - {"lie"}
        self._scheme = named("scheme", "aee") if is_exact else scheme
        steps = steps or (1 if is_exact else self._fewest_steps(basis))
        self.coarsest = Resolution(basis.modes, steps)
        self.hierarchy = LevelHierarchy(
            problem.domain,
            given,
            data_modes=tuple(np.max([basis.modes, *self._own_modes.values(), *labelled], axis=0)),
            evaluations=bool(terms.f or terms.force) + 2.5 * bool(terms.g) + bool(self.kind),
            has_kernel=isinstance(problem.noise, KernelNoise),
            needs_steps=not is_exact,
            reads_time=bool(self.kind) or "t" in terms_read,
            has_weight="x" in function.reads,
        )

    def plan(self, level: Difference, seed: int) -> Plan:
        """The walk of both resolutions on one path, which keeps the quantity of each."""
        basis = self.hierarchy.basis(level.fine.modes)
        rule = refinement.with_fine_rule(basis) if level.fine_rule else basis
        limits.fits(12 * prod(rule.grid) + 100 * prod(rule.modes), "raise tolerance")
        clock, walks = Clock(self.final_time, level.fine.steps), [Level(self._scheme, rule)]
        if level.coarse:
            own, subset = refinement.nested(basis, self.hierarchy.basis(level.coarse.modes))
            walks.append(Level(self._scheme, own, clock.steps // level.coarse.steps, subset))
        times = clock.trial_times if self.kind else [self.final_time]
        quantity = self._quantity.tried(rule, times, range(2))
        return Plan(
            replace(discretise(self._problem, basis), basis=rule),
            walks,
            clock,
            samples=range(2),
            seed=seed,
            record=[clock.steps],
            columns=[Column("quantity", (len(walks),), _read, observes=True)],
            observables={"quantity": quantity},
        )

    def initial(self, basis: Basis) -> Array:
        """(u0, v0) as (rows, 2, N). Given coefficients are cut off, or continued by zeros."""
        return initial_state(self._problem, basis, None, **self._own_modes)

    def _fewest_steps(self, basis: Basis) -> int:
        """Enough to follow the slowest mode. Longer steps can agree, and all be wrong."""
        mode = oscillators(self._problem, basis)
        pairs = zip(mode.stiffness, mode.damping, strict=True)
        slowest = min((k / max(d, sqrt(k)) for k, d in pairs if k > 0), default=0)
        return int(2 ** ceil(log2(max(slowest * self.final_time / 2, 1))))


def _tried(problem: Problem, quantity: Observable, modes: Modes) -> tuple[Basis, Observable, Terms]:
    """The coarsest basis with every coefficient that the functions ask for, and what they read."""
    basis, clock = refinement.basis(problem.domain, modes), Clock(problem.final_time, 1)
    try:
        with checks.withheld():  # each level repeats these trials
            terms = terms_of(problem).tried(basis, clock.trial_times, range(2))
            return basis, quantity.tried(basis, [clock.end], range(2)), terms
    except IndexError:
        if not prod(modes) < prod(modes := refinement.finer_modes(problem.domain, modes)) <= 2**12:
            raise
    return _tried(problem, quantity, modes)


def _read(plan: Plan, at: Position) -> Array:
    columns = []
    for level, state in enumerate(at.states):
        columns.append(values := plan.observed(at, "quantity", level))
        where = Resolution(plan.levels[level].basis.modes, at.step // plan.levels[level].stride)
        if plan.observables["quantity"].kind == "first" and np.isinf(values).any():
            raise ValueError(
                f"the first time is inf for some samples (with {where}): their event has not come "
                "by final_time, so the mean is unknown. Raise final_time, or stop the clock there "
                'with event | (s.t == final_time), or estimate the chance with Running("max", …). '
                "If only so coarse a level misses the event, pass modes= or steps="
            )
        if np.isnan(values).any() and np.abs(state).max() < _HUGE_STATE:
            raise ValueError(
                f"quantity is NaN for some samples (with {where}), so it has no expectation. Give "
                "it a value everywhere, for instance with np.where"
            )
        if not (np.abs(values) < _HUGE_VALUE).all():
            raise FloatingPointError(
                f"quantity reached {np.abs(values).max():.3g} (with {where}); either it is "
                "unbounded, or the solution blows up, or the step is too long"
            )
    return np.stack(columns, axis=1)
