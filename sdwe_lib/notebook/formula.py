"""Arithmetic typed by a user. It is parsed into a tree of NumPy calls and never run as code."""

import ast
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import checks

MAX_LENGTH = 500
MAX_DEPTH = 50

CONSTANTS = {"pi": np.pi, "π": np.pi, "e": np.e}
FUNCTIONS: dict[str, np.ufunc] = {
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(np, name) for name in ("arctan", "exp", "log", "sqrt", "abs", "sign")},
    "atan": np.arctan,
    "min": np.minimum,
    "max": np.maximum,
}
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
_COMPARISONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_SPELLINGS = str.maketrans({"^": "**", "−": "-", "–": "-", "×": "*", "·": "*"})
_COMMA = "a comma only separates the arguments of min and max; write decimals with a point, as 0.5"

Term = float | str | tuple[Any, ...]  # a number, a variable, or (function, *arguments)


def parse(text: str, variables: Sequence[str] = ()) -> Term:
    """The tree of a formula, with its constant parts worked out."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"a formula has at most {MAX_LENGTH} characters; this is too long")
    source = " ".join(text.translate(_SPELLINGS).split())
    if not source:
        raise ValueError("the value is missing")
    source = re.sub(r"\b(lambda|λ)\b", "lam", source)
    if stray := re.search(r"[^A-Za-zπλ0-9_ .,+\-*/()]", source):
        raise ValueError(f"the character {stray[0]!r} is not allowed in a formula")
    try:
        with checks.withheld():
            tree = ast.parse(re.sub(r"(?<![\w.])0+(?=\d)", "", source), mode="eval")
    except (SyntaxError, RecursionError, MemoryError):
        advice = "check its brackets, and write 2*u for 2u"
        if re.search(r"\d,\d", source):
            advice = _COMMA
        elif source.count("(") > MAX_DEPTH:
            advice = f"its depth must be {MAX_DEPTH} or less"
        raise ValueError(f"this cannot be read as a formula; {advice}") from None
    return _term(tree.body, variables, 1)


def evaluate(term: Term, values: dict[str, Any]) -> Any:
    """The library refuses a result that is not finite. On the way, 1/cosh(1000) may overflow."""
    if isinstance(term, tuple):
        with np.errstate(all="ignore"):
            return term[0](*(evaluate(argument, values) for argument in term[1:]))
    return values[term] if isinstance(term, str) else term


def names_in(term: Term) -> set[str]:
    """The variables that a term uses."""
    if isinstance(term, tuple):
        return set().union(*map(names_in, term[1:]))
    return {term} if isinstance(term, str) else set()


def function(text: str, dimension: int, of_u: bool) -> Callable[..., Any]:
    """u0(x) from a formula in x, y, z (as many as the dimension).

    With `of_u` it is f(x, u), or f(t, x, u) if the formula holds t.
    """
    axes = "xyz"[:dimension]
    term = parse(text, [*axes, "u", "t"] if of_u else [*axes])
    used = names_in(term)

    def driven(t: Any, x: Any, u: Any) -> Any:
        position = {name: x[i] for i, name in enumerate(axes) if name in used}
        return evaluate(term, {"t": t, "u": u, **position})

    def steady(x: Any, u: Any = None) -> Any:
        return driven(None, x, u)

    driven.__name__ = steady.__name__ = text  # results record it
    return driven if "t" in used else steady


def force(text: str, dimension: int) -> dict[str, Callable[..., Any]]:
    """The keyword of `Problem` for a force: `f`, or `force` if the formula holds v."""
    axes = "xyz"[:dimension]
    term = parse(text, [*axes, "u", "v", "t"])
    if "v" not in (used := names_in(term)):
        return {"f": function(text, dimension, of_u=True)}

    def of_state(s: Any) -> Any:  # which computes only what is asked of it
        values = {name: s.x[i] for i, name in enumerate(axes) if name in used}
        fields = {"t": "t", "u": "values", "v": "velocity"}
        values |= {name: getattr(s, field) for name, field in fields.items() if name in used}
        return evaluate(term, values)

    of_state.__name__ = text
    return {"force": of_state}


def of_eigenvalue(text: str) -> Callable[[Any], Any] | float:
    """A function of lam, which may also be spelled lambda or λ; or a number, if it is constant."""
    term = parse(text, ["lam"])

    def spectrum(lam: Any) -> Any:
        return evaluate(term, {"lam": lam})

    spectrum.__name__ = text
    return term if isinstance(term, float) else spectrum


def condition(text: str, dimension: int) -> Callable[..., Any]:
    """A predicate of x, from two formulas on either side of <, <=, > or >=."""
    parts = re.split(r"([<>]=?)", text)
    if len(parts) != 3:
        raise ValueError("a condition has exactly one of <, <=, > and >=, as in x < 0.01")
    left, right = (function(side, dimension, of_u=False) for side in parts[::2])

    def holds(x: Any) -> Any:
        return _COMPARISONS[parts[1]](left(x), right(x))

    holds.__name__ = text
    return holds


def _term(node: ast.AST, variables: Sequence[str], depth: int) -> Term:
    if depth > MAX_DEPTH:
        raise ValueError(f"a formula has a depth of at most {MAX_DEPTH}; this is nested too deep")
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return _finite(number)
        case ast.Name(id=name) if name in variables:
            return name
        case ast.Name(id=name) if name in CONSTANTS:
            return CONSTANTS[name]
        case ast.Name(id=name):
            raise checks.unknown("name", name, [*variables, *CONSTANTS])
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            apply, operands = _OPERATORS[type(op)], [operand]
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            apply, operands = _OPERATORS[type(op)], [left, right]
        case ast.Call(ast.Name(id=name), operands, []):
            if name not in FUNCTIONS:
                raise checks.unknown("function", name, [*FUNCTIONS])
            if len(operands) != (apply := FUNCTIONS[name]).nin:
                raise ValueError(f"{name} takes {apply.nin} argument(s); {_COMMA}")
        case ast.Tuple():
            raise ValueError(_COMMA)
        case _:
            raise ValueError("a formula allows only numbers, known names, + - * / ^ and functions")
    terms = [_term(operand, variables, depth + 1) for operand in operands]
    if not all(isinstance(term, float) for term in terms):
        return (apply, *terms)
    return _finite(evaluate((apply, *terms), {}))  # in floating point, 9**9**9 overflows at once


def _finite(number: float) -> float:
    if not abs(number) < 1e308:
        raise ValueError("a constant part of it is too large or undefined, so not finite")
    return float(number)
