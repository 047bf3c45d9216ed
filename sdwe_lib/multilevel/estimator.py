"""The public call: its arguments, a new start after a blow-up, the last checks, and the result."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .. import checks
from ..coefficients import named
from ..domains import refinement
from ..ensemble import Folder, Resources
from ..equation import checked, described
from ..inputs import Running, State
from ..method import Scheme
from ..problem import Problem
from ..results import labelled, per_axis
from .budget import Budget
from .hierarchy import SPACE, TIME
from .sampler import Sampler
from .search import MANY, Search
from .statistics import Tally
from .task import Task


def estimate(
    problem: Problem,
    quantity: Callable[[State], Any] | Running,
    tolerance: float,
    *,
    seed: int = 0,
    scheme: str | Scheme = "aee2",
    modes: int | tuple[int, ...] | None = None,
    steps: int | None = None,
    limit: float = 3600,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: Folder | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """An expectation to a stated error, with the modes, steps and samples chosen for it.

    Parameters
    ----------
    problem : Problem
    quantity : callable or Running
        A function of the final `State` with one number for each sample, or with booleans for a
        probability. It must take any number of modes. A `Running` gathers it over the whole run.
    tolerance : float
        The absolute root-mean-square error, bias included.
    seed : int, default 0
    scheme : str or callable, default "aee2"
    modes : int or tuple of int, optional
    steps : int, optional
        Those of the coarsest level. Give them if the problem has features that are shorter than
        about a thousandth of the domain or of `final_time`.
    limit : float, default 3600
        Seconds of one core. A job that would surely take longer is refused.
    workers, executor, checkpoint, progress : optional
        As for `solve`.

    Returns
    -------
    xarray.Dataset
        `value`, its 95% interval from `value_low` to `value_high`, that interval's parts
        `standard_error` and `bias`, and the `work` in nominal seconds. Over `level` it holds
        `modes`, `steps` and `samples`, and the `mean`, `variance` and `cost` of one sample.

    Raises
    ------
    RuntimeError
        If the limit would be passed, or if the levels do not converge.

    Examples
    --------
    >>> string = sdwe.Problem(sdwe.Box(1), f=lambda u: -np.sin(u), noise=sdwe.PowerNoise())
    >>> chance = sdwe.estimate(string, lambda s: s.at(0.5) > 0, tolerance=0.02)
    >>> bool(chance.value_low < 0.5 < chance.value_high)
    True
    """
    method, seed = named("scheme", scheme), checks.count("seed", seed, 0)
    tolerance, limit = (
        checks.real("tolerance", tolerance, "> 0"),
        checks.real("limit", limit, "> 0"),
    )
    steps = None if steps is None else checks.count("steps", steps)
    task = Task(checked(problem), quantity, method, modes, steps)
    new_sampler = partial(Sampler, task, seed, Resources(workers, executor, checkpoint))
    with Budget(limit, bool(progress)) as budget:
        search = Search(task, new_sampler, tolerance, budget)
        try:
            bias = _run_until_stable(search)
        finally:
            _release_warnings(search)
    result, finest = _result(search, bias + _data_error(search)), search.resolutions[-1].modes
    if value := abs(float(result.value)):
        refinement.warn_if_coarse(problem.domain, finest, min(tolerance / value / 2, 0.02))
    settings = {"scheme": method.name, "seed": seed, "tolerance": tolerance, "finest_modes": finest}
    return labelled(result, described(problem), quantity=task.name, **settings)


def _run_until_stable(search: Search) -> float:
    """A level that blows up may only have too long a step, so begin again with shorter ones."""
    first = coarsest = search.task.coarsest
    while True:
        try:
            return search.run(coarsest)
        except FloatingPointError:
            is_late = coarsest.steps >= max(MANY[TIME], 64 * first.steps)
            if is_late or not search.hierarchy.needs_steps:
                raise
            coarsest = search.hierarchy.finer(coarsest, TIME)
        except RuntimeError as error:
            if coarsest != first:
                error.add_note(f"With fewer than {coarsest.steps} steps, some level blew up.")
            raise


def _release_warnings(search: Search) -> None:
    """Those of the finest level or check, whose errors no other has measured."""
    finest = max(search.samplers, key=lambda level: (level.fine.along(SPACE), level.fine_rule))
    for held in search.samplers[finest].warnings:
        checks.warn(str(held.message), held.category)


def _data_error(search: Search) -> float:
    """Every level projects u0 and v0 by much the same rule, so none sees that rule's error."""
    top, effect = search.levels[-1], Tally()
    basis = search.hierarchy.basis(top.level.fine.modes)
    with checks.withheld():
        data = [search.task.initial(rule) for rule in (basis, refinement.with_fine_rule(basis))]
    if np.abs(data[1] - data[0]).max() <= 1e-12 * np.abs(data[0]).max():
        return 0.0
    usual, finer = (top.run(range(search.pilot), x, checkpoint=None, progress=False) for x in data)
    effect.add((finer - usual)[:, 0])
    if (error := 2 * effect.surely(0)) > search.tolerance / 2:
        checks.warn(
            f"the quadrature of u0 or v0 may leave an error of {error:.2g}, which is too much for "
            "the tolerance; the interval includes it. Raise Box(..., oversampling=), or pass their "
            "coefficients",
            checks.AccuracyWarning,
        )
    return error


def _result(search: Search, bias: float) -> xr.Dataset:
    tallies = [level.differences for level in search.levels]
    resolutions = [level.level.fine for level in search.levels]
    value, width = sum(tally.mean for tally in tallies), 1.96 * search.error + bias
    ends = np.array([value, value - width, value + width])
    ends = ends.clip(0, 1) if search.task.is_event else ends
    data = dict(zip(("value", "value_low", "value_high"), ends, strict=True))
    data |= {"standard_error": search.error, "bias": bias, "work": search.budget.spent}
    of_levels = {
        "modes": [per_axis(modes) for modes, _ in resolutions],
        "steps": [steps for _, steps in resolutions],
        "samples": [tally.count for tally in tallies],
        "mean": [tally.mean for tally in tallies],
        "variance": [tally.variance for tally in tallies],
        "cost": [level.cost for level in search.levels],
    }
    data |= {name: ("level", values) for name, values in of_levels.items()}
    return xr.Dataset(data, {"level": np.arange(len(tallies))})
