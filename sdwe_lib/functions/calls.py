"""Bind a user's function, call it, and name it when it fails."""

import dis
import inspect
import os
import re
import sysconfig
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from .. import checks
from ..checks import Array

_INSTALLED = sysconfig.get_path("stdlib"), f"{Path(__file__).parents[1]}{os.sep}"
_ROLES = ("t", "x", "u")
_SYNONYMS = {"time": "t", "ut": "v", "u_t": "v"}

# The errors that come from how a function is called, and not from what it computes.
_FOR_SCALARS = "0-dimensional|length-1|size-1|truth value of an array"
_MISCALLED = {
    "points": (
        "not be broadcast|-dimensional|too many indices|values to unpack|axis 0 with size {d}$",
        "A position x is one argument of shape (d, *points), with the coordinates x[0], x[1], x[2]",
    ),
    "eigenvalues": ("", "Its one argument is the array of A's eigenvalues"),
    "values": ("", ""),
    "state": (
        "'State'|type State|read-only|not be broadcast|has a mismatch",
        "It is a function of a state s, whose arrays are read-only and have the samples on their "
        "first axis; see help(sdwe.State)",
    ),
}


@dataclass(frozen=True)
class UserFunction:
    """A function under the name that it came by. What it `takes` is a key of `_MISCALLED`."""

    name: str
    function: Callable[..., Any]
    takes: str

    def raw(self, *arguments: Any) -> Any:
        try:
            return self.function(*arguments)
        except Exception as error:
            shapes = [array.shape for array in arguments if isinstance(array, np.ndarray)]
            if not (advice := self._advice(error, shapes)):
                error.add_note(f"This was raised in {self.name}.")
                raise
            given = f" on arrays of shapes {shapes}" if shapes else ""
            raise ValueError(
                f"{self.name} failed{given} with {type(error).__name__}: {error}. {advice}"
            ) from error

    def _advice(self, error: Exception, shapes: list[tuple[int, ...]]) -> str:
        if not type(error).__module__.startswith(("builtins", "numpy")):
            return ""
        if re.search(_FOR_SCALARS, str(error)):
            return "Use NumPy's functions rather than math's, and np.where rather than if"
        pattern, advice = _MISCALLED[self.takes]
        has_begun = error.__traceback__ and error.__traceback__.tb_next
        if "positional argument" in str(error) and not has_begun:
            return advice
        dimension = shapes[0][0] if shapes else 0
        return advice if pattern and re.search(pattern.format(d=dimension), str(error)) else ""


@dataclass(frozen=True)
class PointFunction(UserFunction):
    """f or g as a function of (t, x, u), of which it takes the last `count`."""

    count: int
    reads: frozenset[str]  # which of "t", "x" and "u" it may depend on
    pointwise: bool = False  # known to take any part of the points

    @classmethod
    def bound(cls, name: str, given: Any) -> Self:
        if not callable(given):
            if (
                np.ndim(given)
                or np.asarray(given).dtype.kind not in "iuf"
                or not np.isfinite(given)
            ):
                raise checks.refusal(name, _forms(name), given)
            return cls(name, lambda u: given, "values", 1, frozenset())
        names = _argument_names(given)
        if not 1 <= len(names) <= 3:
            error = checks.refusal(name, _forms(name), f"{name}({', '.join(names)})")
            raise ValueError(f"{error}{_about_v(name, names)}")
        roles = zip(names, _ROLES[-len(names) :], strict=True)
        reads = frozenset(role for argument, role in roles if _uses(given, argument))
        return cls(name, given, "points" if "x" in reads else "values", len(names), reads)

    def unchecked(self, *arguments: Any) -> Any:
        return self.raw(*arguments[-self.count :])

    def __call__(self, t: float, x: Array, u: Array) -> Array:
        return checks.returned(self.name, self.raw(*(t, x, u)[-self.count :]), u.shape)

    def warn_of_names(self) -> None:
        """Arguments go by position, so a familiar name in another's place is a mistake."""
        names, roles = _chosen_names(self.function), _ROLES[-self.count :]
        for argument, role in zip(names, roles, strict=False):
            meant = _SYNONYMS.get(argument, argument)
            if meant in (*_ROLES, "v") and meant != role and role in self.reads:
                name = self.name
                checks.warn(
                    f"{name}({', '.join(names)}) is called as {name}({', '.join(roles)}), so its "
                    f"argument {argument} receives {role}. Write it as {name}(u), {name}(x, u) or "
                    f"{name}(t, x, u){_about_v(name, names)}",
                    checks.InputWarning,
                )
                return


