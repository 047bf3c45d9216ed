"""Turn a notebook's parameters, however they were typed, into checked values.

A reader takes a parameter's name and its raw value, and returns the value or refuses it.
"""

import re
import reprlib
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from .. import checks
from ..method import SCHEMES
from . import formula

Reader = Callable[[str, Any], Any]


def number(name: str, value: Any, bound: str = "") -> float:
    """0.5, "1e-3", "2**-8", "2^-8", "1/256" or "2*pi"."""
    if isinstance(value, str):
        value = parsed(name, value, formula.parse)
    return checks.real(name, value, bound)


def positive(name: str, value: Any) -> float:
    return number(name, value, "> 0")


def non_negative(name: str, value: Any) -> float:
    return number(name, value, ">= 0")


def at_least(minimum: int) -> Reader:
    def read_count(name: str, value: Any) -> int:
        if isinstance(value, str):
            if re.fullmatch(r"\s*\d{1,3}\.000\s*", value):
                raise checks.refusal(name, "written without a thousands separator", value)
            exact = re.fullmatch(r"\s*[0-9]{1,100}\s*", value)  # a long seed keeps its digits
            value = int(value) if exact else number(name, value)
        return checks.count(name, value, minimum)

    return read_count


count = at_least(1)


def list_of(reader: Reader) -> Reader:
    """[2, 4], "[2, 4]", "2, 4", or a lone value."""

    def read_list(name: str, value: Any) -> list[Any]:
        if isinstance(value, str):
            if re.search(r"\d,\d", value) and not value.strip().startswith("["):
                raise ValueError(
                    f"{name}: the comma in {value!r} is ambiguous; "
                    "write a decimal with a point, as 0.5, and a list in brackets, as [2, 4]"
                )
            inner = value.strip().removeprefix("[").removesuffix("]").strip().removesuffix(",")
            value = [item.strip(" '\"") for item in inner.split(",")]
        return [reader(name, item) for item in checks.several(name, value)]

    return read_list


def one_of(*options: str) -> Reader:
    return lambda name, value: checks.choice(name, str(value).strip(), options)


scheme = one_of(*SCHEMES)


def text(name: str, value: Any) -> str:
    """Text, in which nothing, "none" and "null" all mean empty."""
    if isinstance(value, list | tuple | dict):
        raise checks.refusal(name, "a single value", value)
    return "" if str(value).strip().lower() in ("none", "null", "~") else str(value).strip()


def parsed(name: str, source: str, parse: Callable[..., Any], *arguments: Any) -> Any:
    """What `parse`, a function of `formula`, makes of a parameter's text. Errors get its name."""
    try:
        return parse(source, *arguments)
    except ValueError as error:
        raise ValueError(f"{name} = {reprlib.repr(source)}: {error}") from None


def function(name: str, source: str, dimension: int, of_u: bool = False) -> Any:
    """The function that a formula describes, or None for an empty one."""
    return parsed(name, source, formula.function, dimension, of_u) if source else None


def of_eigenvalue(name: str, source: str) -> Any:
    """The function of λ that a formula describes, or a number, or None for an empty one."""
    return parsed(name, source, formula.of_eigenvalue) if source else None


def condition(name: str, source: str, dimension: int) -> Any:
    return parsed(name, source, formula.condition, dimension)


_SAMPLING = {"samples": at_least(2), "seed": at_least(0), "workers": at_least(0), "scheduler": text}


def read(notebook: str, namespace: dict[str, Any], **readers: Reader) -> SimpleNamespace:
    """The parameters named in `readers`, with `samples`, `seed`, `workers` and `scheduler`.

    Those four need no reader, and come again in `sampling` as keywords for `solve` and the studies.
    """
    readers = {name: reader for name, reader in _SAMPLING.items() if name in namespace} | readers
    # A copy of a notebook from an earlier release lacks the newer parameters, which stay empty.
    values = {name: reader(name, namespace.get(name, "")) for name, reader in readers.items()}
    # Where the work is done does not change the result, so it is no part of the provenance.
    workers, scheduler = values.pop("workers", 0), values.pop("scheduler", "")
    sampling: dict[str, Any] = {"workers": workers or None}
    sampling.update((name, values[name]) for name in ("samples", "seed") if name in values)
    if scheduler:
        from distributed import Client

        client = Client(scheduler, timeout=10, set_as_default=False)
        sampling["executor"] = client.get_executor()
        sampling["workers"] = workers or sum(client.nthreads().values()) or None
    return SimpleNamespace(**values, notebook=notebook, values=values, sampling=sampling)
