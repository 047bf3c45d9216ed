"""Do the step, the modes and the quadrature resolve a run?

Each is answered by a finer run on the same Brownian path. No order of convergence is assumed.
"""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..checks import Array
from ..domains import Box
from ..domains.refinement import finer, has_exact_modes, holding
from ..moments import linear_moments
from ..problem import Problem
from ..results import FIELDS, norm, to_grid
from ..solver import solve
from ..studies import space_convergence, time_convergence

TOLERANCE = 0.01
_NEGLIGIBLE = 1e-9
_SLOWEST_ORDER = 0.1  # below which a few samples cannot tell convergence from divergence
_FAR_BEYOND = 1e8  # times the run's highest eigenvalue
_REMEDIES = {
    "step": "halve the step",
    "quadrature": "raise oversampling",
    "mesh": "refine the mesh",
}


@dataclass(frozen=True)
class Resolution:
    errors: pd.DataFrame  # relative, with a row for each field and a column for each cause
    in_time: xr.Dataset  # the study of the step
    remedies: dict[str, str]  # for each cause

    def table(self) -> pd.DataFrame:
        return self.errors.map(_shown)

    def verdict(self, heard: Sequence[str]) -> str:
        """The conclusion for u, given the library's warnings."""
        errors = self.errors.loc["u"]
        found = ", ".join(f"{cause} {_shown(error)}" for cause, error in errors.items())
        remedies = [self.remedies[cause] for cause in errors.index[~(errors < TOLERANCE)]]
        remedies = ["see to the warnings above"] * bool(heard) + remedies
        if not remedies:
            advice = f"The displacement is resolved to better than {TOLERANCE:.0%}."
        else:
            advice = f"Do not trust u to {TOLERANCE:.0%} yet: {'; '.join(remedies)}."
        return f"Relative error in u: {found}.\n{advice}"


def check(problem: Problem, run: xr.Dataset, **sampling: Any) -> Resolution:
    """The errors of `run`, relative to the largest root-mean-square size of each field."""
    sizes = np.sqrt((norm(run) ** 2).mean("sample").to_dataarray().values)
    scale = np.maximum(sizes.max(axis=1), 1e-300)
    modes, steps, scheme = (run.attrs[name] for name in ("modes", "steps", "scheme"))
    highest = run["eigenvalue"].max().item()
    sampling["samples"] = np.clip(run.sizes["sample"], 4, 10) if problem.noise else 1

    # A solution that has died away by the end would hide the errors that it had before.
    ends = [steps]
    if sizes[0, -1] < scale[0] / 10:
        last_large = run["time"].values[sizes[0] >= scale[0] / 2].max(initial=0)
        ends.append(max(1, round(steps * last_large / problem.final_time)))
    spans = [(replace(problem, final_time=problem.final_time * (n / steps)), n) for n in ends]

    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the run has had its own
        methods = {"schemes": scheme, "reference_scheme": "aee2"}
        in_time = [
            time_convergence(span, modes, [n, 2 * n], 8 * n, **methods, **sampling)
            for span, n in spans
        ]
        in_space = [
            _unless_it_blows_up(_of_modes, span, modes, n, scale, sampling) for span, n in spans
        ]
        in_space.append(np.array([_lost_from_u0(problem, modes), 0]))
        errors = {
            "step": np.max([study["error"].values[0, :, 0] for study in in_time], axis=0),
            "modes": np.max(in_space, axis=0),
        }
        if has_exact_modes(problem.domain):
            errors["quadrature"] = _unless_it_blows_up(_of_quadrature, problem, run, sampling)
        else:
            errors["mesh"] = _unless_it_blows_up(_of_mesh, problem, run, sampling)
        rough = _still_rough(problem, _FAR_BEYOND * highest)  # then the field is not in L²
        errors["modes"][rough] = np.inf
        remedies = dict(_REMEDIES)
        if rough[0]:
            shift = ", with a positive noise_shift" * bool(run["eigenvalue"].min() == 0)
            remedies["modes"] = f"raise noise_exponent{shift}, as no modes resolve so rough a noise"
        elif not errors["modes"][0] < TOLERANCE * scale[0]:
            remedies["modes"] = _more_modes(problem, modes, highest, TOLERANCE * scale[0])
    return Resolution(pd.DataFrame(errors, index=FIELDS).div(scale, axis=0), in_time[0], remedies)


