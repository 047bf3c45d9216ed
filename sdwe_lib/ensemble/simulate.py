"""Cut the samples into blocks, keep the workers busy with them, and gather the results."""

import os
from bisect import bisect_right
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from math import ceil, prod

import numpy as np

from .. import checks, limits
from ..method import Position
from .checkpoint import Checkpoint, Folder
from .outcome import TOO_MUCH, Outcome
from .plan import Plan
from .progress import progress_bar
from .workers import advanced

_IN_CACHE = 2**15  # coefficients of u in a block
_MOST_SAMPLES, _MOST_VALUES = 2**10, 2**22  # in a block; the values are those that it may hold
_LEAST_POINTS = 2**12  # in a step of a thread, or it only waits for the interpreter lock
_WORTH_A_TASK = 2**26  # point values times steps, of which a core does some 10⁸ in a second
_TO_START = 2.5  # seconds, for new processes
_ON_THREADS = 0.6  # of its time on one core, which a run takes on any number of threads


@dataclass
class Resources:
    """Where a run works, what it saves on the way and what it shows. None changes its result."""

    workers: int | None = None
    executor: Executor | None = None
    checkpoint: Folder | None = None
    progress: bool | Callable[[float], None] = True  # or a function of the samples done

    def __post_init__(self) -> None:
        self.cores = (
            limits.cores() if self.workers is None else checks.count("workers", self.workers)
        )
        if self.executor is not None and not isinstance(self.executor, Executor):
            allowed = "a concurrent.futures.Executor, such as a Dask client's get_executor()"
            raise checks.refusal("executor", allowed, self.executor)
        folder = self.checkpoint
        is_path = isinstance(folder, str | os.PathLike) and folder != ""
        if folder is not None and (not is_path or os.path.isfile(folder)):
            raise checks.refusal("checkpoint", "the path of a folder", folder)


def simulate(plan: Plan, start: Position, resources: Resources) -> Outcome:
    """Walk all the samples of `start`, which has not begun, to the end of the plan's clock."""
    count, last = len(start.samples), plan.clock.steps
    size = _block_size(plan, count, resources)
    _check_memory(plan, count, size, resources)
    outcome, claimed = Outcome(plan, count), np.zeros(count, dtype=bool)
    store = Checkpoint(resources.checkpoint, plan, start) if resources.checkpoint else None
    blocks = deque(store.load(outcome, claimed) if store else [])
    blocks += ((rows, start.part(rows)) for rows in _missing(claimed, size))
    if not (left := sum(len(at.samples) * (last - at.step) for _, at in blocks)):
        return outcome

    listener = resources.progress if callable(resources.progress) else None
    long = _is_long(plan, left, size, resources.cores)
    with (
        progress_bar(count, not listener and bool(resources.progress)) as report,
        closing(advanced(plan, blocks, resources.executor, resources.cores, long)) as news,
    ):
        for rows, progress in news:
            if progress:
                at, times = progress.at, bisect_right(plan.record, max(progress.at.step, 0))
                outcome.put(rows, progress.kept, times, at.streams if progress.finished else None)
                left -= progress.steps * len(at.samples)
                if store:
                    store.save(rows, at, outcome.of(rows, times))
            (listener or report)(count - left / (last - start.step))
    return outcome


def _is_long(plan: Plan, steps: int, size: int, cores: int) -> bool:
    """Whether processes clearly pay, for so many steps of single samples in blocks of `size`."""
    points = sum(prod(level.basis.grid) / level.stride for level in plan.levels)
    seconds = steps * (1e-8 * points + 1e-5 / size)  # on one core, roughly
    return _TO_START + seconds / cores < _ON_THREADS * seconds


def _block_size(plan: Plan, samples: int, resources: Resources) -> int:
    points, modes, steps = prod(plan.basis.grid), prod(plan.basis.modes), plan.clock.steps
    cores, loose = resources.cores, resources.executor or resources.checkpoint
    size = max(_IN_CACHE // modes, _WORTH_A_TASK // (points * steps) if loose else 1)
    held = max(points if plan.observables else 1, plan.width * len(plan.record))
    size = max(1, min(size, _MOST_SAMPLES, _MOST_VALUES // held))
    # Where blocks can be lost or saved, each worker gets several.
    rounds = max(ceil(samples / (cores * size)), 4 if loose else 1)
    if cores > 1 or loose:
        size = ceil(samples / (cores * rounds))
    if not loose and rounds == 1 and not _is_long(plan, samples * steps, size, cores):
        size = max(size, _LEAST_POINTS // points)
    return min(size, samples)


def _check_memory(plan: Plan, samples: int, size: int, resources: Resources) -> None:
    modes = sum(prod(level.basis.modes) for level in plan.levels)
    under_way = min(2 * resources.cores * size, samples)
    working = 1 if resources.executor else min(resources.cores, ceil(samples / size))
    results = (samples + under_way) * len(plan.record) * plan.width
    streams = 16 * samples * plan.keeps_streams * plan.path.stream_count
    values = (16 if plan.terms.g or plan.terms.force else 6) * working * prod(plan.basis.grid)
    limits.fits(results + streams + 8 * under_way * modes + values, TOO_MUCH)


def _missing(claimed: np.ndarray, size: int) -> list[slice]:
    """Blocks of at most `size` that cover the samples which are not claimed yet."""
    edges = np.flatnonzero(np.diff(np.r_[True, claimed, True])).tolist()
    return [
        slice(start, min(start + size, end))
        for first, end in zip(edges[::2], edges[1::2], strict=True)
        for start in range(first, end, size)
    ]
