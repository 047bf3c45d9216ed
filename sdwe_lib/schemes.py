"""The time-stepping schemes: a few weights for each mode, and one step that serves them all."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import checks, kernels
from .checks import Array
from .coefficients import arguments, response_integrals, semigroup


class Weights(NamedTuple):
    """X ← matrix X + force F(X) + noise, then X ← X + correction (F(X) − the first F).

    The noise is the exact stochastic convolution, or increment ΔW where `increment` is given.
    `matrix` has shape (..., 2, 2) and the others (..., 2).
    """

    matrix: Array
    force: Array
    correction: Array | None = None
    increment: Array | None = None


def aee(lam: Array, alpha: Array, k: Array) -> Weights:
    """The paper's accelerated exponential Euler scheme: X ← S(k) X + k S(k) F + ∫ S dW.

    Order min(1 + γ, 1) by Theorem 3.1, for one evaluation of f and two normals per mode.
    """
    s = semigroup(lam, alpha, k)
    return Weights(s, k[..., None] * s[..., 1])


def lie(lam: Array, alpha: Array, k: Array) -> Weights:
    """Linear implicit Euler, the paper's point of comparison: X ← (I + k𝒜)⁻¹ (X + k F + ΔW)."""
    adjugate = np.stack([1 + k * alpha * lam, k, -k * lam, np.ones_like(k)], axis=-1)
    inverse = adjugate.reshape(*k.shape, 2, 2) / (1 + k * lam * (alpha + k))[..., None, None]
    return Weights(inverse, k[..., None] * inverse[..., 1], increment=inverse[..., 1])


def etd1(lam: Array, alpha: Array, k: Array) -> Weights:
    """AEE with the weight ∫ S(s) ds in place of k S(k): exact for a constant F, at AEE's cost."""
    s = semigroup(lam, alpha, k)
    return Weights(s, np.stack([response_integrals(lam, alpha, k)[0], s[..., 0, 1]], axis=-1))


def etd2(lam: Array, alpha: Array, k: Array) -> Weights:
    """etd1, corrected with F at the predicted end point (Cox and Matthews' ETD2RK).

    Exact for an F that is linear in time. Order up to two, observed, for two evaluations of f.
    """
    s = semigroup(lam, alpha, k)
    p1, p2 = response_integrals(lam, alpha, k)
    return Weights(s, np.stack([p1, s[..., 0, 1]], -1), np.stack([p2 / k, p1 / k], -1))


SCHEMES = {"aee": aee, "lie": lie, "etd1": etd1, "etd2": etd2}


def scheme_weights(
    scheme: str, eigenvalues: ArrayLike, alpha: ArrayLike, step: ArrayLike
) -> Weights:
    """The weights of one step of a scheme. The arguments broadcast."""
    build = SCHEMES[checks.choice("scheme", scheme, SCHEMES)]
    return build(*arguments(eigenvalues, alpha, checks.reals("step", step, "> 0"), "step"))


def mode_last(weights: Weights) -> Weights:
    """The layout that `step` takes."""
    moved = [None if w is None else np.moveaxis(w, 0, -1).copy() for w in weights]
    return Weights._make(moved)


def step(state: Array, weights: Weights, force: Callable[[Array], Array], kick: Array) -> bool:
    """Advance `state` (samples, 2, N) in place. True if it is still finite.

    `force` maps u to P_N F(u), and the rows of `kick` are η, η̂ and, if needed, ΔW.
    """
    if weights.increment is not None:
        kick = weights.increment * kick[:, 2:]
    start = force(state[:, 0])
    finite = kernels.advance(state, weights.matrix, weights.force, start, kick)
    if finite and weights.correction is not None:
        state += weights.correction * (force(state[:, 0]) - start)[:, None]
        finite = np.isfinite(state).all()
    return bool(finite)
