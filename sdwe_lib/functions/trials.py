"""Try a function before the run, for the mistakes that would give a plausible wrong number.

It may mix the points, it may mix the samples, or the quadrature may miss it. A trial only ever
adds knowledge: a function may fail on input that no run has, so such a failure is not reported.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from .calls import UserFunction
from .fingerprints import scatter

Window = tuple[slice, ...]

_POINTWISE = (
    "Give a sum or a norm over the coordinates axis=0, write the coordinates as x[0], x[1] and "
    "x[2], and put numbers in place of x.max() or u.mean()"
)


@contextmanager
def silence() -> Iterator[None]:
    with checks.withheld(), np.errstate(all="ignore"):
        yield


def attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    """function(*arguments) in silence, or None if it fails."""
    with silence(), suppress(Exception):
        return function(*map(_private, arguments))
    return None


def evaluated(name: str, function: Callable[..., Any], *arrays: Array) -> Any:
    """function(*arrays), each of shape (any, *points), with the trial that it acts pointwise."""
    whole = UserFunction(name, function, "points").raw(*map(_private, arrays))
    is_pointwise(name, function, arrays, whole)
    return whole


def is_pointwise(name: str, function: Callable[..., Any], arrays: Any, whole: Any) -> bool:
    """Whether a few points alone get the values that they have in `whole`, the result for all.

    One number that depends on all points is refused. Any other dependence could be meant, and gets
    a warning. A function that only takes the full set of points is left in peace.
    """
    grid = arrays[0].shape[1:]
    if (rows := attempt(_rows, whole, grid)) is None:
        return False
    one_number = max(grid) > 1 and not isinstance(whole, list | tuple) and np.size(whole) == 1

    def within(window: Window) -> Array:
        few = [_private(array[:, *window]) for array in arrays]
        return _rows(function(*few), few[0].shape[1:])

    for window in _windows(rows[0], one_number):
        part, expected = attempt(within, window), rows[:, *window]
        if part is None or part.shape != expected.shape:
            return False
        if _same(expected, part):
            continue
        if not _same(part, attempt(within, window)):
            fault = (
                "gives different values for the same input, so no seed can repeat the result. Draw "
                "any random numbers once, outside the function"
            )
        elif one_number:
            raise ValueError(
                f"{name} must act point by point, but it returns one number that depends on all "
                f"the points it is given. {_POINTWISE}"
            )
        else:
            fault = (
                "does not act point by point: its value at a point depends on which other points "
                f"come with it, so the result depends on the quadrature. {_POINTWISE}"
            )
        checks.warn(f"{name} {fault}", checks.InputWarning)
        return False
    return True


def check_samples_apart(name: str, values: Callable[[list[int]], Array]) -> None:
    """`values(rows)` is the function's result for those of three trial samples."""
    alone = attempt(values, [0])
    if alone is None or (pair := attempt(values, [1, 0])) is None:
        if alone is not None and attempt(values, [1]) is not None:
            values([1, 0])  # each works by itself, so this failure is real
        return
    # With another neighbour even the rounding is the same. Alone it is not, and a value may be all
    # rounding, as a residual is.
    if (other := attempt(values, [2, 0])) is None:
        return
    apart = _same(pair[1:], other[1:]) and _same(pair[1:], alone, floor=1e-6)
    if not apart and _same(pair, attempt(values, [1, 0])):
        raise ValueError(
            f"{name} must treat each sample by itself, but its value for one depends on the other "
            "samples. They are on the first axis: do not index it, and sum only over the others"
        )


def missed(values: Callable[[Any], Array], rule: Any, finer: Any) -> float:
    """By what share two rules of one basis disagree on the worst row of `values(rule)`.

    High modes count for less, since they respond less.
    """
    lam = rule.eigenvalues
    weight = 1 / (lam + (lam[lam > 0].min() if lam.any() else 1))

    def worst() -> float:
        close = values(finer)
        rough, fine, size = rule.project(values(rule)), *map(finer.project, (close, abs(close)))
        shares = (rough - fine) ** 2 @ weight / np.maximum(rough**2 @ weight, size**2 @ weight)
        return float(np.sqrt(shares[np.isfinite(shares)].max(initial=0)))

    return attempt(worst) or 0.0


def check_quadrature(
    name: str, values: Callable[[Any], Array], rule: Any, advice: str = "", allowed: float = 0.05
) -> None:
    if (share := missed(values, rule, rule.for_check())) > allowed:
        checks.warn(
            f"the quadrature does not resolve {name}: a finer rule changes its projection by "
            f"{share:.0%}, so the result may be as far off. "
            f"{advice or 'It has a peak or a jump between the points.'} Raise "
            "Box(..., oversampling=) or refine the mesh until this warning goes",
            checks.AccuracyWarning,
        )


def _same(a: Array, b: Array | None, floor: float = 0.0) -> bool:
    """Equal but for rounding, even in single precision."""
    if b is None or a.shape != b.shape:
        return False
    if (a == b).all():
        return True
    scale = np.abs(a[np.isfinite(a)]).max(initial=0)
    return bool(np.isclose(a, b, rtol=0, atol=1e-5 * scale + floor, equal_nan=True).all())


def _private(argument: Any) -> Any:
    """A copy that the function may change, if it may change the original."""
    changeable = isinstance(argument, np.ndarray) and argument.flags.writeable
    return argument.copy() if changeable else argument


def _rows(value: Any, grid: tuple[int, ...]) -> Array:
    """A function's result as (rows, *grid). It may be a matrix of values, written as lists."""
    if isinstance(value, list | tuple) and not all(map(np.isscalar, value)):
        return np.concatenate([_rows(item, grid) for item in value])
    array = np.asarray(value).astype(float, casting="safe", copy=False)
    return np.broadcast_to(array, np.broadcast_shapes(array.shape, grid)).reshape(-1, *grid)


def _windows(values: Array, one_number: bool) -> Iterator[Window]:
    """A few points at an ordinary place, and a few on the flank of the function's peak."""
    grid, size = values.shape, np.abs(values)
    corners: list[Any] = [[3 * n // 10 for n in grid]]
    if not one_number:
        with np.errstate(all="ignore"):
            size -= 0.4 * size.max()
        corners.append(np.unravel_index(np.abs(size, out=size).argmin(), grid))
    elif not size.any():  # a peak may have underflowed, and shows only near its top
        corners += [np.unravel_index(int(i), grid) for i in size.size * scatter((100,))]
    for corner in corners:
        starts = (max(0, min(i - 1, n - 3)) for i, n in zip(corner, grid, strict=True))
        yield tuple(slice(start, start + 3) for start in starts)
