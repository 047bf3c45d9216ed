"""Processes that live for one call. They start afresh on every system, and again if killed.

In the usual pools all processes answer through one pipe, so one that is killed in the middle of its
answer leaves the pool waiting for ever. Here each has a pipe of its own, which ends with it.
"""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from loky.backend import get_context

_LOKY = get_context("loky")  # whose processes do not run the user's script again
_RESTARTS = 2  # of each process
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


class Processes(ThreadPoolExecutor):
    """Each thread hands its tasks to a process. A task may run twice, and must not raise."""

    def __init__(self, count: int) -> None:
        super().__init__(count, "sdwe")
        self._own: dict[int, tuple[Any, Any]] = {}  # each thread's process and pipe
        self._deaths: list[int] = []
        self._starting, self._ended = threading.Lock(), False

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        return super().submit(self._handed_on, task, arguments)

    def __exit__(self, *_: Any) -> None:
        with self._starting:
            self._ended = True
            for process, _pipe in self._own.values():
                process.terminate()
        self.shutdown(cancel_futures=True)
        for thread in list(self._own):
            self._forget(thread)

    def _handed_on(self, *job: Any) -> Any:
        thread = threading.get_ident()
        while self._deaths.count(thread) <= _RESTARTS and (pipe := self._pipe(thread)):
            with suppress(EOFError, OSError):
                pipe.send(job)
                return pipe.recv()
            self._deaths.append(thread)
            self._forget(thread)
        error = BrokenExecutor(f"a worker process has died {_RESTARTS + 1} times")
        error.add_note("Memory may be short, or f may crash. Try workers=1.")
        raise error

    def _pipe(self, thread: int) -> Any:
        """To the thread's process, which is started if need be. None once the call has ended."""
        with self._starting:
            if self._ended:
                return None
            if thread not in self._own:
                ours, theirs = _LOKY.Pipe()
                with theirs:
                    process = _LOKY.Process(target=_serve, args=(theirs,), env=_ONE_THREAD)
                    process.start()
                self._own[thread] = process, ours
            return self._own[thread][1]

    def _forget(self, thread: int) -> None:
        with self._starting:
            process, pipe = self._own.pop(thread)
        pipe.close()
        process.join()


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the caller to handle
    with suppress(EOFError, OSError):  # the caller is gone
        while True:
            task, arguments = pipe.recv()
            pipe.send(task(*arguments))
