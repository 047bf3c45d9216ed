"""Everything that one eigenmode, u'' + αλ u' + λ u = forcing, contributes to a step.

The textbook formulas divide by the gap between the roots of z² − αλz + λ and subtract nearly
equal exponentials. Nothing here does. The semigroup has a closed form without cancellation, and
each integral of it comes from a step so short that a Taylor series is exact to rounding, doubled
until it has the length that was asked for.
"""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import legendre, polynomial
from numpy.typing import ArrayLike
from scipy.special import exprel

from . import checks
from .checks import Array

# With (αλ + √λ) h <= 1, both are exact to rounding on a step of length h.
_TAYLOR_TERMS = 22
_NODES, _WEIGHTS = legendre.leggauss(10)


def semigroup(eigenvalues: ArrayLike, alpha: ArrayLike, t: ArrayLike) -> Array:
    """[[S1, S2], [S3, S4]] = exp(t [[0, 1], [−λ, −αλ]]), of shape (..., 2, 2).

    The arguments broadcast. Overdamped, critical, oscillating and undamped modes all work.
    """
    return _semigroup(*arguments(eigenvalues, alpha, t, "t"))


def convolution_covariance(eigenvalues: ArrayLike, alpha: ArrayLike, step: ArrayLike) -> Array:
    """Covariance of (η, η̂) = ∫ (S2, S4)(step − s) dβ(s) for unit noise, of shape (..., 2, 2)."""
    lam, damping, k = arguments(eigenvalues, alpha, step, "step")
    covariance = noise_covariance(lam, damping, k)[..., :2, :2].copy()
    # S4 = S2', so the cross term has a closed form, which keeps its digits as it decays to zero.
    covariance[..., 0, 1] = covariance[..., 1, 0] = _semigroup(lam, damping, k)[..., 0, 1] ** 2 / 2
    return covariance


def noise_covariance(lam: Array, alpha: ArrayLike, step: ArrayLike, pairs: bool = False) -> Array:
    """Covariance of (η, η̂, ζ), with ζ the time integral of η, of shape (..., 3, 3).

    With `pairs`, of shape (N, N, 3, 3): mode i against mode j, both driven by one Brownian motion.
    """
    lam, alpha, step = np.broadcast_arrays(lam, alpha, step)
    left, right = (np.s_[:, None], np.s_[None, :]) if pairs else (np.s_[...], np.s_[...])
    h, series, doublings = _short_step(lam, alpha, step)
    kernels = (series * h, polynomial.polyder(series), polynomial.polyint(series) * h**2)
    values = np.stack([polynomial.polyval((_NODES + 1) / 2, c) for c in kernels], axis=-2)
    values *= np.sqrt(h[..., None, None] * _WEIGHTS / 2)
    covariance = values[left] @ values[right].mT
    for _, (s, p1, _) in zip(range(doublings), _doubled(lam, alpha, h, series), strict=False):
        flow = np.zeros((*lam.shape, 3, 3))  # carries (u, v, ∫u) over the second half
        flow[..., :2, :2] = s
        flow[..., 2, :] = np.stack([s[..., 0, 1] + alpha * lam * p1, p1, np.ones_like(p1)], -1)
        covariance += flow[left] @ covariance @ flow[right].mT
    return covariance


def response_integrals(lam: Array, alpha: Array, step: Array) -> tuple[Array, Array]:
    """P1 = ∫ S2 and P2 = ∫ P1 over [0, step]: how u answers a constant force, and a ramp."""
    h, series, doublings = _short_step(lam, alpha, step)
    levels = _doubled(lam, alpha, h, series)
    for _ in range(doublings + 1):
        _, p1, p2 = next(levels)
    return p1, p2


def arguments(eigenvalues: ArrayLike, alpha: ArrayLike, t: ArrayLike, name: str) -> list[Array]:
    """λ, α and the time called `name`, checked and broadcast."""
    arrays = [
        checks.reals("eigenvalues", eigenvalues, "> 0"),
        checks.reals("alpha", alpha, ">= 0"),
        checks.reals(name, t, ">= 0"),
    ]
    try:
        return list(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = [array.shape for array in arrays]
        raise checks.refusal(f"eigenvalues, alpha and {name}", "broadcastable", shapes) from None


def _semigroup(lam: Array, alpha: Array, t: Array) -> Array:
    out = np.empty((*lam.shape, 4))
    decay = alpha * lam / 2
    overdamped = alpha * decay >= 2
    for mask, regime in ((overdamped, _overdamped), (~overdamped, _oscillating)):
        if mask.any():
            s1, s2, s4 = regime(lam[mask], decay[mask], t[mask])
            out[mask] = np.stack([s1, s2, -lam[mask] * s2, s4], axis=-1)
    return out.reshape(*lam.shape, 2, 2)


def _overdamped(lam: Array, decay: Array, t: Array) -> tuple[Array, Array, Array]:
    half_gap = np.sqrt(np.maximum(decay**2 - lam, 0))
    fast = decay + half_gap
    slow = lam / fast  # the roots' product is λ; decay − half_gap would cancel
    s2 = np.exp(-slow * t) * t * exprel(-2 * half_gap * t)
    return np.exp(-slow * t) + slow * s2, s2, np.exp(-fast * t) - slow * s2


def _oscillating(lam: Array, decay: Array, t: Array) -> tuple[Array, Array, Array]:
    omega = np.sqrt(np.maximum(lam - decay**2, lam * 1e-32))
    # A phase of 10⁶ radians would lose ten digits to rounding. Split it into a product of two
    # short numbers, which is exact, and a small remainder.
    head, t_head = _leading_bits(omega), _leading_bits(t)
    tail = np.where(omega > decay, (lam - head**2 - decay**2) / (omega + head), omega - head)
    turn = np.exp(1j * head * t_head) * np.exp(1j * (head * (t - t_head) + tail * t) - decay * t)
    s2 = turn.imag / omega
    return turn.real + decay * s2, s2, turn.real - decay * s2


def _leading_bits(x: Array) -> Array:
    """x rounded to 26 bits (Veltkamp's splitting)."""
    scaled = x * (2**27 + 1)
    return scaled - (scaled - x)


def _short_step(lam: Array, alpha: Array, step: Array) -> tuple[Array, Array, int]:
    """h = step / 2ⁿ, the Taylor coefficients of τ ↦ S2(hτ) / h, and n."""
    doublings = int(np.ceil(np.log2(np.max(step * (alpha * lam + np.sqrt(lam)), initial=1.0))))
    h = np.asarray(step / 2.0**doublings)
    friction, spring = alpha * lam * h, lam * h**2
    series = np.zeros((_TAYLOR_TERMS, *lam.shape))
    series[1] = 1
    for n in range(2, _TAYLOR_TERMS):
        series[n] = -(friction * series[n - 1] + spring * series[n - 2] / (n - 1)) / n
    return h, series, doublings


def _doubled(
    lam: Array, alpha: Array, h: Array, series: Array
) -> Iterator[tuple[Array, Array, Array]]:
    """S, P1 and P2 at h, 2h, 4h, … S is evaluated afresh, since squaring it would lose digits."""
    p1, p2 = (h ** (n + 1) * polynomial.polyint(series, n).sum(axis=0) for n in (1, 2))
    while True:
        s = _semigroup(lam, alpha, h)
        yield s, p1, p2
        s1, s2 = s[..., 0, 0], s[..., 0, 1]
        p1, p2 = (1 + s1) * p1 + s2**2, (1 + s1) * p2 + (h + s2) * p1
        h = np.asarray(2 * h)
