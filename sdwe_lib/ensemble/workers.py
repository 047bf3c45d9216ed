"""Where blocks advance. It is chosen once for a call, and whatever is started ends with it."""

import multiprocessing
from collections import deque
from collections.abc import Callable, Generator
from concurrent import futures
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

import numba

from ..method import Position
from .advance import Block, Progress, advance
from .plan import Plan
from .processes import Processes
from .remote import Remote, UnportableError
from .threads import one_blas_thread

# For how many seconds a block advances at once: long beside the overhead, and short for Ctrl-C.
_ON_A_THREAD, _ON_A_PROCESS, _ON_AN_EXECUTOR = 0.1, 0.3, 5.0

News = Generator[tuple[slice, Progress | None]]  # None only says that time has passed


def advanced(
    plan: Plan, waiting: deque[Block], executor: Executor | None, cores: int, long: bool
) -> News:
    """Each block's progress, until all have finished. Only a `long` run waits for processes."""
    busy = min(cores, len(waiting))
    if executor is not None:
        return _on_an_executor(plan, waiting, executor, cores)
    if long and busy > 1 and not multiprocessing.current_process().daemon:  # which has no children
        with suppress(UnportableError):
            return _on_processes(Remote(plan, busy, _ON_A_PROCESS, cores // busy), waiting, busy)
    if _numba_allows_one_thread():
        busy = cores = 1
    return _on_threads(plan, waiting, busy, cores // busy)


def _on_threads(plan: Plan, waiting: deque[Block], busy: int, threads: int) -> News:
    """They start at once, but take turns in the interpreter. In place of one, the caller works."""
    turn = partial(_turn, plan, threads)
    if busy == 1:
        for rows, at in waiting:
            while at.step < plan.clock.steps:
                yield rows, turn(at)
    else:
        with one_blas_thread(), ThreadPoolExecutor(busy, "sdwe") as pool:
            yield from _in_turns(partial(pool.submit, turn), Future.result, waiting, 2 * busy - 1)


def _on_processes(remote: Remote, waiting: deque[Block], busy: int) -> News:
    with Processes(busy) as pool:
        yield from _in_turns(partial(remote.submit, pool), remote.result, waiting, 2 * busy - 1)


def _on_an_executor(plan: Plan, waiting: deque[Block], pool: Executor, cores: int) -> News:
    """Its size is not known for certain, so it may get more blocks than there are `cores`."""
    if isinstance(pool, ThreadPoolExecutor):
        with one_blas_thread():
            submit = partial(pool.submit, partial(_turn, plan, 1))
            yield from _in_turns(submit, Future.result, waiting, 2 * max(cores, 32))
    else:
        remote, widest = Remote(plan, cores, _ON_AN_EXECUTOR), max(2 * cores, 256)
        yield from _in_turns(partial(remote.submit, pool), remote.result, waiting, cores, widest)


def _in_turns(
    submit: Callable[[Position], Future[Any]],
    result: Callable[[Future[Any]], Progress | None],
    waiting: deque[Block],
    window: int,
    widest: int = 0,
) -> News:
    """Keep `window` blocks under way, and one more with each result up to `widest`.

    A block goes back among those `waiting` if it has not finished, or has no result.
    """
    sent: dict[Future[Any], Block] = {}
    try:
        while waiting or sent:
            while waiting and len(sent) < window:
                rows, at = waiting.popleft()
                sent[submit(at)] = rows, at
            ended = futures.wait(sent, timeout=0.5, return_when=futures.FIRST_COMPLETED).done
            if not ended:
                yield slice(0), None
            # Keep what succeeded before raising what failed.
            for future in sorted(ended, key=lambda f: f.cancelled() or f.exception() is not None):
                progress, (rows, at) = result(future), sent.pop(future)
                yield rows, progress
                window += bool(progress) and window < widest
                if not (progress and progress.finished):
                    waiting.appendleft((rows, progress.at if progress else at))
    finally:
        for future in sent:
            future.cancel()


def _turn(plan: Plan, threads: int, at: Position) -> Progress:
    return advance(plan, at, _ON_A_THREAD, threads)


def _numba_allows_one_thread() -> bool:
    """Its fallback for parallel=True aborts the process if two threads enter it."""
    with suppress(ValueError):  # no such function has run
        return bool(numba.threading_layer() == "workqueue")
    return False
