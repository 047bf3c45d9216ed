"""Add the modes that a run left out. The mathematics is in `method/omitted.py`."""

from dataclasses import replace
from math import prod
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from . import checks, continuation, limits
from .checks import Array
from .domains import Basis
from .ensemble import one_blas_thread
from .equation import basis_for, discretise, initial_state
from .inputs import Clock, KernelNoise, Terms
from .method import omitted
from .problem import Problem
from .results import FIELDS, labelled

_BLOCK = 2**14  # coefficients of the samples that are completed together, which stay in the cache


def complete(problem: Problem, run: xr.Dataset, modes: int | tuple[int, ...]) -> xr.Dataset:
    """The run with further modes, added at its stored times alone.

    Each added mode gets its free motion under the initial data and the noise, with the exact law
    over all stored times. It also gets its response to the force, which is taken to be linear
    between those times, wherever probes in between show that this helps. Completing costs about
    four steps with all modes for each stored time, or 13 if the force depends on the time.

    Parameters
    ----------
    problem : Problem
        The problem of the run. It may have neither `g` nor a `KernelNoise`.
    run : xarray.Dataset
        A result of `solve` that holds u and v and begins at the time 0, or a selection of its
        samples and times.
    modes : int or tuple of int
        How many modes the result has, counted as in `solve`.

    Returns
    -------
    xarray.Dataset
        `u` and `v`, and `W` if the run has it, over (sample, time, mode). The run's own modes are
        unchanged. The added noise depends on the seed, the sample's label and the stored times.
        The attribute `response_kept` is the share of samples, times and fields with a response.

    Warns
    -----
    AccuracyWarning
        If the force leaves the added modes uncertain by more than half of their size.

    Examples
    --------
    >>> problem = sdwe.Problem(sdwe.Box(1), f=lambda u: -np.sin(u), noise=sdwe.PowerNoise())
    >>> run = sdwe.solve(problem, 8, 256, samples=3, times=[0.5, 1])
    >>> fine = sdwe.complete(problem, run, 128)
    >>> fine.v.shape, fine.v.sel(mode=run.mode).equals(run.v)
    ((3, 2, 128), True)
    """
    basis = basis_for(problem, modes)
    _check_can_be_completed(problem, run, basis)
    coarse, own = basis.restrict(run.attrs["modes"])
    terms, own_start = _as_in_the_run(problem, run, coarse)

    lone = [dim for dim in ("sample", "time") if dim not in run.dims]
    names = [name for name in (*FIELDS, "W") if name in run]
    known = run[names].expand_dims(lone).transpose("time", "sample", "mode", ...)
    labels, n = known["sample"].values, prod(basis.modes)
    times = np.union1d(0, known["time"])
    stored = np.searchsorted(times, known["time"])
    shape = len(names), len(labels), len(stored), n
    working = 200 + 2 * len(own_start) + 5 * len(times)
    limits.fits(prod(shape) + working * n, "select fewer samples or times, or ask for fewer modes")

    equation, added = discretise(problem, basis), ~np.isin(np.arange(n), own)
    start = initial_state(problem, basis, None, u0=coarse.modes, v0=coarse.modes)
    start[..., own] = own_start  # whose projection had another rule
    driven = any("t" in term.reads for term in terms.present)
    probes = omitted.MANY_PROBES if driven else omitted.FEW_PROBES
    gap = omitted.gaps(equation.mode, equation.q, probes, prod(shape))

    values, rows = np.empty(shape), max(1, _BLOCK // n)
    kept, errors, sizes = np.zeros((3, len(times), 2))  # sums over the samples, for each field
    for block in (slice(i, i + rows) for i in range(0, len(labels), rows)):
        streams = omitted.own_streams(int(run.attrs["seed"]), labels[block], basis.modes)
        path = omitted.free_motion(gap, times, start[labels[block] % len(start)], streams)
        for row, name in enumerate(names):
            path[stored[:, None], :, row, own] = known[name].values[:, block].mT
        if terms.present:
            states, force = path[:, :, :2], terms.projected(basis, labels[block].tolist())
            with one_blas_thread():  # on a busy machine, its threads would wait for each other
                trusted, left = omitted.add_response(gap, times, states, force, added)
            kept += trusted.sum(axis=1)
            errors += (left**2).sum(axis=1)
            sizes += np.einsum("tsaj,tsaj,j->ta", states, states, added)
            sizes += 1e-16 * np.einsum("tsaj,tsaj->t", states, states)[:, None]  # for rounding
        values[:, block] = path[stored, :, : len(names)].transpose(2, 1, 0, 3)
    _warn_if_uncertain(times, ~(errors <= sizes / 4))

    dims = "sample", "time", "mode"
    data = {name: (dims, values[i], run[name].attrs) for i, name in enumerate(names)}
    places = {name: x for name, x in known.coords.items() if set(x.dims) <= set(dims[:2])}
    return labelled(
        xr.Dataset(data, places | equation.coordinates()).squeeze(lone),
        equation.description,
        **{name: run.attrs[name] for name in ("samples", "scheme", "steps", "seed")},
        modes=basis.modes,
        completed_from=run.attrs["modes"],
        response_kept=float(kept[1:].mean() / len(labels)) if len(times) > 1 else 0.0,
    )


def _check_can_be_completed(problem: Problem, run: Any, basis: Basis) -> None:
    continuation.last_state(run, "run")
    if problem.g is not None or isinstance(problem.noise, KernelNoise):
        raise ValueError(
            f"a run with {'a KernelNoise' if problem.g is None else 'g'} cannot be completed, "
            "since that ties the omitted modes' noise to the run's own; solve with more modes"
        )
    if "start_time" in run.attrs:
        raise ValueError(
            "run was begun with start=, and the added modes need their past. Join all pieces in "
            'order, as xarray.concat(pieces, "time"), and complete that'
        )
    if any(run[field].isnull().any() for field in FIELDS):
        raise ValueError("run holds masked (NaN) values; drop them with dropna")
    counts = np.atleast_1d(run.attrs["modes"]).tolist()
    _refuse(["domain"] * (len(counts) != len(basis.modes)))
    _refuse(["final_time"] * bool(problem.final_time < run["time"].max()))
    if np.less(basis.modes, counts).any():
        raise checks.refusal("modes", f"at least the run's, {counts}", list(basis.modes))


def _as_in_the_run(problem: Problem, run: xr.Dataset, basis: Basis) -> tuple[Terms, Array]:
    """The problem's terms and its initial data in the run's basis, if they are the run's."""
    clock = Clock(float(run.attrs["final_time"]), int(run.attrs["steps"]))
    equation = discretise(problem, basis)
    terms = equation.terms.tried(basis, clock.trial_times, run["sample"].values.ravel().tolist())
    _refuse(continuation.differences(run, replace(equation, terms=terms), clock.end))
    start = initial_state(problem, basis, None)
    _refuse([] if continuation.began_with(run, start) else ["u0 or v0"])
    return terms, start


def _refuse(changed: list[str]) -> None:
    if changed:
        raise ValueError(f"problem is not the run's; it differs in: {', '.join(changed)}")


def _warn_if_uncertain(times: Array, uncertain: NDArray[np.bool_]) -> None:
    if uncertain.any():
        first, field = np.argwhere(uncertain)[0]
        checks.warn(
            f"the force leaves {FIELDS[field]} in the added modes uncertain by over half of its "
            f"size, first at t = {times[first]:g}, so completing may be no better than cutting "
            "off. Store more times if the force changes quickly, or else solve with more modes",
            checks.AccuracyWarning,
        )
