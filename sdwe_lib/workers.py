"""Where a block of samples runs: in a forked process, in a thread, or on the user's executor.

Each is a context manager that gives a function submit(samples, initial) -> Future.
"""

import ctypes
import multiprocessing
import os
import pickle
import platform
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from math import ceil, prod
from typing import Any

import cloudpickle
import numpy as np
from threadpoolctl import ThreadpoolController

from .checks import Array
from .driver import Monitor, Plan, walk

# Point values that are stepped together: many, to hide the interpreter, but within the cache.
BATCH = 2**15

Submit = Callable[[range, Array], Future[Array]]


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def can_fork() -> bool:
    """Forking is unsafe on macOS, absent on Windows, and wrong inside someone else's worker."""
    in_worker = multiprocessing.parent_process() or threading.current_thread().name != "MainThread"
    return sys.platform == "linux" and not in_worker


@contextmanager
def threads(plan: Plan, monitor: Monitor, count: int) -> Iterator[Submit]:
    """They start at once, but take turns in the interpreter between compiled calls."""
    with _one_blas_thread(), ThreadPoolExecutor(count, "sdwe") as pool:
        yield lambda block, rows: pool.submit(_work_limited, plan, monitor, block, rows)


@contextmanager
def processes(plan: Plan, monitor: Monitor, count: int) -> Iterator[Submit]:
    """A fork inherits f and the compiled code as they are now: nothing is pickled or imported."""
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _adopt, (plan, monitor))
    with _one_blas_thread(), pool:
        with warnings.catch_warnings():
            # Python warns of other threads' locks. A worker only computes, and takes none of them.
            warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
            pool.submit(int)  # the first task forks all workers
        yield lambda block, rows: pool.submit(_work_forked, block, rows)


@contextmanager
def borrowed(plan: Plan, executor: Executor) -> Iterator[Submit]:
    """The plan travels by cloudpickle, since the pickle of a process pool refuses a lambda."""
    if isinstance(executor, ThreadPoolExecutor):
        monitor = Monitor()
        try:
            with _one_blas_thread():
                yield lambda block, rows: executor.submit(_work_limited, plan, monitor, block, rows)
        finally:
            monitor.stop()
        return
    try:
        packed = cloudpickle.dumps(plan)
    except Exception as error:
        raise ValueError(f"f must be picklable to run on an executor: {error}") from error
    yield lambda block, rows: executor.submit(_work_remotely, packed, block, rows)


_controller = cache(ThreadpoolController)  # finding the libraries takes milliseconds


def _one_blas_thread() -> Any:
    """The limit is global for some libraries and per thread for others, so both sides set it."""
    return _controller().limit(limits=1, user_api="blas")


@cache
def _keep_freed_memory() -> None:
    """Let glibc reuse f's temporaries, rather than pay for fresh pages in every step.

    These are the limits up to which it tunes itself. Dask's workers switch that tuning off.
    """
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(mmap_threshold, 2**25)
        mallopt(trim_threshold, 2**26)


def _work(plan: Plan, monitor: Monitor, samples: range, initial: Array) -> Array:
    _keep_freed_memory()
    size = ceil(len(samples) / max(1, round(len(samples) * prod(plan.basis.grid) / BATCH)))
    batches = (slice(start, start + size) for start in range(0, len(samples), size))
    rows = np.broadcast_to(initial, (len(samples), *initial.shape[1:]))
    return np.concatenate([walk(plan, samples[batch], rows[batch], monitor) for batch in batches])


def _work_limited(plan: Plan, monitor: Monitor, samples: range, initial: Array) -> Array:
    with _one_blas_thread():
        return _work(plan, monitor, samples, initial)


def _work_remotely(packed: bytes, samples: range, initial: Array) -> Array:
    plan = cloudpickle.loads(packed)
    return _with_portable_errors(_work_limited, plan, Monitor(), samples, initial)


_inherited: tuple[Plan, Monitor]


def _adopt(plan: Plan, monitor: Monitor) -> None:
    global _inherited
    _inherited = plan, monitor
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent passes Ctrl-C on through the monitor
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def _work_forked(samples: range, initial: Array) -> Array:
    return _with_portable_errors(_work, *_inherited, samples, initial)


def _with_portable_errors(work: Callable[..., Array], *arguments: Any) -> Array:
    """An exception that pickle cannot carry home would lose its message on the way."""
    try:
        return work(*arguments)
    except Exception as error:
        try:
            pickle.loads(pickle.dumps(error))
        except Exception:
            report = "".join(traceback.format_exception(error))
        else:
            raise
    raise RuntimeError(report)  # out here, so that the original is not chained to it
