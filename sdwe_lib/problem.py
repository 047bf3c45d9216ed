"""The equation, as the user poses it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from numpy.typing import ArrayLike

from . import checks, functions
from .checks import Array
from .domains import Domain
from .functions import PointFunction
from .inputs import Noise, State, StateFunction, initial

Data = Callable[[Array], Any] | ArrayLike | None


class _DefaultAlpha(float):
    """An alpha that nobody asked for, and that `dataclasses.replace` hands on all the same."""


@dataclass(frozen=True, eq=False)
class Problem:
    """u_tt + (α A + damping) u_t + stiffness u = f + force + g Ẇ, for 0 < t <= final_time.

    Parameters
    ----------
    domain : Box or Mesh
        It brings the operator A, which is −Δ on a box.
    alpha : float, optional
        The strong damping, >= 0. It is 1 by default, or 0 if `damping` is given.
    f : callable or float, optional
        f(u), f(x, u) or f(t, x, u), told apart by the number of required arguments. It acts point
        by point: x has the shape (d, *points), and u has the shape (samples, *points).
    noise : PowerNoise, SpectralNoise or KernelNoise, optional
        The covariance of W.
    u0, v0 : callable, float or array_like, optional
        A function of x, a number, or coefficients of shape (N,) or (samples, N); zero by default.
        An array is never values on a grid. Coefficients from a run on a box keep to their modes,
        and are cut off or continued by zeros.
    final_time : float, default 1
    damping : callable or float, optional
        A function of the array of A's eigenvalues, or a number.
    stiffness : callable, optional
        A function of the array of A's eigenvalues; by default those themselves.
    g : callable or float, optional
        The factor of the noise, in the same forms as f.
    force : callable, optional
        A function of a `State` that returns values at the points, of shape (samples, *points). It
        may use the velocity, the gradient and the whole field, and is added to f.

    Notes
    -----
    Every function must be pure: the same input gives the same value, and nothing else happens. It
    is called at times inside the run, from several threads, and also on a few trial states.

    Examples
    --------
    >>> sine_gordon = sdwe.Problem(
    ...     sdwe.Box(2),
    ...     damping=0.1,
    ...     f=lambda u: -np.sin(u),
    ...     noise=sdwe.PowerNoise(),
    ...     g=lambda u: 1 + np.sin(2 * u),
    ...     force=lambda s: -s.x[0] ** 2 * s.velocity,
    ... )
    >>> sine_gordon.alpha
    0.0
    """

    domain: Domain
    alpha: float = None  # type: ignore[assignment]
    f: Callable[..., Any] | float | None = None
    noise: Noise | None = None
    u0: Data = None
    v0: Data = None
    final_time: float = 1.0
    _: KW_ONLY
    damping: Callable[[Array], Any] | float | None = None
    stiffness: Callable[[Array], Any] | None = None
    g: Callable[..., Any] | float | None = None
    force: Callable[[State], Any] | None = None

    def __post_init__(self) -> None:
        self._check_kinds()
        for name in ("f", "g"):
            if getattr(self, name) is not None:
                PointFunction.bound(name, getattr(self, name))
        for name in ("damping", "stiffness"):
            functions.warn_unless_of_eigenvalues(name, getattr(self, name))
        values: dict[str, Any] = {
            "alpha": self._alpha(),
            "final_time": checks.real("final_time", self.final_time, "> 0"),
        }
        if self.damping is not None and not callable(self.damping):
            values["damping"] = checks.real("damping", self.damping, ">= 0")
        for name in ("u0", "v0"):
            if (data := getattr(self, name)) is not None and not callable(data):
                values[name] = initial.checked(name, data, self.domain)
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _check_kinds(self) -> None:
        if not isinstance(self.domain, Domain):
            raise checks.refusal("domain", "a Box or a Mesh", self.domain)
        if not isinstance(self.noise, Noise | None):
            allowed = "a PowerNoise, a SpectralNoise, a KernelNoise or None"
            raise checks.refusal("noise", allowed, self.noise)
        if self.g is not None and self.noise is None:
            raise ValueError("g multiplies the noise, and there is none; add noise=PowerNoise()")
        if self.force is not None:
            StateFunction.bound("force", self.force)
        if self.stiffness is not None and not callable(self.stiffness):
            allowed = (
                "a function of the eigenvalues, such as lambda lam: c**2 * lam for a wave speed c, "
                "or lambda lam: lam + m**2 for a spring"
            )
            raise checks.refusal("stiffness", allowed, self.stiffness)

    def _alpha(self) -> float:
        if self.damping is None and isinstance(self.alpha, _DefaultAlpha | None):
            return _DefaultAlpha(1)
        if isinstance(self.alpha, _DefaultAlpha):
            checks.warn(
                "alpha = 1 is the default of the problem that this one was copied from, and adds "
                "strong damping to your damping. Pass alpha=0 to remove it, or alpha=1 to keep it",
                checks.InputWarning,
            )
        return 0.0 if self.alpha is None else checks.real("alpha", self.alpha, ">= 0")
