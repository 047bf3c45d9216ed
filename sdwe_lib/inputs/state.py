"""The state that forces and observables see, and the trials of a function of it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from .. import checks, functions
from ..checks import Array
from ..domains import Basis
from ..functions import UserFunction, fingerprints

Returns = Literal["points", "a number", "anything"]

# Errors in reading a state that have nothing to do with its values.
_MISREAD = "for axis 1 with size|a place must|outside the domain|integrate takes|must be one of"
_AT_POINTS = (
    "Those are values at the points, as s.values and s.velocity are; s.u and s.v are coefficients. "
    "A number for each sample needs an axis for each of the points', as in s.at(0.5)[:, None]"
)


@dataclass(frozen=True, eq=False)
class State:
    """Some samples of the solution at one time: the argument of a force or of an observable.

    Whatever it offers is computed when first asked for. Its arrays are read-only, and have the
    samples on their first axis. The points are unevenly spaced and move with the number of modes,
    so use `at` and `integrate`, and do not index them or take a plain mean.

    Attributes
    ----------
    t : float
        The time.
    u, v : ndarray, shape (samples, N)
        The coefficients of the displacement and of the velocity.

    Examples
    --------
    >>> problem = sdwe.Problem(sdwe.Box(1), alpha=0, u0=lambda x: np.sin(np.pi * x[0]))
    >>> observe = {"middle": lambda s: s.at(0.5), "size": lambda s: s.integrate(s.values**2)}
    >>> run = sdwe.solve(problem, 4, 1, observe=observe)
    >>> round(run["middle"].item(), 6), round(run["size"].item(), 6)
    (-1.0, 0.5)
    """

    t: float
    u: Array
    v: Array
    _basis: Basis = field(repr=False)
    _labels: Sequence[int] = field(default=(), repr=False)
    _known: dict[str, Array] = field(default_factory=dict, init=False, repr=False)

    @property
    def sample(self) -> Any:
        """The indices of these samples in the run, of shape (samples,)."""
        return np.array(self._labels, int)

    @property
    def eigenvalues(self) -> Array:
        """Those of A, of shape (N,)."""
        return _read_only(self._basis.eigenvalues)

    @property
    def x(self) -> Array:
        """The quadrature points, of shape (d, *points)."""
        return self._basis.points

    @property
    def values(self) -> Array:
        """u at those points, of shape (samples, *points)."""
        return self._once("values", self.evaluate, self.u)

    @property
    def velocity(self) -> Array:
        """v at those points, of shape (samples, *points)."""
        return self._once("velocity", self.evaluate, self.v)

    @property
    def gradient(self) -> Array:
        """∇u at those points, of shape (d, samples, *points)."""
        return self._once("gradient", self._basis.gradient, self.u)

    def evaluate(self, coefficients: Any) -> Array:
        """Coefficients (samples, N) as values at the points. Au is that of eigenvalues * u."""
        if np.shape(coefficients) not in (self.u.shape, self.u.shape[1:]):
            allowed = f"of shape {self.u.shape}, as s.u is"
            raise checks.refusal("the coefficients to evaluate", allowed, np.shape(coefficients))
        return self._basis.evaluate(np.broadcast_to(coefficients, self.u.shape))

    def at(self, *position: float, field: str = "u") -> Array:
        """u, or with field="v" the velocity, at one place. Of shape (samples,)."""
        coefficients = getattr(self, checks.choice("field", field, ("u", "v")))
        return coefficients @ self._functions_at(position)

    def delta(self, *position: float) -> Array:
        """A unit load at one place, as values of shape (1, *points): Σ φ_j(position) φ_j(x)."""
        return self._basis.evaluate(self._functions_at(position)[None])

    def integrate(self, values: Any) -> Array:
        """The integral over the domain of values at the points, of shape (samples,)."""
        weights = self._basis.weights
        if np.shape(values) == self.u.shape and self.u.shape[1:] != weights.shape:
            raise ValueError(
                "integrate takes values at the points x, and u and v are coefficients. Use "
                "s.values and s.velocity; or, since the modes are orthonormal, (s.v**2).sum(axis=1)"
            )
        values = checks.returned("the integrand", values, (len(self.u), *weights.shape), _AT_POINTS)
        return values.reshape(len(self.u), -1) @ weights.ravel()

    def _once(self, name: str, compute: Callable[[Array], Array], coefficients: Array) -> Array:
        if name not in self._known:  # cached_property would make all threads share one lock
            self._known[name] = _read_only(compute(coefficients))
        return self._known[name]

    def _functions_at(self, position: Any) -> Array:
        place, d = checks.reals("a place", position).ravel(), len(self._basis.points)
        if len(place) != d:
            raise checks.refusal("a place", f"{d} coordinate(s) on this domain", place.tolist())
        return self._basis.functions_at(place)


def state_of(t: float, coefficients: Array, basis: Basis, labels: Sequence[int]) -> State:
    """From an array (samples, 2, N), which a user's function must not be able to change."""
    safe = _read_only(coefficients)
    return State(t, safe[:, 0], safe[:, 1], basis, labels)


