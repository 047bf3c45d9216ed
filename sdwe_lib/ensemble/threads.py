"""Threads within one block: none of BLAS's own, and a spare one for each core that has no block."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

_LIMITING = threading.Lock()


@cache  # finding the libraries takes milliseconds
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


def one_blas_thread() -> Any:
    """The limit is global for some libraries and per thread for others, so both sides set it.

    A thread that finds it set leaves it alone. If that one ended last, it would restore the limit.
    """
    with _LIMITING:
        is_set = all(library.num_threads == 1 for library in _blas().lib_controllers)
        return nullcontext() if is_set else _blas().limit(limits=1)


class SpareThreads(ThreadPoolExecutor):
    """They start only when there is work for them. With none, the caller does it all."""

    def __init__(self, count: int) -> None:
        super().__init__(max(count, 1), "sdwe")
        self.count = count

    def shared(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        """Like `map`, with each item going to whichever thread is free, this one included."""
        results = list(items)
        waiting = enumerate(results.copy())

        def work() -> None:
            with one_blas_thread(), np.errstate(all="ignore"):
                for i, item in waiting:
                    results[i] = function(item)

        futures = [self.submit(work) for _ in range(min(self.count, len(results) - 1))]
        work()
        for future in futures:
            if not future.cancel():
                future.result()
        return results

    def ahead(self, items: Iterator[Any]) -> Iterator[Any]:
        """The items, with the next one being made while this one is in use."""
        item = next(items, None) if self.count else None
        while item is not None:
            coming = self.submit(next, items, None)
            yield item
            item = coming.result()
        yield from items
