"""Strong errors against a finer run on the same Brownian path, and their orders."""

from collections.abc import Sequence
from concurrent.futures import Executor
from math import prod
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from . import checks
from .checkpoint import Folder
from .checks import Array
from .driver import Level
from .parallel import simulate
from .problem import Problem, checked
from .results import FIELDS, attributes
from .schemes import SCHEMES

Modes = int | tuple[int, ...]


def time_convergence(
    problem: Problem,
    modes: Modes,
    steps: Sequence[int],
    reference_steps: int,
    *,
    schemes: str | Sequence[str] = "aee",
    reference_scheme: str = "aee",
    samples: int = 100,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: Folder | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Root-mean-square L² errors at the final time, over (scheme, field, steps).

    Each of `steps` must divide `reference_steps`. The result holds `error`, the least-squares
    `order`, and the `local_order` from the level before, each with a 95% sampling interval in
    `…_low` and `…_high`. The other arguments are those of `solve`.
    """
    basis, names = checked(problem).domain.basis(modes), _schemes(schemes)
    finest = checks.count("reference_steps", reference_steps)
    counts = sorted({checks.count("steps", n) for n in checks.several("steps", steps)})
    if counts[-1] >= finest:
        raise checks.refusal("reference_steps", f"more than all of steps, {counts}", finest)
    if any(finest % n for n in counts):
        raise checks.refusal("steps", f"numbers that divide reference_steps = {finest}", counts)
    levels = [Level(checks.choice("reference_scheme", reference_scheme, SCHEMES), basis)]
    levels += [Level(name, basis, finest // n, reference=0) for name in names for n in counts]
    squares = simulate(
        problem, levels, finest, [],
        samples=samples, seed=seed, workers=workers, executor=executor,
        checkpoint=checkpoint, progress=progress,
    )  # fmt: skip
    study = _statistics(problem, squares, levels, names, "steps", counts)
    study.attrs = attributes(
        problem, modes=basis.modes, reference_steps=finest, reference_scheme=levels[0].scheme,
        samples=len(squares), seed=int(seed),
    )  # fmt: skip
    return study.assign_coords(step_size=problem.final_time / study["steps"])


def space_convergence(
    problem: Problem,
    modes: Sequence[Modes],
    reference_modes: Modes,
    steps: int,
    *,
    schemes: str | Sequence[str] = "aee",
    samples: int = 100,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: Folder | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """As `time_convergence`, over (scheme, field, modes). Each scheme is its own reference.

    The error includes the reference's higher modes. On a Box the `modes` coordinate counts per
    axis, with the geometric mean for unequal counts. Initial coefficients are the reference's.
    """
    steps, names = checks.count("steps", steps), _schemes(schemes)
    try:
        finest = checked(problem).domain.basis(reference_modes)
    except ValueError as error:
        raise ValueError(str(error).replace("modes must", "reference_modes must", 1)) from None
    checks.fits(100 * prod(finest.modes), "ask for fewer reference_modes")
    bases = [finest.restrict(n) for n in checks.several("modes", modes)]
    bases.sort(key=lambda pair: len(pair[1]))
    if bases[-1][0].modes == finest.modes:
        raise checks.refusal("reference_modes", "more than all of modes", reference_modes)
    sizes = [basis.modes for basis, _ in bases]
    if len({prod(size) for size in sizes}) < len(sizes):
        raise checks.refusal("modes", "levels of different sizes", modes)
    levels = [Level(name, finest) for name in names]
    levels += [Level(name, b, 1, index, i) for i, name in enumerate(names) for b, index in bases]
    squares = simulate(
        problem, levels, steps, [],
        samples=samples, seed=seed, workers=workers, executor=executor,
        checkpoint=checkpoint, progress=progress,
    )  # fmt: skip
    counts = [n[0] if len(set(n)) == 1 else prod(n) ** (1 / len(n)) for n in sizes]
    study = _statistics(problem, squares, levels, names, "modes", counts)
    study.attrs = attributes(
        problem, reference_modes=finest.modes, steps=steps, samples=len(squares), seed=int(seed)
    )
    return study


def _schemes(schemes: Any) -> list[str]:
    listed = checks.several("schemes", schemes)
    return list(dict.fromkeys(checks.choice("schemes", name, SCHEMES) for name in listed))


def _statistics(
    problem: Problem,
    squares: Array,
    levels: list[Level],
    names: list[str],
    dimension: str,
    counts: Sequence[float],
) -> xr.Dataset:
    """Errors and orders from each sample's squared errors, with intervals by the delta method.

    An order is a linear combination of log errors. Taking the same combination of each sample's
    share in them accounts for the correlation between levels, which see the same path.
    """
    samples, shape = len(squares), (len(names), len(counts), 2)
    means, measured = squares.mean(axis=0), slice(-len(names) * len(counts), None)
    references = [level.reference or 0 for level in levels[measured]]
    mean, norms = (m.reshape(shape).swapaxes(1, 2) for m in (means[measured], means[references]))
    # In place, since with many samples `squares` is most of a study's memory.
    squares -= means
    squares /= np.where(means > 0, 2 * means, 1)
    share = squares[:, measured].reshape(samples, *shape)
    covariance = np.einsum("nsif,nsjf->sfij", share, share) / samples
    if samples > 1:
        covariance *= stdtrit(samples - 1, 0.975) ** 2 / (samples - 1)
    elif problem.noise:
        covariance *= np.nan

    def half_width(weights: Array) -> Array:
        return np.sqrt(np.abs(np.einsum("...i,sfij,...j->sf...", weights, covariance, weights)))

    # A scheme that is exact for the problem leaves only rounding, which has no order.
    log_error = np.log(np.where(mean > 1e-25 * norms, mean, np.nan)) / 2
    log_count, each = np.log(counts), np.eye(len(counts))
    centred = log_count - log_count.mean()
    fit = -centred / (centred @ centred) if len(counts) > 1 else np.array([np.nan])

    def local(values: Array) -> Array:
        return -np.diff(values, prepend=np.nan) / np.diff(log_count, prepend=np.nan)

    dims = "scheme", "field", dimension
    data: dict[str, Any] = {}
    for suffix, sign in (("", 0), ("_low", -1), ("_high", 1)):
        error, order, slope = (sign and sign * half_width(w) for w in (each, fit, local(each).T))
        data["error" + suffix] = dims, np.sqrt(mean) * np.exp(error)
        data["order" + suffix] = dims[:2], log_error @ fit + order
        data["local_order" + suffix] = dims, local(log_error) + slope
    return xr.Dataset(
        dict(sorted(data.items())), {"scheme": names, "field": FIELDS, dimension: counts}
    )
