"""The picture of a convergence study, with guides for its slopes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle, product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from .. import checks
from ..checks import Array
from .style import FIELD_STYLE, SCHEME_STYLE, SPARE_STYLES, axes_or_new, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_convergence(
    study: xr.Dataset,
    *,
    slopes: Sequence[float] | Mapping[tuple[str, str], float] = (),
    quantity: str | Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Errors with their 95% intervals, against the step size or the number of modes.

    Parameters
    ----------
    study : Dataset
        The result of a convergence study.
    slopes : sequence of float, or mapping
        Orders, each drawn as a dotted guide along the curve whose order is nearest. A mapping such
        as {("lie", "v"): 0.25} names the curves instead.
    quantity : str or sequence of str, optional
        Observables whose weak errors are drawn, by their size, in place of the fields' errors. An
        interval that holds zero runs off the foot of the axes.
    ax : Axes, optional
        Where to draw, by default in a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> problem = sdwe.Problem(sdwe.Box(1), noise=sdwe.PowerNoise())
    >>> study = sdwe.space_convergence(problem, [4, 8, 16], 128, steps=1)
    >>> sdwe.plot_convergence(study, slopes=[1.5, 0.5]).get_xlabel()
    'modes $N$'
    """
    curves = _curves(study, quantity)
    guides = _guides(curves, slopes)
    ax, in_time = axes_or_new(ax), "step_size" in study.coords
    schemes, parts = (list(dict.fromkeys(names)) for names in zip(*curves, strict=True))
    spare = cycle(SPARE_STYLES)
    styles = {name: SCHEME_STYLE.get(name) or next(spare) for name in schemes}
    if quantity is None:
        names, markers = {part: f"${part}$" for part in parts}, FIELD_STYLE
    else:
        names = {part: plain(part) for part in parts}
        markers = {part: {"marker": shape} for part, shape in zip(parts, cycle("D^vP"))}
    for (scheme, part), (x, error, low, high, _) in curves.items():
        label = f"{scheme.upper() if scheme in SCHEME_STYLE else plain(scheme)}, {names[part]}"
        style = styles[scheme] | markers[part]
        ax.errorbar(x, error, [error - low, high - error], label=label, capsize=2, **style)
    ax.set_xscale("log", base=2)
    ax.set_yscale("log" if any((c.error > 0).any() for c in curves.values()) else "linear")
    for (scheme, part), slope in guides:
        text = f"{names[part]}: {slope:.3g}" if len(parts) > 1 else f"{slope:.3g}"
        others = [curve for key, curve in curves.items() if key != (scheme, part)]
        power = slope if in_time else -slope
        _draw_guide(ax, curves[scheme, part], others, power, text, styles[scheme].get("color"))
    ax.set_xlabel("step size $k$" if in_time else "modes $N$")
    ax.set_ylabel("root-mean-square $L^2$ error" if quantity is None else "size of the weak error")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, frameon=False)
    return ax


class _Curve(NamedTuple):
    """The levels that have an error, from the coarsest to the finest."""

    x: Array
    error: Array
    low: Array
    high: Array
    order: float


def _curves(study: Any, quantity: Any) -> dict[tuple[str, str], _Curve]:
    """One curve for each scheme and field, or for each scheme and quantity."""
    prefix, part = ("", "field") if quantity is None else ("weak_", "quantity")
    if not isinstance(study, xr.Dataset) or prefix + "error" not in study:
        allowed = "a result of a convergence study" + (prefix and " that was made with observe=")
        raise checks.refusal("study", allowed, study)
    level, axis = ("steps", "step_size") if "step_size" in study.coords else ("modes", "modes")
    dims = "scheme", part, level
    study = study[[name for name in study.data_vars if str(name).startswith(prefix)]]
    study = study.expand_dims([name for name in dims if name not in study.dims])
    study = study.squeeze([d for d, n in study.sizes.items() if n == 1 and d not in dims])
    if extra := [name for name in study[prefix + "error"].dims if name not in dims]:
        raise ValueError(f"study holds several studies along {extra[0]!r}; pick one with sel")
    parts = study[part].values.tolist()
    if quantity is not None:
        if unknown := [q for q in checks.several("quantity", quantity) if q not in parts]:
            raise checks.refusal("quantity", "one of " + ", ".join(map(repr, parts)), unknown[0])
        parts = checks.several("quantity", quantity)

    curves = {}
    for scheme, name in product(study["scheme"].values.tolist(), parts):
        line = study.sel({"scheme": scheme, part: name}).sortby(level)
        line = line.isel({level: line[prefix + "error"].notnull().values})
        error = line[prefix + "error"]
        low, high = (line.get(f"{prefix}error_{end}", error).values for end in ("low", "high"))
        low, high = np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)  # of the size
        order = np.ravel(line.get(prefix + "order", np.nan))
        x = np.broadcast_to(line[axis].values, error.shape).astype(float)
        if len(x):
            curves[scheme, name] = _Curve(x, np.abs(error.values), low, high, float(order[0]))
    if not curves:
        raise ValueError("study holds no error to draw: all are NaN")
    return curves


def _guides(
    curves: dict[tuple[str, str], _Curve], slopes: Any
) -> list[tuple[tuple[str, str], float]]:
    """Each slope, with the key of the curve that it belongs to."""
    if isinstance(slopes, Mapping):
        for key in slopes.keys() - curves.keys():
            allowed = "one of the study's curves, " + ", ".join(map(repr, curves))
            raise checks.refusal("each key of slopes", allowed, key)
        return [(key, checks.real("each slope", slope)) for key, slope in slopes.items()]
    keys, orders = list(curves), np.array([curve.order for curve in curves.values()])
    orders = np.nan_to_num(orders, nan=np.inf)
    return [(keys[abs(orders - s).argmin()], s) for s in checks.reals("slopes", slopes).ravel()]


def _draw_guide(
    ax: Axes, curve: _Curve, others: list[_Curve], power: float, text: str, color: Any
) -> None:
    """A multiple of x^power along the curve's three finest levels, on its emptier side."""
    x, error = (values[curve.error > 0][-3:] for values in (curve.x, curve.error))
    if len(x) < 2:
        return
    height = np.ptp(np.log(ax.get_ylim()))
    own = np.log(error / x**power)
    gaps = np.array([np.inf, -np.inf])  # to the other curves, in the logarithm
    for other, (position, value) in product(others, zip(x, error, strict=True)):
        gaps = np.r_[gaps, np.log(other.error[(other.x == position) & (other.error > 0)] / value)]
    room_above, room_below = gaps[gaps >= 0].min(), -gaps[gaps <= 0].max()
    above = room_below < min(room_above, 0.12 * height)
    level = own.max() + 0.022 * height if above else own.min() - 0.022 * height
    ends = x[[0, -1]]
    guide = np.exp(level) * ends**power
    ax.plot(ends, guide, ":", color=color, linewidth=1.2)
    anchor = np.sqrt(x[-2] * x[-1])  # between two levels, clear of their intervals
    left = above == (power > 0)  # the label leans away from the line
    ax.annotate(
        text,
        (anchor, np.exp(level) * anchor**power),
        (-1 if left else 1, 1 if above else -2),
        textcoords="offset points",
        horizontalalignment="right" if left else "left",
        verticalalignment="bottom" if above else "top",
        color=color,
        fontsize="small",
    )
