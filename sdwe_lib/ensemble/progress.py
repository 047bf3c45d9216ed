"""A bar for someone who is watching, and an occasional line for a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_FORMAT = "{l_bar}{bar}| {n:.0f}/{total:.0f} {unit} [{elapsed}<{remaining}]"
_DELAY = 1.0  # seconds before a bar is shown
_FIRST_LINE, _FIRST_PAUSE, _LONGEST_PAUSE = 3.0, 30.0, 600.0  # before the lines of a log


class _Bar(tqdm):
    """tqdm's own keeps a thread, and a lock that settles how the user's processes will start."""

    monitor_interval = 0


_Bar.set_lock(threading.RLock())


@contextmanager
def progress_bar(
    total: float, shown: bool, unit: str = "samples", title: str | None = None
) -> Iterator[Callable[[float], None]]:
    """Gives a function to be told how much of `total` is done."""
    stream = sys.stderr
    watched = type(stream).__module__.startswith("ipykernel") or (stream and stream.isatty())
    hidden = {} if shown and stream else {"disable": True}  # otherwise TQDM_DISABLE decides
    delay = _DELAY if watched else float("inf")
    style = {"unit": unit, "desc": title, "bar_format": _FORMAT, "leave": False, "miniters": 0}
    with _Bar(total=total, delay=delay, **style, **hidden) as bar:
        due, pause = time.monotonic() + _FIRST_LINE, _FIRST_PAUSE

        def report(done: float) -> None:
            nonlocal due, pause
            bar.update(min(done, total) - bar.n)
            if not watched and not bar.disable and time.monotonic() > due:
                print(bar, file=stream, flush=True)
                due, pause = time.monotonic() + pause, min(2 * pause, _LONGEST_PAUSE)

        yield report