def of_eigenvalues(name: str, function: Callable[[Array], Any], eigenvalues: Array) -> Array:
    with np.errstate(all="ignore"):
        values = UserFunction(name, function, "eigenvalues").raw(eigenvalues.copy())
    return checks.returned(name, values, eigenvalues.shape, _MISCALLED["eigenvalues"][1])


def warn_unless_of_eigenvalues(name: str, function: Any) -> None:
    for argument in _chosen_names(function)[:1]:
        if argument in (*_ROLES, "v", "j", "k", "n") and _uses(function, argument):
            sponge = ". A damping c(x) is written force=lambda s: -c(s.x) * s.velocity"
            checks.warn(
                f"{name}({argument}) is called with the eigenvalues of A, and not with a time, a "
                f"position, the solution or a mode's number. If you mean them, write {name}(lam)"
                + (sponge if (name, argument) == ("damping", "x") else ""),
                checks.InputWarning,
            )


def is_own(file: str) -> bool:
    """Whether code in this file is the user's, and no part of Python or of an installed package."""
    return not file.startswith(_INSTALLED) and not re.search("(site|dist)-packages", file)


def _forms(name: str) -> str:
    return f"a function {name}(u), {name}(x, u) or {name}(t, x, u), a number, or None"


def _about_v(name: str, arguments: tuple[str, ...]) -> str:
    if "v" not in (_SYNONYMS.get(argument, argument) for argument in arguments):
        return ""
    if name == "g":
        return ". g cannot depend on the velocity"
    return ". A force of the velocity is written force=lambda s: -s.velocity"


def _argument_names(f: Callable[..., Any]) -> tuple[str, ...]:
    """By its required arguments. Where those cannot be told, f(x, u)."""
    if (count := getattr(f, "nin", None)) in (1, 2, 3):  # a ufunc, whose next argument is `out`
        return _ROLES[-count:]
    try:
        every = inspect.signature(_unwrapped(f)).parameters.values()
    except (TypeError, ValueError):
        return "x", "u"
    positional = [p for p in every if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    required = tuple(p.name for p in positional if p.default is p.empty)
    if len(required) > 1 or required == ("u",):
        return required
    # An optional second argument is u in f(x, u=0) and in f(x, y=None), but not in f(y, a=2).
    second_is_u = len(positional) > 1 and (
        not required or positional[1].name == "u" or positional[1].default is None
    )
    if second_is_u or any(p.kind is p.VAR_POSITIONAL for p in every):
        return "x", "u"
    return tuple(p.name for p in positional[:1])


def _unwrapped(f: Any) -> Any:
    return f.pyfunc if isinstance(f, np.vectorize) else getattr(f, "py_func", f)  # numba's


def _chosen_names(f: Any) -> tuple[str, ...]:
    """The arguments' names, if the user chose them. A library's spline calls anything x."""
    source = _unwrapped(getattr(f, "func", f))  # behind a partial
    code = getattr(source if inspect.isroutine(source) else type(source).__call__, "__code__", None)
    return _argument_names(f) if code and is_own(code.co_filename) else ()


def _uses(f: Any, argument: str) -> bool:
    """False only for a plain function whose code never mentions that argument."""
    if not inspect.isfunction(f) or argument not in f.__code__.co_varnames:
        return True
    if {"eval", "evaluate", "locals", "vars"} & set(f.__code__.co_names):  # a formula as text
        return True
    mentioned = [step.argval for step in dis.get_instructions(f)]
    return any(argument in (name if isinstance(name, tuple) else [name]) for name in mentioned)
