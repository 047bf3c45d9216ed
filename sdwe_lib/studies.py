"""Strong and weak errors against a finer run on the same Brownian path."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from . import checks, limits
from .checks import Array
from .coefficients import NamedScheme, named
from .ensemble import Column, Folder, Level, Plan, Resources, simulate
from .equation import Equation, basis_for, discretise, initial_state
from .inputs import Clock, Observe, observables_of
from .method import SCHEMES, Position, Scheme
from .problem import Problem
from .results import FIELDS, labelled, orders, per_axis

Modes = int | tuple[int, ...]
Schemes = str | Scheme | Sequence[str | Scheme] | Mapping[str, str | Scheme]


def time_convergence(
    problem: Problem,
    modes: Modes,
    steps: Sequence[int],
    reference_steps: int,
    *,
    schemes: Schemes = "aee",
    reference_scheme: str | Scheme | None = None,
    samples: int = 100,
    seed: int = 0,
    observe: Observe | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: Folder | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Errors and orders in time, against a run with more steps on the same Brownian path.

    Parameters
    ----------
    problem, modes
        As for `solve`.
    steps : sequence of int
        Each must divide `reference_steps`.
    reference_steps : int
    schemes : str, callable, list or dict, default "aee"
        One scheme as for `solve`, a list of them, or a dict that gives each a label.
    reference_scheme : str or callable, optional
        By default "aee", or "aee2" if that is among the `schemes`. To study "etd2", pass "aee2".
    samples : int, default 100
    observe : dict, optional
        Names with functions of a `State`, or with a `Running`, of one number for each sample.
    seed, workers, executor, checkpoint, progress
        As for `solve`.

    Returns
    -------
    xarray.Dataset
        The root-mean-square L² `error` at the final time and the `local_order` from the level
        before, over (scheme, field, steps), and the least-squares `order`. Each has a 95% sampling
        interval in `…_low` and `…_high`. With `observe` it also holds the signed `weak_error` of
        each quantity's mean, `weak_local_order` and `weak_order`, over (scheme, quantity, steps).
        Those orders are NaN where an error's interval holds zero.

    Examples
    --------
    >>> problem = sdwe.Problem(sdwe.Box(1), f=lambda u: 1 - np.sin(u))
    >>> study = sdwe.time_convergence(problem, 4, [16, 32], 2048, schemes="lie", samples=1)
    >>> round(study.order.sel(field="u").item(), 1)
    1.0
    """
    basis, methods = basis_for(problem, modes), _schemes(schemes)
    finest = checks.count("reference_steps", reference_steps)
    counts = sorted({checks.count("steps", n) for n in checks.several("steps", steps)})
    if counts[-1] >= finest:
        raise checks.refusal("reference_steps", f"more than all of steps, {counts}", finest)
    if any(finest % n for n in counts):
        raise checks.refusal("steps", f"numbers that divide reference_steps = {finest}", counts)
    if reference_scheme is None:
        has_aee2 = any(method.function is SCHEMES["aee2"] for method in methods)
        reference_scheme = "aee2" if has_aee2 else "aee"
    reference = Level(named("reference_scheme", reference_scheme), basis)
    coarse = [[Level(method, basis, finest // n) for n in counts] for method in methods]
    equation, start = discretise(problem, basis), _start(problem, reference, samples)
    study = _Study(equation, [reference], coarse, finest, "steps", counts).run(
        start, seed, observe, Resources(workers, executor, checkpoint, progress)
    )
    study = study.assign_coords(step_size=problem.final_time / study["steps"])
    # With g, the noise holds every scheme to first order or less.
    if reference.scheme.name in ("aee", "lie", "etd1") and not equation.terms.g:
        _warn_of_reference(study, methods, reference.scheme.name)
    used = {"reference_steps": finest, "reference_scheme": reference.scheme.name}
    return labelled(study, equation.description, modes=basis.modes, **used, **study.attrs)


def _warn_of_reference(study: xr.Dataset, methods: list[NamedScheme], reference: str) -> None:
    """Errors of second order soon sink below those of a first-order reference, and level off."""
    finest = study["local_order_high"].isel(steps=-1)
    for name, function in methods:
        if function in (SCHEMES["etd2"], SCHEMES["aee2"]) and (finest.sel(scheme=name) < 1.5).any():
            checks.warn(
                f"{name} shows an order below 1.5, but the reference's scheme, {reference}, is of "
                'first order, so these errors may be its own. Pass reference_scheme="aee2"',
                checks.AccuracyWarning,
            )


def space_convergence(
    problem: Problem,
    modes: Sequence[Modes],
    reference_modes: Modes,
    steps: int,
    *,
    schemes: Schemes = "aee",
    samples: int = 100,
    seed: int = 0,
    observe: Observe | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: Folder | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Errors and orders in space, against a run with more modes on the same Brownian path.

    Each scheme is its own reference, and the error includes the reference's higher modes.

    Parameters
    ----------
    problem : Problem
        Initial data that are given as coefficients are those of the reference.
    modes : sequence
        Each as for `solve`, and within `reference_modes`.
    reference_modes : int or tuple of int
    steps : int
    schemes, samples, seed, observe, workers, executor, checkpoint, progress
        As for `time_convergence`.

    Returns
    -------
    xarray.Dataset
        As from `time_convergence`, over `modes` in place of `steps`. On a box that coordinate
        counts per axis, with the geometric mean for unequal counts.

    Examples
    --------
    >>> problem = sdwe.Problem(sdwe.Box(1), noise=sdwe.PowerNoise())
    >>> dict(sdwe.space_convergence(problem, [2, 4, 8], 64, steps=1).error.sizes)
    {'scheme': 1, 'field': 2, 'modes': 3}
    """
    steps, methods = checks.count("steps", steps), _schemes(schemes)
    try:
        finest = basis_for(problem, reference_modes)
    except ValueError as error:
        raise ValueError(str(error).replace("modes must", "reference_modes must", 1)) from None
    bases = [finest.restrict(n) for n in checks.several("modes", modes)]
    bases.sort(key=lambda pair: len(pair[1]))
    if bases[-1][0].modes == finest.modes:
        raise checks.refusal("reference_modes", "more than all of modes", reference_modes)
    sizes = [basis.modes for basis, _ in bases]
    if len({prod(size) for size in sizes}) < len(sizes):
        raise checks.refusal("modes", "levels of different sizes", modes)
    counts = list(map(per_axis, sizes))
    references = [Level(method, finest) for method in methods]
    coarse = [[Level(method, basis, 1, index) for basis, index in bases] for method in methods]
    equation, start = discretise(problem, finest), _start(problem, references[0], samples)
    study = _Study(equation, references, coarse, steps, "modes", counts).run(
        start, seed, observe, Resources(workers, executor, checkpoint, progress)
    )
    used = {"reference_modes": finest.modes, "steps": steps}
    return labelled(study, equation.description, **used, **study.attrs)


def _start(problem: Problem, finest: Level, samples: int) -> Position:
    count = limits.sample_count(samples)
    return Position(range(count), [initial_state(problem, finest.basis, count)])


@dataclass
class _Study:
    equation: Equation
    references: list[Level]  # one for all schemes, or one for each
    coarse: list[list[Level]]  # for each scheme
    steps: int
    dimension: str
    counts: Sequence[float]

    def run(
        self, start: Position, seed: int, observe: Observe | None, resources: Resources
    ) -> xr.Dataset:
        first, count = len(self.references), len(start.samples)
        levels = self.references + [level for row in self.coarse for level in row]
        against = [i % first for i, row in enumerate(self.coarse) for _ in row]
        clock = Clock(self.equation.description["final_time"], self.steps)
        columns = [Column("squares", (len(levels), 2), partial(_squares, against))]
        quantities = observables_of(observe, "a number", levels[0].basis, [clock.end], range(count))
        for quantity in quantities.values():  # it may ask for a mode that the coarsest level lacks
            quantity.shape_on(self.coarse[0][0].basis, clock.end, 0)
        if quantities:
            shape = len(levels), len(quantities)
            columns.append(Column("gaps", shape, partial(_gaps, against), observes=True))
        plan = Plan(
            self.equation,
            levels,
            clock,
            samples=start.samples,
            seed=seed,
            record=[self.steps],
            columns=columns,
            observables=quantities,
        )
        kept = simulate(plan, start, resources).kept
        if quantities:
            _warn_unless_finite(list(quantities), kept["gaps"])

        labels = {"scheme": [row[0].scheme.name for row in self.coarse], "field": FIELDS}
        labels |= {"quantity": list(quantities)} if quantities else {}
        rows, data = (len(self.coarse), len(self.counts), -1), {}
        for name, values in kept.items():
            summarise, kind = (
                (orders.strong, "field") if name == "squares" else (orders.weak, "quantity")
            )
            sizes = np.abs(values[:, 0, :first]).mean(axis=0)[against].reshape(rows)
            errors = values[:, 0, first:].reshape(count, *rows)
            for key, found in summarise(errors, sizes, self.counts, bool(plan.path.law)).items():
                data[key] = ("scheme", kind, self.dimension)[: found.ndim], found
        settings = {"samples": count, "seed": plan.seed}
        return xr.Dataset(
            dict(sorted(data.items())), {**labels, self.dimension: self.counts}, settings
        )


def _squares(against: list[int], plan: Plan, at: Position) -> Array:
    """The references' squared norms, then each other level's squared distance from its own."""
    levels, first = plan.levels, len(plan.levels) - len(against)
    squares = [np.square(state).sum(axis=2) for state in at.states[:first]]
    for level, state, reference in zip(levels[first:], at.states[first:], against, strict=True):
        gap = at.states[reference].copy()
        gap[..., slice(None) if level.subset is None else level.subset] -= state
        squares.append(np.square(gap).sum(axis=2))
    return np.stack(squares, axis=1)


def _gaps(against: list[int], plan: Plan, at: Position) -> Array:
    """The references' quantities, then by how much each other level's exceed those of its own."""
    values = [
        [plan.observed(at, name, level) for name in plan.observables]
        for level in range(len(plan.levels))
    ]
    table = np.where(np.isfinite(values), values, np.nan)
    table[-len(against) :] -= table[against]
    return table.transpose(2, 0, 1)


def _warn_unless_finite(names: list[str], gaps: Array) -> None:
    counts = (~np.isfinite(gaps)).any(axis=(1, 2)).sum(axis=0)
    for name, count in zip(names, counts, strict=True):
        if count:
            checks.warn(
                f"observe[{name!r}] is not finite for {count} of {len(gaps)} samples, so it has no "
                "weak error. A first time is inf until it comes: run for longer, or let it come at "
                'the end, as in Running("first", lambda s: (s.at(0.5) > 1) | (s.t >= final_time))',
                checks.AccuracyWarning,
            )


def _schemes(schemes: Any) -> list[NamedScheme]:
    """Each under a name of its own. A list loses its repeats."""
    if isinstance(schemes, Mapping) and schemes:
        return [named("schemes", s)._replace(name=str(label)) for label, s in schemes.items()]
    found: dict[str, NamedScheme] = {}
    for scheme in checks.several("schemes", schemes):
        method = named("schemes", scheme)
        if all(method.function is not other.function for other in found.values()):
            name = f"{method.name} {len(found) + 1}" if method.name in found else method.name
            found[name] = method._replace(name=name)
    return list(found.values())