def _of_modes(problem: Problem, modes: Any, steps: int, scale: Array, sampling: Any) -> Array:
    """The distance to twice the modes, enlarged by the part that even those would miss.

    At the order r that part is a geometric series. Half the modes lie √(1 + 4^r) times as far from
    twice the modes as all of them do, which measures r; we take the low end of its interval.
    The scheme is etd2, since the step was not chosen for the new modes, and could resonate there.
    """
    counts: Any = np.array(modes)
    problem = replace(problem, domain=holding(problem.domain, 2 * counts))
    size = prod(problem.domain.basis(counts).modes)
    if problem.noise:  # the order needs as many numbers as 10 samples of 32 modes give
        sampling = sampling | {"samples": max(sampling["samples"], 320 // size)}
    study = space_convergence(
        problem, [counts // 2, counts], 2 * counts, steps, schemes="etd2", **sampling
    ).isel(scheme=0, modes=-1)
    distance, fall = study["error"].values, 4 ** study["local_order_low"].values - 1
    converges = fall > 4**_SLOWEST_ORDER
    error = np.where(converges, distance / np.sqrt(1 - 1 / np.where(converges, fall, 2)), np.inf)
    return np.where(distance < 1e-4 * TOLERANCE * scale, distance, error)


def _still_rough(problem: Problem, eigenvalue: float) -> Array:
    """Whether the octaves of modes have yet to get smaller there, in u and in v, under noise alone.

    By Weyl's law an octave near λ holds a multiple of λ^(d/2) times the variance of one mode. That
    variance is known exactly, as that of the first mode of an interval of the right length.
    """
    rough = np.zeros(2, bool)
    with suppress(ValueError):  # a damping or a stiffness need not be defined so far out
        linear, octaves = _linear(problem), []
        for lam in (eigenvalue, 4 * eigenvalue):
            law = linear_moments(replace(linear, domain=Box(np.pi / np.sqrt(lam))), 1)
            variances = law["covariance"].values[0, 0].diagonal()
            octaves.append(lam ** (problem.domain.dimension / 2) * variances)
        rough = octaves[1] > 0.999 * octaves[0]
    return rough


def _linear(problem: Problem) -> Problem:
    """The response to the noise alone, without its factor."""
    return replace(problem, f=None, force=None, g=None, u0=None, v0=None)


def _more_modes(problem: Problem, modes: Any, highest: float, allowed: float) -> str:
    """Twice the modes, or more if those would miss as much of u0 or of the noise."""
    counts, lost = np.array(modes), _lost_from_u0(problem, modes)
    for factor in (2, 4, 8):
        larger = replace(problem, domain=holding(problem.domain, factor * counts))
        gains = lost < allowed or _lost_from_u0(larger, factor * counts) < 0.9 * lost
        if gains and not _still_rough(problem, highest * factor**2 / 4)[0]:
            break
    advice = "double the modes" if factor == 2 else f"take at least {factor} times the modes"
    try:
        problem.domain.basis(factor * counts)
    except ValueError:
        cause = "quadrature" if has_exact_modes(problem.domain) else "mesh"
        return f"{advice}, and {_REMEDIES[cause]} to hold them"
    return advice


def _lost_from_u0(problem: Problem, modes: Any) -> float:
    """The part of u0 that lies beyond the modes, however far beyond."""
    if not callable(problem.u0):
        return 0.0
    rule = problem.domain.basis(modes).for_data()
    kept = linear_moments(replace(_linear(problem), u0=problem.u0), modes, 0)["u"].values
    lost = problem.u0(rule.points) - rule.evaluate(kept)
    return float(np.sqrt(abs((rule.weights * lost**2).sum())))


def _of_quadrature(problem: Problem, run: xr.Dataset, sampling: Any) -> Array:
    """The largest distance, over the frames, to the same paths with many more points."""
    few = min(sampling["samples"], run.sizes["sample"], 4)
    again = solve(
        replace(problem, domain=finer(problem.domain)),
        run.attrs["modes"],
        run.attrs["steps"],
        scheme=run.attrs["scheme"],
        times=run["time"].values,
        **sampling | {"samples": few},
    )
    return np.sqrt(_largest_square(again[FIELDS] - run[FIELDS]))  # over the samples that both have


def _of_mesh(problem: Problem, run: xr.Dataset, sampling: Any) -> Array:
    """Twice the change on the mesh refined once, which allows for first-order convergence.

    Two meshes cannot share a Brownian path. So we compare the paths without noise, over the
    frames, and add the change in each mode's response to the noise alone. That is known only
    without g. With it, we take the same share of what the noise has done in the run.
    """
    modes, steps, scheme = (run.attrs[name] for name in ("modes", "steps", "scheme"))
    settings = sampling | {"samples": 1, "scheme": scheme, "times": run["time"].values}
    quiet, spreads = [], []
    for domain in (problem.domain, finer(problem.domain)):
        posed = replace(problem, domain=domain)
        quiet.append(solve(replace(posed, noise=None, g=None), modes, steps, **settings))
        blocks = linear_moments(_linear(posed), modes)["covariance"].values[0]
        spreads.append(np.sqrt(blocks.diagonal(axis1=1, axis2=2)))
    gap = (to_grid(quiet[0]) - to_grid(quiet[1])).to_dataarray().values
    volume = problem.domain.basis(modes).weights.sum()
    moved = volume * np.nanmean(gap.reshape(2, run.sizes["time"], -1) ** 2, axis=2).max(axis=1)
    shaken = ((spreads[0] - spreads[1]) ** 2).sum(axis=0)
    if problem.g is not None:
        effect = _largest_square(run[FIELDS] - quiet[0][FIELDS].isel(sample=0, drop=True))
        shaken *= effect / (spreads[0] ** 2).sum(axis=0)
    return 2 * np.sqrt(moved + shaken)


def _largest_square(gap: xr.Dataset) -> Array:
    """Of each field's mean squared norm, over the frames."""
    return (gap**2).sum("mode").mean("sample").max("time").to_dataarray().values


def _unless_it_blows_up(estimate: Callable[..., Array], *arguments: Any) -> Array:
    try:
        return estimate(*arguments)
    except FloatingPointError:
        return np.full(2, np.inf)


def _shown(error: float) -> str:
    if not np.isfinite(error):
        return "no limit seen"
    if error < _NEGLIGIBLE:
        return "negligible"
    return f"{error:.2%}" if error > 1e-3 else f"{error:.1e}"
