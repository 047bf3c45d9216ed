"""Functions of a state, evaluated where the samples run, so that only their values are kept."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .. import checks
from ..checks import Array
from ..domains import Basis
from .state import Returns, State, StateFunction

# For each kind: its value before any state, and how a step of length k that ends at the time t
# adds to it, in which the quantity went from `before` to `now`.
_KINDS: dict[str, tuple[float, Callable[..., Array]]] = {
    "max": (-np.inf, lambda total, before, now, t, k: np.maximum(total, now)),
    "min": (np.inf, lambda total, before, now, t, k: np.minimum(total, now)),
    "integral": (0, lambda total, before, now, t, k: total + k * (before + now) / 2),
    "first": (np.inf, lambda total, before, now, t, k: np.fmin(total, np.where(now, t, np.inf))),
}


@dataclass(frozen=True)
class Running:
    """An observable that is gathered over every step, the first state included.

    Its value so far is stored at the run's `times`, and its memory does not grow with the steps.
    What happens between two steps is not seen, so a maximum is too low and a first time too late.

    Parameters
    ----------
    kind : {"max", "min", "integral", "first"}
        "integral" is over time, by the trapezoidal rule. "first" is the first time at which the
        quantity is true, and is inf until then.
    quantity : callable
        A function of a `State` that returns a value or an array for each sample.

    Examples
    --------
    >>> problem = sdwe.Problem(sdwe.Box(1), alpha=0, u0=lambda x: np.sin(np.pi * x[0]))
    >>> observe = {"crossing": sdwe.Running("first", lambda s: s.at(0.5) < -0.01)}
    >>> sdwe.solve(problem, 4, 100, observe=observe)["crossing"].item()
    0.51
    """

    kind: str
    quantity: Callable[[State], Any]

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", checks.choice("the kind of Running", self.kind, _KINDS))
        StateFunction.bound("the quantity of Running", self.quantity)


Observe = Mapping[str, Callable[[State], Any] | Running]


@dataclass(frozen=True)
class Observable(StateFunction):
    """A function of a state whose values are kept, as they are or gathered over the steps."""

    kind: str | None = None  # of a Running

    @classmethod
    def of(cls, name: str, given: Any, returns: Returns) -> Self:
        if isinstance(given, Running):
            return replace(cls.bound(name, given.quantity, returns), kind=given.kind)
        return cls.bound(name, given, returns)

    def gathered(self, so_far: Array | None, state: State, k: float) -> Array:
        """The total and the newest value, (samples, 2, …), after a step of length k to `state`."""
        now, (initial, add) = self(state), _KINDS[str(self.kind)]
        if self.kind == "first" and not ((now == 0) | (now == 1)).all():
            raise ValueError(
                f"{self.name} must be true or false to have a first time, as s.at(0.5) > 1 is"
            )
        total, before = (initial, now) if so_far is None else (so_far[:, 0], so_far[:, -1])
        return np.stack([add(total, before, now, state.t, k), now], axis=1)


def observables_of(
    observe: Any, returns: Returns, basis: Basis, times: Sequence[float], labels: Sequence[int]
) -> dict[str, Observable]:
    """Each after its trials, at some `times` at which it will be wanted."""
    if observe is None:
        return {}
    if not isinstance(observe, Mapping) or not observe:
        raise checks.refusal("observe", 'names with functions, as {"name": function}', observe)
    for name in observe:
        # netCDF reads these as paths of groups, and would fail only when the run is saved.
        if not isinstance(name, str) or name in ("", ".") or set(name) & set("/\0"):
            raise checks.refusal("each name in observe", "text without a slash", name)
    return {
        name: Observable.of(f"observe[{name!r}]", given, returns).tried(basis, times, labels)
        for name, given in observe.items()
    }
