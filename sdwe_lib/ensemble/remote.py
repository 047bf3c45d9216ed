"""Blocks in another process, on any executor. A plan travels once to a worker, which keeps it."""

import io
import os
import pickle
import platform
import traceback
import uuid
import warnings
from collections import OrderedDict
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from inspect import getmodule, isclass, isfunction, ismodule
from typing import Any

import cloudpickle
import numpy as np

from ..functions import is_own
from ..method import Position
from .advance import Progress, advance
from .plan import Plan

_SMALL = 2**16  # bytes; a plan this small is cheaper to send along than to ask for
_RATE = 5e6  # bytes of state for each second of work, so that the travel is not felt
_KEPT_PLANS = 4


class UnportableError(ValueError):
    """The user's functions cannot be sent to another process."""


class Remote:
    """Sends blocks to an executor, by cloudpickle, since plain pickle refuses a lambda."""

    def __init__(self, plan: Plan, workers: int, seconds: float, threads: int = 1) -> None:
        self.packed, self.key = _packed(plan), uuid.uuid4().hex
        self.settings = seconds, threads, _this_process()
        self.owed = workers  # tasks that are still to carry the plan
        self.warned: dict[Any, Any] = {}

    def submit(self, executor: Executor, at: Position) -> Future[bytes | None]:
        packed = self.packed if self.owed > 0 or len(self.packed) < _SMALL else None
        self.owed = max(0, self.owed - 1)
        # Dask takes equal tasks for one, and would answer with an earlier call's outcome.
        unique = uuid.uuid4().hex
        return executor.submit(_work, self.key, packed, pickle.dumps(at), self.settings, unique)

    def result(self, future: Future[bytes | None]) -> Progress | None:
        """None if the block has to be sent again, because its worker lacked the plan."""
        if future.cancelled():
            raise BrokenExecutor(
                "the executor cancelled this run's work: its cluster was lost, or it was shut "
                "down. With checkpoint=folder, the same call resumes on a new one"
            )
        if (answer := future.result()) is None:
            self.owed += 1
            return None
        outcome, heard = pickle.loads(answer)
        for warning, file, line in heard:
            warnings.warn_explicit(warning, type(warning), file, line, registry=self.warned)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome


class _ByValue(cloudpickle.Pickler):
    """Sends the user's own modules as they are here. A worker's copy may be stale, or missing."""

    def __init__(self, file: io.BytesIO, undo: ExitStack) -> None:
        super().__init__(file)
        self.undo = undo

    def reducer_override(self, thing: Any) -> Any:
        module = (
            getmodule(thing) if ismodule(thing) or isfunction(thing) or isclass(thing) else None
        )
        file = str(getattr(module, "__file__", ""))
        known = cloudpickle.list_registry_pickle_by_value()
        if module and is_own(file) and file.endswith(".py") and module.__name__ not in known:
            cloudpickle.register_pickle_by_value(module)
            self.undo.callback(cloudpickle.unregister_pickle_by_value, module)
        return super().reducer_override(thing)


def _packed(plan: Plan) -> bytes:
    with suppress(Exception), ExitStack() as undo:
        _ByValue(buffer := io.BytesIO(), undo).dump(plan)
        return buffer.getvalue()
    try:  # a module that holds a lock or an open file can only be imported anew
        return cloudpickle.dumps(plan)
    except Exception as error:
        raise UnportableError(
            f"your functions must be picklable to run on an executor: {error}"
        ) from error


_plans: OrderedDict[str, Plan] = OrderedDict()  # in a worker


def _work(
    key: str, packed: bytes | None, job: bytes, settings: tuple[float, int, str], _: str
) -> bytes | None:
    """The block's progress or its error, with the warnings that it gave."""
    plan, (seconds, threads, caller) = _plans.get(key), settings
    if plan is None and packed is None:
        return None
    # In the caller's own process warnings arrive by themselves. Threads that caught them there
    # would put back each other's filters, and leave the caller deaf.
    catching = warnings.catch_warnings(record=True, action="default")
    with nullcontext(()) if caller == _this_process() else catching as heard, _room_on_the_heap():
        try:
            seconds = max(seconds, len(job) / _RATE)
            outcome: Any = advance(plan or _kept(key, packed), pickle.loads(job), seconds, threads)
        except Exception as error:
            error.add_note(report := "On a worker:\n" + "".join(traceback.format_exception(error)))
            outcome = _portable(error, RuntimeError(report))
    said = [
        (_portable(w.message, UserWarning(str(w.message))), w.filename, w.lineno)
        for w in heard or ()
    ]
    return cloudpickle.dumps((outcome, said))


def _this_process() -> str:
    return f"{os.getpid()} on {platform.node()}"


def _kept(key: str, packed: Any) -> Plan:
    try:
        plan = _plans[key] = pickle.loads(packed)
    except Exception as error:
        raise UnportableError(
            f"a worker could not load your functions ({error!r}); install what they import, and "
            "the same version of sdwe, on the workers, or pass workers=1"
        ) from None
    if len(_plans) > _KEPT_PLANS:
        _plans.popitem(last=False)
    return plan


def _portable(exception: Any, plain: Exception) -> Any:
    """An error or a warning, or the `plain` one in its place if it cannot travel."""
    try:
        pickle.loads(cloudpickle.dumps(exception))
    except Exception:
        return plain
    return exception


@contextmanager
def _room_on_the_heap() -> Iterator[None]:
    """Leave a gap of 16 MiB below an array that is in use, for the arrays of each step to reuse.

    Dask has the C library return the free top of the heap to the system at once. Fetching it again
    in every step would triple the time of a run. A gap stays, and no setting has to change.
    """
    _lid = max([np.empty(2**13) for _ in range(2**8)], key=lambda array: array.ctypes.data)
    yield