def trial_state(t: float, basis: Basis, labels: Sequence[int], rows: Sequence[int] = (0,)) -> State:
    """Some rows of a fixed state of moderate size, in which no two samples are alike."""
    modes = len(basis.eigenvalues)
    coefficients = fingerprints.scatter_quickly((len(labels), 2, modes))[list(rows)] - 0.4
    return state_of(t, coefficients / np.arange(1, modes + 1), basis, [labels[i] for i in rows])


@dataclass(frozen=True, eq=False)
class _FlatState(State):
    """Its fields are constant, so that all features are the function's own. It notes its use."""

    _read: set[str] = field(default_factory=set)
    _integrands: list[Array] = field(default_factory=list)

    def __getattribute__(self, name: str) -> Any:
        super().__getattribute__("_read").add(name)
        return super().__getattribute__(name)

    def _once(self, name: str, compute: Callable[[Array], Array], coefficients: Array) -> Array:
        return np.full_like(compute(coefficients), 0.4)

    def integrate(self, values: Any) -> Array:
        self._integrands.append(np.broadcast_to(values, (1, *self._basis.grid)))
        return super().integrate(values)


@dataclass(frozen=True)
class StateFunction(UserFunction):
    """A force, an observable, or a quantity of which a mean is taken."""

    returns: Returns = "anything"  # for each sample
    reads: frozenset[str] = frozenset({"t", "sample"})  # what it may depend on, of a state
    shape: tuple[int, ...] | None = None  # of one sample's value; None if only the run can tell

    @classmethod
    def bound(cls, name: str, function: Any, returns: Returns = "anything") -> Self:
        if not callable(function):
            raise checks.refusal(name, "a function of a state", function)
        return cls(name, function, "state", returns)

    def __call__(self, state: State) -> Array:
        values, samples = self.raw(state), len(state.u)
        if self.returns == "points":
            return checks.returned(self.name, values, (samples, *state._basis.grid), _AT_POINTS)
        if np.shape(values)[:1] != (samples,):
            raise ValueError(
                f"{self.name} must return a value, or an array of one shape, for each sample; got "
                f"shape {np.shape(values)} for {samples} samples. The first axis of a state's "
                "arrays counts the samples: keep it, as in (s.u**2).sum(axis=1)"
            )
        if self.returns == "a number" and (shape := np.shape(values)[1:]):
            raise ValueError(f"{self.name} must be one number for each sample; got shape {shape}")
        return checks.returned(self.name, values, np.shape(values))

    def shape_on(self, basis: Basis, t: float, label: int) -> tuple[int, ...] | None:
        """Of a sample's value; None if the function fails on a trial state but might not on others.

        The run may need it only after hours, so what would fail on any state is reported now.
        """
        try:
            with functions.silence():
                return self(trial_state(t, basis, [label])).shape[1:]
        except Exception as error:
            misspelt = isinstance(error, AttributeError | NameError | TypeError)
            if misspelt or str(error).startswith(self.name) or re.search(_MISREAD, str(error)):
                raise
        return None

    def tried(self, basis: Basis, times: Sequence[float], labels: Sequence[int]) -> Self:
        """The function, once it has passed the trials, and knowing what it reads and returns."""
        shape = self.shape_on(basis, times[0], labels[0])
        if len(labels) > 1:
            three = [labels[0], labels[-1], labels[-1]]
            functions.check_samples_apart(
                self.name, lambda rows: self(trial_state(times[0], basis, three, rows))
            )

        read: set[str] = set()

        def loads(rule: Basis) -> Array:
            """All that the function hands to the quadrature."""
            found = []
            for t in times:
                usual = trial_state(t, rule, labels[:1])
                flat = _FlatState(t, usual.u, usual.v, rule, labels[:1], read)
                values = self(flat)
                found += flat._integrands + [values] * (self.returns == "points")
            return np.concatenate([np.empty((0, *rule.grid)), *found])

        if functions.attempt(loads, basis) is None:
            return replace(self, shape=shape)
        if "x" in read:
            advice = "For a probe or a load at one place, use s.at or s.delta."
            functions.check_quadrature(self.name, loads, basis, advice)
        return replace(self, shape=shape, reads=frozenset(read))


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view
