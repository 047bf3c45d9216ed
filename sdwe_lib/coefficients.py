"""The paper's coefficients in the paper's terms: the oscillator with κ = λ and δ = αλ."""

import inspect
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Array
from .method import SCHEMES, Oscillator, Scheme, Weights, mode_last


def semigroup(eigenvalues: ArrayLike, alpha: ArrayLike, t: ArrayLike) -> Array:
    """[[S1, S2], [S3, S4]] = exp(t [[0, 1], [−λ, −αλ]]), of shape (..., 2, 2).

    Overdamped, critical, oscillating and undamped modes all work.

    Parameters
    ----------
    eigenvalues, alpha, t : array_like
        Each >= 0. They broadcast against each other.

    Examples
    --------
    >>> sdwe.semigroup(4, 0, np.pi / 4).round(12) + 0  # a quarter of a period
    array([[ 0. ,  0.5],
           [-2. ,  0. ]])
    """
    mode, time = _mode(eigenvalues, alpha, t, "t", ">= 0")
    return mode.semigroup(time)


def convolution_covariance(eigenvalues: ArrayLike, alpha: ArrayLike, step: ArrayLike) -> Array:
    """Covariance of (η, η̂) = ∫ (S2, S4)(step − s) dβ(s) for unit noise, of shape (..., 2, 2).

    Parameters
    ----------
    eigenvalues, alpha, step : array_like
        Each >= 0. They broadcast against each other.

    Examples
    --------
    >>> sdwe.convolution_covariance(0, 0, 3).round(12)  # of ∫β and β
    array([[9. , 4.5],
           [4.5, 3. ]])
    """
    mode, time = _mode(eigenvalues, alpha, step, "step", ">= 0")
    return mode.covariance(time)


def scheme_weights(
    scheme: str | Scheme, eigenvalues: ArrayLike, alpha: ArrayLike, step: ArrayLike
) -> Weights:
    """The `Weights` of one step of a scheme.

    Parameters
    ----------
    scheme : str or callable
        As for `solve`.
    eigenvalues, alpha, step : array_like
        They broadcast against each other. The step must be > 0.

    Examples
    --------
    >>> sdwe.scheme_weights("etd1", 0, 0, 2).force.round(12)
    array([2., 2.])
    """
    return named("scheme", scheme).function(*_mode(eigenvalues, alpha, step, "step", "> 0"))


class NamedScheme(NamedTuple):
    name: str
    function: Scheme

    def for_steps(self, mode: Oscillator, step: float) -> Weights:
        """Its weights, checked, with the mode on the last axis as the step takes them."""
        weights = self.function(mode, step)
        if not isinstance(weights, Weights):
            raise checks.refusal(f"the result of the scheme {self.name}", "a Weights", weights)
        if weights.reuse and weights.correction is None:
            raise ValueError(f"the scheme {self.name} needs a correction, whose force it can reuse")
        moved = {}
        for name, value in weights._asdict().items():
            if value is not None or name in ("matrix", "force"):
                title = f"the {name} of the scheme {self.name}"
                array, tail = checks.reals(title, value), (2, 2) if name == "matrix" else (2,)
                shape = (*mode.stiffness.shape, *tail)
                if array.shape not in (shape, tail):
                    raise checks.refusal(title, f"of shape {shape}", array.shape)
                moved[name] = mode_last(np.broadcast_to(array, shape))
        return weights._replace(**moved)


def named(argument: str, scheme: Any) -> NamedScheme:
    """A scheme given by its name or as a function."""
    if callable(scheme):
        try:
            inspect.signature(scheme).bind("mode", "step")
        except (TypeError, ValueError):
            raise checks.refusal(argument, "a function scheme(mode, step)", scheme) from None
        name = getattr(scheme, "__name__", type(scheme).__name__).strip("<>")
        return NamedScheme(f"own {name}" if name in SCHEMES else name, scheme)
    try:
        name = checks.choice(argument, scheme, SCHEMES)
    except ValueError as error:
        raise ValueError(str(error).replace("; got", ", or a function; got", 1)) from None
    return NamedScheme(name, SCHEMES[name])


def _mode(
    eigenvalues: ArrayLike, alpha: ArrayLike, t: ArrayLike, name: str, bound: str
) -> tuple[Oscillator, Array]:
    time = checks.reals(name, t, bound)
    lam, alpha, _ = checks.together(
        eigenvalues=checks.reals("eigenvalues", eigenvalues, ">= 0"),
        alpha=checks.reals("alpha", alpha, ">= 0"),
        **{name: time},
    )
    return Oscillator(lam, alpha * lam), time
