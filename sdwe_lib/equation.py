"""A problem as arrays and functions in one basis. The `Problem` itself travels no further."""

from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from . import checks, functions, limits
from .checks import Array
from .domains import Basis, Modes
from .functions import PointFunction
from .inputs import PowerNoise, StateFunction, Terms, initial
from .method import Oscillator
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Equation:
    """u'' + δ u' + κ u = f + force + g dW, for each mode of the basis."""

    basis: Basis
    mode: Oscillator
    q: Array | None  # the noise's covariance: its eigenvalues (N,), or a matrix (N, N)
    terms: Terms
    description: dict[str, Any]  # the attributes of a result

    @property
    def has_noise(self) -> bool:
        return self.q is not None and bool(self.q.any())

    def coordinates(self) -> dict[str, Any]:
        """The labels of a result's modes. docs/formats.md describes them."""
        lam = self.basis.eigenvalues
        labels = {"mode": np.arange(1, len(lam) + 1), "eigenvalue": ("mode", lam)}
        for name in self.description.keys() & {"stiffness", "damping"}:
            labels[name] = "mode", getattr(self.mode, name)
        return labels | self.basis.coordinates()


def discretise(problem: Problem, basis: Basis) -> Equation:
    q = problem.noise.covariance(basis) if problem.noise else None
    return Equation(basis, oscillators(problem, basis), q, terms_of(problem), described(problem))


def checked(problem: Any) -> Problem:
    if not isinstance(problem, Problem):
        raise checks.refusal("problem", "a Problem", problem)
    return problem


def basis_for(problem: Any, modes: Any) -> Basis:
    """The problem's basis, if there is memory to work in it."""
    basis = checked(problem).domain.basis(modes)
    limits.fits(12 * prod(basis.grid) + 100 * prod(basis.modes), "ask for fewer modes")
    return basis


def oscillators(problem: Problem, basis: Basis) -> Oscillator:
    """Each mode's stiffness κ and damping δ. Nothing past this point knows α."""
    lam = basis.eigenvalues

    def of_eigenvalues(name: str, default: Array | float) -> Array:
        given = getattr(problem, name)
        if not callable(given):
            return np.broadcast_to(default if given is None else given, lam.shape)
        return checks.non_negative(name, functions.of_eigenvalues(name, given, lam), lam)

    damping = problem.alpha * lam + of_eigenvalues("damping", 0.0)
    return Oscillator(of_eigenvalues("stiffness", lam), damping)


def terms_of(problem: Problem) -> Terms:
    f, force, g = problem.f, problem.force, problem.g
    return Terms(
        None if f is None else PointFunction.bound("f", f),
        None if force is None else StateFunction.bound("force", force, "points"),
        None if g is None else PointFunction.bound("g", g),
    )


def initial_state(problem: Problem, basis: Basis, samples: int | None, **own: Modes) -> Array:
    """Coefficients of (u0, v0), of shape (1, 2, N), or (samples, 2, N) for random data.

    `own` gives, for u0 or v0, the modes of coefficients that are not those of the basis.
    """
    n, fields, rows = len(basis.eigenvalues), [], samples
    for name in ("u0", "v0"):
        data = initial.coefficients(name, getattr(problem, name), basis, own.get(name))
        if samples is None and data.shape == (1, n):
            data = data[0]
        if rows is None and data.ndim == 2:
            rows = len(data)
        if data.shape not in ((n,), (rows, n)):
            raise ValueError(
                f"{name} must be a function of x, a number, or coefficients of shape ({n},) or "
                f"({rows or 'samples'}, {n}), with rows for the samples; got shape {data.shape}"
            )
        fields.append(np.atleast_2d(data))
    return np.stack(np.broadcast_arrays(*fields), axis=1)


def described(problem: Problem) -> dict[str, Any]:
    """The problem in the types that every netCDF back end stores."""
    noise = problem.noise
    extras = {name: getattr(problem, name) for name in ("damping", "stiffness", "g", "force")}
    return {
        "domain": repr(problem.domain),
        "alpha": float(problem.alpha),
        "noise": repr(noise) if isinstance(noise, PowerNoise | None) else type(noise).__name__,
        "final_time": problem.final_time,
        **{name: _describe(getattr(problem, name)) for name in ("f", "u0", "v0")},
        **{name: _describe(value) for name, value in extras.items() if value is not None},
    }


def _describe(value: Any) -> str:
    if callable(value):
        return str(getattr(value, "__name__", type(value).__name__))
    return f"coefficients of shape {value.shape}" if np.ndim(value) else str(value)
