"""Cut the samples into blocks, hand them to workers, and gather the results."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from math import ceil, prod

import numpy as np
from tqdm import tqdm

from . import checks
from .checkpoint import Checkpoint, Folder
from .checks import Array
from .driver import Level, Monitor, Plan, rehearse, result_shape
from .problem import Problem, initial_state
from .workers import BATCH, Submit, borrowed, can_fork, cores, processes, threads

# Work is counted in point values times steps, of which a core does some 10⁸ in a second.
_FORK_FROM = 2**24  # enough to repay the fork
_REMOTE_BLOCK = 2**30  # enough to repay sending the plan, yet soon over after Ctrl-C
_LEAST_POINTS = 2**12  # in a step of a thread, or it only waits for the interpreter lock
_RESTARTS = 2  # of the local processes, when one is killed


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
    """The result of `driver.walk` for every sample."""
    samples, seed = checks.count("samples", samples), checks.count("seed", seed, 0)
    workers = cores() if workers is None else checks.count("workers", workers)
    if executor is not None and not isinstance(executor, Executor):
        allowed = "a concurrent.futures.Executor, such as a Dask client's get_executor()"
        raise checks.refusal("executor", allowed, executor)

    shape, points = result_shape(levels, record), prod(levels[0].basis.grid)
    fork = not executor and can_fork() and samples * points * steps >= _FORK_FROM
    batch = max(1, BATCH // points)
    largest = max(batch, min(_REMOTE_BLOCK // (points * steps), 2**22 // prod(shape)))
    # Where blocks can be lost or saved, each worker gets several.
    several = 4 if executor or checkpoint else 1
    rounds = max(several, ceil(samples / (workers * (largest if executor else batch))))
    size = ceil(samples / (rounds * workers))
    if not (fork or executor or checkpoint):
        size = max(size, min(samples, _LEAST_POINTS // points))
    workers = min(workers, ceil(samples / size))
    modes = sum(prod(level.basis.modes) for level in levels)
    in_work = (1 if executor else workers * size) * (6 * points + 8 * modes)
    results = (samples + min(2 * workers * size, samples)) * prod(shape)
    advice = "ask for fewer modes, samples, times or workers"
    checks.fits(results + in_work + 6 * points + 100 * modes, advice)

    initial = initial_state(problem, levels[0].basis, samples)
    plan = Plan(problem, levels, steps, seed, record)
    out, have = np.empty((samples, *shape)), np.zeros(samples, dtype=bool)
    store = None if checkpoint is None else Checkpoint(checkpoint, plan, initial)
    rehearse(plan, initial[:1])
    if store:
        store.load(out, have)

    def gather(submit: Submit, monitor: Monitor, report: Callable[[int], object]) -> None:
        blocks, pending = _missing(have, size), dict[Future[Array], range]()
        before = done = int(have.sum())
        try:
            while True:
                for block in islice(blocks, max(2 * workers, 256 * bool(executor)) - len(pending)):
                    rows = initial if len(initial) == 1 else initial[block.start : block.stop]
                    pending[submit(block, rows)] = block
                if not pending:
                    return
                finished = wait(pending, timeout=0.2, return_when=FIRST_COMPLETED).done
                # Keep what succeeded before raising what failed.
                for future in sorted(finished, key=lambda future: future.exception() is not None):
                    block = pending.pop(future)
                    out[block.start : block.stop] = result = future.result()
                    have[block.start : block.stop] = True
                    done += len(block)
                    if store:
                        store.save(block, result)
                report(max(done, before + monitor.sample_steps() // steps))
        finally:
            monitor.stop()
            for future in pending:
                future.cancel()

    hidden = {} if progress else {"disable": True}  # otherwise TQDM_DISABLE decides
    with tqdm(total=samples, unit="sample", delay=1, leave=False, **hidden) as bar:
        restarts = 0
        while not have.all():
            monitor = Monitor()
            local = processes if fork and workers > 1 else threads
            try:
                with (
                    borrowed(plan, executor)
                    if executor
                    else local(plan, monitor, workers) as submit
                ):
                    gather(submit, monitor, lambda done: bar.update(done - bar.n))
            except BrokenProcessPool:
                if executor or (restarts := restarts + 1) > _RESTARTS:
                    raise
    return out


def _missing(have: np.ndarray, size: int) -> Iterator[range]:
    """Blocks of at most `size` that cover the samples which are not there yet."""
    edges = np.flatnonzero(np.diff(np.r_[True, have, True])).tolist()
    for first, end in zip(edges[::2], edges[1::2], strict=True):
        for start in range(first, end, size):
            yield range(start, min(start + size, end))
