"""Sample paths."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from math import prod
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from . import checks, continuation, limits
from .checks import Array
from .coefficients import NamedScheme, named
from .ensemble import Column, Folder, Level, Plan, Resources, simulate
from .equation import basis_for, discretise, initial_state
from .functions import attempt
from .inputs import Clock, Observable, Observe, initial, observables_of, trial_state
from .method import SCHEMES, Oscillator, Position, Scheme, Weights
from .problem import Problem
from .results import CARRIED, FIELDS, labelled


def solve(
    problem: Problem,
    modes: int | tuple[int, ...],
    steps: int,
    *,
    samples: int | None = None,
    seed: int | None = None,
    scheme: str | Scheme | None = None,
    times: ArrayLike | None = None,
    observe: Observe | None = None,
    wiener: bool = False,
    start: xr.Dataset | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: Folder | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Sample paths of a problem, as coefficients in the orthonormal eigenbasis.

    Parameters
    ----------
    problem : Problem
    modes : int or tuple of int
        On a box, the count on each axis. On a mesh, the number of eigenfunctions.
    steps : int
        The number of equal steps up to the problem's final time.
    samples : int, default 1
    seed : int, default 0
        A sample's noise depends on the seed, its index, the modes and the steps, and on nothing
        else. All schemes share it.
    scheme : str or callable, default "aee"
        "aee" (the paper's), "lie", "etd1", "etd2", "aee2", or a function that returns `Weights`.
    times : array_like or "all", optional
        The times to keep, which must be on the grid of steps. By default only the final time.
    observe : dict, optional
        Names with functions of a `State`, or with a `Running`. Each returns a value or an array
        for each sample, and these are kept in place of u and v.
    wiener : bool, default False
        Also keep W, the coefficients of the driving Wiener process.
    start : xarray.Dataset, optional
        A run to continue. `steps` then counts from its last time, and `samples`, `seed` and
        `scheme` default to its own.
    workers : int, optional
        How many cores to use, by default all; or how many are behind `executor`.
    executor : concurrent.futures.Executor, optional
        Where to run the samples, such as a Dask client's `get_executor()`.
    checkpoint : path, optional
        A folder from which the same call resumes after an interruption.
    progress : bool, default True
        Show a bar once the run has taken a second, or in a log an occasional line.

    Returns
    -------
    xarray.Dataset
        `u` and `v` over (sample, time, mode), or the observables over (sample, time, …).

    Examples
    --------
    >>> problem = sdwe.Problem(sdwe.Box(1), f=lambda u: -np.sin(u), noise=sdwe.PowerNoise())
    >>> run = sdwe.solve(problem, modes=16, steps=32, samples=10, times=[0.5, 1.0])
    >>> dict(run.u.sizes)
    {'sample': 10, 'time': 2, 'mode': 16}
    """
    basis, steps = basis_for(problem, modes), checks.count("steps", steps)
    resources, wiener = Resources(workers, executor, checkpoint, progress), bool(wiener)
    count = None if samples is None else limits.sample_count(samples)
    labels: Sequence[int]
    if start is None:
        clock, labels = Clock(problem.final_time, steps), range(count or 1)
        defaults: Mapping[Any, Any] = {"seed": 0, "scheme": "aee"}
    else:
        start = continuation.last_state(start)
        clock, defaults = continuation.clock_after(start, problem.final_time, steps), start.attrs
        labels = continuation.sample_labels(start, count, prod(basis.modes))
    if scheme is None and (scheme := defaults["scheme"]) not in SCHEMES:
        raise ValueError(f"start was run with your own scheme {scheme!r}; pass it as scheme= again")

    equation, record = discretise(problem, basis), clock.numbers(times)
    last_middle_first = dict.fromkeys(clock.time(record[i]) for i in (-1, len(record) // 2, 0))
    observables = observables_of(observe, "anything", basis, list(last_middle_first), labels)
    holds_the_state = observe is None or observables.keys() >= set(FIELDS)
    plan = Plan(
        equation,
        [Level(named("scheme", scheme), basis)] + [Level(_WIENER, basis, passive=True)] * wiener,
        clock,
        samples=labels,
        seed=int(defaults["seed"]) if seed is None else seed,
        record=record,
        columns=_columns(observables, prod(basis.modes), wiener),
        observables=observables,
        keeps_streams=holds_the_state and record[-1] == steps,
    )
    if plan.weights[0].reuse and holds_the_state:
        plan.columns.append(Column(CARRIED, (prod(basis.modes),), lambda plan, at: at.forces[0]))
    coordinates = {"sample": labels, "time": ()} | equation.coordinates()
    _check_names([column.name for column in plan.columns], coordinates)

    beginning = {}
    if start is not None:
        at = continuation.position(start, plan, labels)
    else:
        at = Position(labels, [initial_state(problem, basis, len(labels))])
        beginning["initial_fingerprint"] = continuation.initial_fingerprint(at.states[0])
        if equation.has_noise:
            initial.warn_if_replayed(plan.seed, problem.u0, problem.v0)
    outcome = simulate(plan, at, resources)
    if start is not None and wiener and "W" in start:
        outcome.kept["W"] += start["W"].values[:, None]

    coordinates |= {"sample": np.array(labels), "time": clock.labels(record)}
    return labelled(
        xr.Dataset(_variables(plan, outcome.kept), coordinates),
        equation.description,
        samples=len(labels),
        scheme=plan.levels[0].scheme.name,
        modes=basis.modes,
        steps=steps,
        seed=plan.seed,
        **continuation.attributes(plan, labels, outcome.streams),
        **beginning,
    )


def _accumulate(mode: Oscillator, step: float) -> Weights:
    """The Wiener process is one more level on the path: it adds up the increments, in u's place."""
    return Weights(np.eye(2), np.zeros(2), increment=np.array([1.0, 0.0]))


_WIENER = NamedScheme("wiener", _accumulate)


def _columns(observables: Mapping[str, Observable], modes: int, wiener: bool) -> list[Column]:
    def coefficients(name: str, level: int, row: int) -> Column:
        return Column(name, (modes,), lambda plan, at: at.states[level][:, row])

    columns = [
        Column(name, observable.shape, partial(Plan.observed, name=name), observes=True)
        for name, observable in observables.items()
    ]
    columns = columns or [coefficients(name, 0, row) for row, name in enumerate(FIELDS)]
    return columns + [coefficients("W", 1, 0)] * wiener


def _check_names(names: list[str], coordinates: Mapping[str, Any]) -> None:
    taken = {"node", "axis", "corner", "cell", "stiffness", "damping", *coordinates}
    for name in names:
        if name in taken or names.count(name) > 1:
            raise ValueError(f"observe cannot use the name {name!r}, which the result needs itself")


def _variables(plan: Plan, kept: Mapping[str, Array]) -> dict[str, Any]:
    variables = {}
    for name in (column.name for column in plan.columns):
        values = kept[name]
        attrs: dict[str, Any] = {}
        axes = [f"{name}_axis{i}" for i in range(values.ndim - 2)]
        if values.shape[2:] == plan.basis.eigenvalues.shape:
            axes = ["mode"]
        if name in plan.running:
            attrs["running"] = plan.running[name].kind
        elif name in FIELDS:  # so that a state which comes back as u0 says which noise it has had
            attrs["noise_seed"] = str(plan.seed if plan.equation.has_noise else None)
            if name in plan.observables and _is_other_than_its_name(plan, name):
                attrs["derived"] = 1
        variables[name] = ("sample", "time", *axes), values, attrs
    return variables


def _is_other_than_its_name(plan: Plan, field: str) -> bool:
    """Whether the observable that is called u or v gives other values, such as their squares."""
    state = trial_state(plan.clock.end, plan.basis, [0])
    values, own = attempt(plan.observables[field], state), getattr(state, field)
    return values is not None and (values.shape != own.shape or not np.allclose(values, own))
