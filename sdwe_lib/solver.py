"""Sample paths, and the exact moments that they have when f = 0."""

from concurrent.futures import Executor
from fractions import Fraction
from math import prod
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from . import checks, coefficients
from .checkpoint import Folder
from .driver import Level
from .noise import KernelNoise
from .parallel import simulate
from .problem import Problem, checked, initial_state
from .results import FIELDS, attributes, mode_coordinates
from .schemes import SCHEMES


def solve(
    problem: Problem,
    modes: int | tuple[int, ...],
    steps: int,
    *,
    samples: int = 1,
    seed: int = 0,
    scheme: str = "aee",
    times: ArrayLike | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: Folder | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Coefficients `u` and `v` over (sample, time, mode), in the orthonormal eigenbasis.

    `times` are the grid times to keep: a list, "all", or by default the final time. A sample's
    path depends on `seed`, its index, `modes` and `steps`, and all schemes share its noise.
    `workers` counts local cores, or the cores behind `executor`. With a `checkpoint` folder the
    same call resumes after an interruption.
    """
    basis, steps = checked(problem).domain.basis(modes), checks.count("steps", steps)
    scheme = checks.choice("scheme", scheme, SCHEMES)
    record = _grid_steps(times, problem.final_time, steps)
    states = simulate(
        problem, [Level(scheme, basis)], steps, record,
        samples=samples, seed=seed, workers=workers, executor=executor,
        checkpoint=checkpoint, progress=progress,
    )  # fmt: skip
    # Decimal arithmetic makes a third of 0.3 the number that one writes as 0.1.
    step = Fraction(repr(problem.final_time)) / steps
    labels = {"sample": np.arange(len(states)), "time": [float(n * step) for n in record]}
    settings = {"scheme": scheme, "modes": basis.modes, "steps": steps, "seed": int(seed)}
    return xr.Dataset(
        {name: (("sample", "time", "mode"), states[:, :, i]) for i, name in enumerate(FIELDS)},
        labels | mode_coordinates(basis),
        attributes(problem, samples=len(states), **settings),
    )


def linear_moments(
    problem: Problem, modes: int | tuple[int, ...], times: ArrayLike | None = None
) -> xr.Dataset:
    """The exact law of a problem with f = None, at any times, with no steps and no sampling.

    `u` and `v` are the means over (time, mode). `covariance` is each mode's 2×2 block, over
    (time, mode, field, other_field). With a KernelNoise, `joint_covariance` also relates `mode`
    to `other_mode`. The rows of random initial data count as equally likely outcomes.
    """
    if checked(problem).f is not None:
        raise checks.refusal("f", "None for exact moments", problem.f)
    basis, coupled = problem.domain.basis(modes), isinstance(problem.noise, KernelNoise)
    listed = checks.several("times", problem.final_time if times is None else times)
    t = np.array([checks.real("times", time, ">= 0") for time in listed])
    n = prod(basis.modes)
    checks.fits((100 + 12 * len(t)) * n + coupled * 8 * len(t) * n**2, "use fewer modes or times")
    q = problem.noise.covariance(basis) if problem.noise else np.zeros(n)
    lam, alpha = basis.eigenvalues, problem.alpha

    flow = coefficients.semigroup(lam, alpha, t[:, None])
    initial = initial_state(problem, basis, None)
    mean = np.einsum("tjab,bj->atj", flow, initial.mean(axis=0))
    spread = (initial - initial.mean(axis=0)) / np.sqrt(len(initial))
    distinct, index = np.unique(lam, return_inverse=True)
    unit = np.stack([coefficients.convolution_covariance(distinct, alpha, s)[index] for s in t])
    covariance = flow @ np.einsum("saj,sbj->jab", spread, spread) @ flow.mT
    covariance += (np.diag(q) if coupled else q)[:, None, None] * unit

    data: dict[str, Any] = {name: (("time", "mode"), mean[i]) for i, name in enumerate(FIELDS)}
    data["covariance"] = ("time", "mode", "field", "other_field"), covariance
    labels = {"time": t, "field": FIELDS, "other_field": FIELDS, **mode_coordinates(basis)}
    if coupled:
        joint = flow[:, :, None] @ np.einsum("sai,sbj->ijab", spread, spread) @ flow[:, None].mT
        for block, s in zip(joint, t, strict=True):
            pairs = coefficients.noise_covariance(lam, alpha, s, pairs=True)
            block += q[..., None, None] * pairs[..., :2, :2]
        data["joint_covariance"] = ("time", "mode", "other_mode", "field", "other_field"), joint
        labels["other_mode"] = labels["mode"]
    return xr.Dataset(data, labels, attributes(problem, modes=basis.modes))


def _grid_steps(times: Any, final_time: float, steps: int) -> range | list[int]:
    """The step numbers of `times`, in order and without repeats."""
    if times is None:
        return [steps]
    if isinstance(times, str) and times == "all":
        return range(steps + 1)
    wanted = checks.reals("times", checks.several("times", times)).ravel()
    exact = wanted / final_time * steps
    nearest = np.rint(exact)
    off = (np.abs(exact - nearest) > 1e-9 + 1e-12 * steps) | (nearest < 0) | (nearest > steps)
    if off.any():
        allowed = f"on the grid: multiples of {final_time / steps:.10g} from 0 to {final_time:g}"
        raise checks.refusal("times", allowed, float(wanted[off][0]))
    return sorted(set(map(int, nearest)))
