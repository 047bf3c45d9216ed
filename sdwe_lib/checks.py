"""Refusals that name the argument, what is allowed and what was given."""

import reprlib
from collections.abc import Iterable
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray

Array = NDArray[np.float64]


def refusal(name: str, allowed: str, value: Any) -> ValueError:
    return ValueError(f"{name} must be {allowed}; got {reprlib.repr(value)}")


def count(name: str, value: Any, minimum: int = 1) -> int:
    """A whole number. 1e3 is one; True and 2.5 are not."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if isinstance(value, bool) or not whole or value < minimum:
        raise refusal(name, f"a whole number >= {minimum}", value)
    return int(value)


def reals(name: str, value: Any, bound: str = "") -> Array:
    """Finite real numbers of any shape; `bound` is "", ">= 0" or "> 0"."""
    with suppress(ValueError):  # a ragged list
        array = np.asarray(value)
        if array.dtype.kind in "iuf" and np.isfinite(array).all():
            array = array.astype(float)
            if not bound or (array > 0 if bound == "> 0" else array >= 0).all():
                return array
    raise refusal(name, f"finite and real{bound and ', ' + bound}", value)


def real(name: str, value: Any, bound: str = "") -> float:
    array = reals(name, value, bound)
    if array.ndim:
        raise refusal(name, "a single number", value)
    return float(array)


def several(name: str, value: Any) -> list[Any]:
    """A list that is not empty; a lone value is a list of one."""
    lone = isinstance(value, str) or not np.iterable(value)
    items = [value] if lone else list(value)
    if not items:
        raise refusal(name, "a list with at least one entry", value)
    return items


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """One of the lower-case `options`, in any case."""
    if not isinstance(value, str) or value.lower() not in options:
        raise refusal(name, "one of " + ", ".join(map(repr, options)), value)
    return value.lower()


def returned(name: str, values: Any, shape: tuple[int, ...]) -> Array:
    """What a user's function returned, as floats of the shape that was asked for."""
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must return real numbers; got {reprlib.repr(values)}")
    array = array.astype(float, copy=False)
    if array.shape == shape:
        return array
    try:  # A bare x in 1D leaves a leading axis of length one.
        return np.broadcast_to(array, (1, *shape))[0]
    except ValueError:
        raise ValueError(
            f"{name} must return a number or values of shape {shape}; got shape {array.shape}"
        ) from None


def available_memory() -> int:
    """Bytes that this process can still take, within its container's limit."""
    available = psutil.virtual_memory().available
    with suppress(OSError, ValueError):
        available = min(available, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return int(available)


def fits(floats: int, advice: str) -> None:
    """Refuse work that would hold more `floats` than there is memory for."""
    if 8 * floats > (available := available_memory()):
        raise MemoryError(
            f"this request needs about {8 * floats / 2**30:,.1f} GiB of memory and "
            f"{available / 2**30:,.1f} GiB is available; {advice}"
        )
