"""Warnings, and refusals that name the argument, what is allowed and what was given."""

import difflib
import reprlib
import sys
import threading
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
_FILTERS = threading.RLock()  # they are global, and threads must put them back in order
_FLOAT = np.dtype(float)
_SHORT = reprlib.Repr()
_SHORT.maxstring = 60
_OF_X = "Where there is an x, its coordinates are x[0], x[1] and x[2]"


class AccuracyWarning(UserWarning):
    """A result may be less accurate than it looks."""


class InputWarning(UserWarning):
    """An input is allowed, but is probably a mistake."""


def warn(message: str, category: type[Warning]) -> None:
    """A warning at the line that called the library."""
    frame, level, package = sys._getframe(), 1, str(Path(__file__).parent)
    while frame.f_back and frame.f_code.co_filename.startswith((package, "<string>")):
        frame, level = frame.f_back, level + 1
    with _FILTERS:
        warnings.warn(message, category, stacklevel=level)


@contextmanager
def withheld(action: Literal["always", "ignore"] = "ignore") -> Iterator[list[Any]]:
    """Keep all warnings from the user, and with "always" list them."""
    with _FILTERS, warnings.catch_warnings(record=True, action=action) as heard:
        yield heard


def refusal(name: str, allowed: str, value: Any) -> ValueError:
    return ValueError(f"{name} must be {allowed}; got {_shown(value)}")


def _shown(value: Any) -> str:
    """In one short line. Cutting the middle out of an array's text would leave nonsense."""
    if isinstance(value, str | int | list | tuple | dict):
        return _SHORT.repr(value)
    if len(text := repr(value)) <= 60 and "\n" not in text:
        return text
    if hasattr(value, "shape") and hasattr(value, "dtype"):
        return f"an array of shape {value.shape} and type {value.dtype}"
    return f"an object of type {type(value).__name__}"


def unknown(kind: str, name: str, known: Collection[str]) -> ValueError:
    close = difflib.get_close_matches(name.lower(), known, n=1)
    hint = f"did you mean {close[0]!r}?" if close else "known: " + ", ".join(known)
    return ValueError(f"unknown {kind} {name!r}; {hint}")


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
        if array.dtype.kind in "iuf":
            array = array.astype(float)
            good = np.isfinite(array)
            if bound:
                good &= array > 0 if bound == "> 0" else array >= 0
            if good.all():
                return array
            value = array[~good][0].item() if array.ndim else value
    raise refusal(name, f"finite and real{bound and ', ' + bound}", value)


def real(name: str, value: Any, bound: str = "") -> float:
    array = reals(name, value, bound)
    if array.ndim:
        raise refusal(name, "a single number", value)
    return float(array)


def together(**arrays: Array) -> list[Array]:
    """The arrays, broadcast against each other."""
    try:
        return [array.copy() for array in np.broadcast_arrays(*arrays.values())]
    except ValueError:
        shapes = [array.shape for array in arrays.values()]
        raise refusal(", ".join(arrays), "broadcastable", shapes) from None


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


def returned(name: str, values: Any, shape: tuple[int, ...], advice: str = _OF_X) -> Array:
    """What a user's function returned, as floats of the shape that was asked for."""
    if type(values) is np.ndarray and values.shape == shape and values.dtype is _FLOAT:
        return values
    if np.ma.is_masked(values):
        raise ValueError(f"{name} must return a value at every point; got a masked array")
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must return real numbers; got {_shown(values)}")
    array = array.astype(float, copy=False)
    try:  # A bare x in 1D leaves a leading axis of length one.
        return np.broadcast_to(array, (1, *shape))[0]
    except ValueError:
        raise ValueError(
            f"{name} must return a number or values of shape {shape}; got shape {array.shape}. "
            + advice
        ) from None


def non_negative(name: str, values: Array, eigenvalues: Array, at_zero: str = "") -> Array:
    """The values of a function of the eigenvalues. `at_zero` advises on a fault at λ = 0."""
    if (bad := ~np.isfinite(values) | (values < 0)).any():
        where = eigenvalues[bad][0]
        raise ValueError(
            f"{name} must be finite and non-negative (>= 0); got {values[bad][0]:g} at the "
            f"eigenvalue {where:g}{'' if where else at_zero}"
        )
    return values
