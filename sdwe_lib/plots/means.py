"""The picture of a mean with its interval."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import xarray as xr

from .. import checks
from ..results import Result, as_dataset, mean, time_average
from .style import axes_or_new, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_mean(
    result: Result,
    name: str | None = None,
    *,
    burn_in: float | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """The `mean` of one variable in its 95% interval, along the one dimension that is left.

    Parameters
    ----------
    result : Dataset or DataArray
        As for `mean`.
    name : str, optional
        The variable, if there are several.
    burn_in : float, optional
        Draw the `time_average` from then on too, if the dimension left is the time, and otherwise
        in the mean's place.
    ax : Axes, optional
        Where to draw, by default in a new figure.
    **style
        Keywords for the curve, such as `label` and `color`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> problem = sdwe.Problem(sdwe.Box(1), noise=sdwe.PowerNoise())
    >>> run = sdwe.solve(problem, 16, 8, samples=50, times="all")
    >>> sdwe.plot_mean(sdwe.energy(run)).get_ylabel()
    'energy'
    """
    result = _one_variable(as_dataset(result), name)
    (key,) = result.data_vars
    others = [dim for dim, size in result.sizes.items() if dim != "sample" and size > 1]
    in_place = burn_in is not None and others != ["time"]
    summary = time_average(result, burn_in) if burn_in is not None and in_place else mean(result)
    along = [dim for dim in summary.dims if summary.sizes[dim] > 1] or list(summary.dims)[:1]
    if len(along) != 1:
        raise ValueError(
            f"a curve needs one dimension beside the samples, and {key} has {along}; "
            "select with sel or isel"
        )

    ax, x = axes_or_new(ax), summary[along[0]].values
    centre, low, high = (values.values.ravel() for values in summary.data_vars.values())
    style = {"label": "time average" if in_place else "mean"} | style
    if len(x) == 1 or x.dtype.kind not in "iuf":
        ax.errorbar(x, centre, [centre - low, high - centre], fmt="o", capsize=2, **style)
    else:
        (curve,) = ax.plot(x, centre, **style)
        ax.fill_between(x, low, high, color=curve.get_color(), alpha=0.25, linewidth=0)
    if burn_in is not None and not in_place:
        level, least, most = (v.item() for v in time_average(result, burn_in).data_vars.values())
        span = [x[x >= burn_in].min(), x.max()]
        ax.plot(span, [level, level], "-", color="black", linewidth=1, label="time average")
        ax.fill_between(span, least, most, color="black", alpha=0.25, linewidth=0, zorder=2)
    ax.set(xlabel="$t$" if along == ["time"] else plain(str(along[0])), ylabel=plain(str(key)))
    if len(ax.get_legend_handles_labels()[1]) > 1:
        ax.legend()
    return ax


def _one_variable(result: xr.Dataset, name: str | None) -> xr.Dataset:
    names = list(result.data_vars)
    if name not in names and (name is not None or len(names) != 1):
        raise checks.refusal("name", "one of " + ", ".join(map(repr, names)), name)
    return result[[names[0] if name is None else name]]
