"""Share the samples out in blocks, among local threads or through any executor."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from itertools import islice
from math import ceil, prod
from typing import Any

import cloudpickle
import numpy as np
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from . import checks
from .checkpoint import Checkpoint, Folder
from .checks import Array
from .driver import Level, Monitor, Plan, force, result_shape, walk
from .problem import Problem, initial_state

# Point values in a block: enough to hide the interpreter's overhead, few enough to stay in cache.
_LEAST_BLOCK, _MOST_BLOCK = 2**12, 2**15


def simulate(
    problem: Problem,
    levels: Sequence[Level],
    steps: int,
    record: Sequence[int],
    *,
    samples: int,
    seed: int,
    workers: int | None,
    executor: Executor | None,
    checkpoint: Folder | None,
    progress: bool,
) -> Array:
    """The result of `walk` for every sample."""
    samples, seed = checks.count("samples", samples), checks.count("seed", seed, 0)
    workers = _cores() if workers is None else checks.count("workers", workers)
    if executor is not None and not isinstance(executor, Executor):
        allowed = "a concurrent.futures.Executor, such as a Dask client's get_executor()"
        raise checks.refusal("executor", allowed, executor)

    shape, points = result_shape(levels, record), prod(levels[0].basis.grid)
    if executor or checkpoint:  # several blocks each, so that a lost one costs little
        size = min(_MOST_BLOCK // points, ceil(samples / (4 * workers)))
    else:
        rounds = ceil(samples * points / (_MOST_BLOCK * workers))
        size = max(ceil(samples / (rounds * workers)), _LEAST_BLOCK // points)
    size = max(1, min(size, samples))
    modes = sum(prod(level.basis.modes) for level in levels)
    in_work = (1 if executor else min(workers * size, samples)) * (6 * points + 8 * modes)
    in_transit = min(2 * workers * size, samples) * prod(shape)
    checks.fits(
        samples * prod(shape) + in_work + in_transit + 6 * points + 100 * modes,
        "ask for fewer modes, samples, times or workers",
    )

    initial = initial_state(problem, levels[0].basis, samples)
    if problem.f:  # With one sample, a stray axis of x cannot pass for the sample axis.
        with np.errstate(all="ignore"):
            force(problem.f, levels[0].basis, initial[:1, 0])
    plan = Plan(problem, levels, steps, seed, record)
    out = np.empty((samples, *shape))
    store = None if checkpoint is None else Checkpoint(checkpoint, plan, initial)
    gaps = store.load(out) if store else [range(samples)]
    blocks = (gap[i : i + size] for gap in gaps for i in range(0, len(gap), size))

    monitor = Monitor()
    with ExitStack() as stack:
        if executor is None:
            pool: Executor = stack.enter_context(ThreadPoolExecutor(workers, "sdwe"))
            task: Callable[..., Array] = partial(_work, plan, monitor)
        else:
            pool, task = executor, partial(_work_remotely, _pickled(plan))
        hidden = {} if progress else {"disable": True}  # otherwise TQDM_DISABLE decides
        bar = stack.enter_context(
            tqdm(total=samples, unit="sample", delay=1, leave=False, **hidden)
        )
        done = samples - sum(map(len, gaps))
        pending: dict[Future[Array], range] = {}
        stack.callback(_abandon, pending, monitor)
        while True:
            for block in islice(blocks, max(2 * workers, 256 if executor else 0) - len(pending)):
                rows = initial if len(initial) == 1 else initial[block.start : block.stop]
                pending[pool.submit(task, block, rows)] = block
            if not pending:
                return out
            finished = wait(pending, timeout=0.2, return_when=FIRST_COMPLETED).done
            # Keep what succeeded before raising what failed.
            for future in sorted(finished, key=lambda future: future.exception() is not None):
                block = pending.pop(future)
                out[block.start : block.stop] = result = future.result()
                if store:
                    store.save(block, result)
                done += len(block)
                monitor.progress.pop(block.start, None)
            bar.update(int(done + sum(monitor.progress.copy().values())) - bar.n)


def _abandon(pending: dict[Future[Array], range], monitor: Monitor) -> None:
    monitor.stop = True
    for future in pending:
        future.cancel()


def _work(plan: Plan, monitor: Monitor, samples: range, initial: Array) -> Array:
    # Freeing one large array teaches glibc to keep freed memory. Otherwise it hands f's
    # temporaries back to the system in every step, and each costs fresh page faults.
    np.empty(3 * 2**20)
    with _one_blas_thread():
        return walk(plan, samples, initial, monitor)


def _work_remotely(plan: bytes, samples: range, initial: Array) -> Array:
    return _work(cloudpickle.loads(plan), Monitor(), samples, initial)


def _pickled(plan: Plan) -> bytes:
    """Plain pickle, which process pools use, would refuse a lambda."""
    try:
        return cloudpickle.dumps(plan)
    except Exception as error:
        raise ValueError(f"f must be picklable to run on an executor: {error}") from error


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


_controller = cache(ThreadpoolController)
_limit_lock = threading.Lock()
_limits: list[Any] = []


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """The setting is global to the process, so the last block to leave restores the first's."""
    with _limit_lock:
        _limits.append(_controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _limit_lock:
            _limits.pop().restore_original_limits()
