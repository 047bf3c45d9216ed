"""Means over samples and over time, with 95% intervals. docs/statistics.md has their coverage."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import betaincinv, stdtrit

from .. import checks
from ..checks import Array
from .labels import CARRIED
from .repeats import repeated

_TAIL = 0.025
_ENOUGH = 32  # independent pieces; more would narrow an interval by 4% at most
_FEWEST, _TRUSTED = 4, 8  # pieces of a lone path: for an interval, and for no warning
_CELLS = 8  # to a piece, for judging whether the path forgets within one
_FORGOTTEN = 0.3  # the correlation of neighbouring cells; that of pieces is then about 0.03
_FALSE_ALARM = 1e-5  # nominally, for each comparison of a path's start with its end
_NEGLIGIBLE = 1e-6  # of a variable's largest value: a path that moves less has come to rest

Result = xr.Dataset | xr.DataArray


def mean(result: Result) -> xr.Dataset:
    """The mean of each variable NAME over the samples, from NAME_low to NAME_high at 95%.

    The interval allows for skewness, and is exact for an indicator, a variable of zeros and ones.
    It is NaN for one sample, or where other values are all equal.

    Parameters
    ----------
    result : Dataset or DataArray
        Anything with the dimension `sample`. NaN values are left out. So are, with a warning,
        samples that repeat others, as in two runs of one seed.

    Returns
    -------
    Dataset
        Over the other dimensions. Its attribute `samples`, and each variable's, counts those used.

    Examples
    --------
    >>> problem = sdwe.Problem(sdwe.Box(1), noise=sdwe.PowerNoise())
    >>> run = sdwe.solve(problem, 4, 1, samples=400, observe={"up": lambda s: s.u[:, 0] > 0})
    >>> chance = sdwe.mean(run)
    >>> chance.samples, chance.up_low.item() < 0.5 < chance.up_high.item()
    (400, True)
    """
    result = as_dataset(result)
    if "sample" not in result.dims and "sample" not in result.coords:
        raise ValueError(f"result has no samples to average; its dimensions are {[*result.dims]}")
    return _summarised(result, ["sample"], lambda _, x: _interval(x, _is_indicator(x)))


def time_average(result: Result, burn_in: float) -> xr.Dataset:
    """As `mean`, but also over the stored times from `burn_in` on, by the trapezoidal rule.

    Each of many paths gives one independent average. A few are cut into pieces that are long
    beside their memory. A lone path that is too short for this gets a warning, and at worst a
    NaN interval. Values that plainly have not settled by `burn_in` get a warning too.

    Parameters
    ----------
    result : Dataset or DataArray
        As for `mean`, with the dimension `time`.
    burn_in : float
        The time at which the average starts.

    Returns
    -------
    Dataset
        As from `mean`, without `time`.

    Examples
    --------
    >>> problem = sdwe.Problem(sdwe.Box(1), noise=sdwe.PowerNoise(), final_time=20)
    >>> run = sdwe.solve(problem, 1, 200, samples=50, times="all")
    >>> square = sdwe.time_average(run.v**2, burn_in=5)
    >>> round(square.v.item(), 2)  # 1 / 2π²
    0.05
    """
    result, burn_in = as_dataset(result), checks.real("burn_in", burn_in)
    if "time" not in result.indexes:
        raise ValueError('a time average needs the dimension "time", with its labels')
    times = checks.reals("the stored times", result["time"].values)
    if (np.diff(times) <= 0).any():
        raise ValueError(
            'the stored times must increase; use sortby("time").drop_duplicates("time")'
        )
    first = np.searchsorted(times, burn_in - 1e-12 * abs(burn_in))
    if len(times) - first < 2:
        raise ValueError(
            f"a time average needs two stored times from burn_in = {burn_in:g} on, and there are "
            f"{len(times) - first}. Lower burn_in, raise the problem's final_time, or pass "
            'times="all" to solve'
        )
    warnings: list[str] = []

    def summary(name: Hashable, values: Array) -> Array:
        sizes = abs(result[name].values.astype(float))
        rest = _NEGLIGIBLE * sizes.max(where=np.isfinite(sizes), initial=0)
        return _over_time(name, values, times[first:], rest, warnings)

    averages = _summarised(result.isel(time=slice(first, None)), ["sample", "time"], summary)
    for message in dict.fromkeys(warnings):
        checks.warn(message, checks.AccuracyWarning)
    return averages


def as_dataset(result: Any) -> xr.Dataset:
    if isinstance(result, xr.DataArray):
        name = "mean" if result.name is None or result.name in result.coords else result.name
        return result.to_dataset(name=name)
    if not isinstance(result, xr.Dataset):
        raise checks.refusal("result", "an xarray Dataset or DataArray", result)
    return result.drop_vars(CARRIED, errors="ignore")


def _summarised(
    result: xr.Dataset, dims: list[str], summary: Callable[[Hashable, Array], Array]
) -> xr.Dataset:
    """`summary` turns values with `dims` last into a mean and its two bounds, on the first axis."""
    result = result if "sample" in result.dims else result.expand_dims("sample")
    out = result.drop_dims(dims)
    result = result.drop_vars(list(out.data_vars))  # which have none of these dimensions
    for name, data in result.items():
        if missing := [dim for dim in dims if dim not in data.dims]:
            raise ValueError(f"{name} has no dimension {missing[0]!r}; select the other variables")
        if data.dtype.kind not in "biuf" or (data == -np.inf).any():
            raise ValueError(f"{name} must hold finite real numbers, or NaN for those to leave out")
    if (again := repeated(result)).any():
        checks.warn(
            f"{again.sum()} of the {len(again)} samples repeat earlier ones, and are left out. "
            "Give each run that you join a seed of its own",
            checks.InputWarning,
        )
        result = result.isel(sample=~again)

    for name, data in result.items():
        values = np.asarray((data := data.transpose(..., *dims)), dtype=float)
        _require_arrival(name, data, at_any_time="time" in dims)
        counts = data.notnull().any(dims[1:]).sum("sample").values
        attrs = data.attrs | {"samples": int(counts.max(initial=0))}
        attrs |= {"fewest_samples": int(counts.min())} if (counts < attrs["samples"]).any() else {}
        keys = name, f"{name}_low", f"{name}_high"
        for key, part in zip(keys, summary(name, values), strict=True):
            if key != name and (key in result.variables or key in out.variables):
                raise ValueError(f"the interval of {name} needs the name {key}; rename that")
            out[key] = data.dims[: -len(dims)], part, attrs
    return out.assign_attrs(samples=max((out[v].attrs["samples"] for v in result), default=0))


def _require_arrival(name: Hashable, data: xr.DataArray, at_any_time: bool) -> None:
    """A first time is inf until its event. That may last a while, but not to the end."""
    end = data if at_any_time else data.isel(time=slice(-1, None), missing_dims="ignore")
    if waiting := int((end == np.inf).any(set(end.dims) - {"sample"}).sum()):
        raise ValueError(
            f"{name} must hold finite real numbers, and is inf in {waiting} of {len(end.sample)} "
            "samples. If it is a first time, those have not arrived: raise final_time, or average "
            f"np.isfinite(run[{name!r}]) for the share that has, or clip it at final_time"
        )


def _is_indicator(values: Array) -> bool:
    return bool(((values == 0) | (values == 1) | np.isnan(values)).all())


def _interval(values: Array, indicator: bool) -> Array:
    """The mean, and its bounds, of independent values along the last axis."""
    n, total = np.sum(~np.isnan(values), axis=-1), np.nansum(values, axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        centre = total / n
        bounds = _binomial(total, n) if indicator else _skewed(values, centre, n)
    return np.array([centre, *np.where(n > 1, bounds, np.nan)])


def _binomial(events: Any, n: Any) -> list[Any]:
    """Clopper and Pearson's: the probabilities under which the count is in neither tail."""
    low = np.where(events > 0, betaincinv(events, n - events + 1, _TAIL), 0)
    return [low, np.where(events < n, betaincinv(events + 1, n - events, 1 - _TAIL), 1)]


def _skewed(values: Array, centre: Array, n: Any) -> list[Any]:
    """Student's interval, lengthened on the side of the long tail.

    With the skewness g, the error T = (centre − truth) / spread is skewed too, and Hall's cubic
    T + g T²/3 + g² T³/27 + g/6n is not, to first order. The quantiles of the cubic are undone.
    """
    deviations = values - centre[..., None]
    largest = np.fmax.reduce(deviations, axis=-1, initial=-np.inf)
    span = largest - np.fmin.reduce(deviations, axis=-1, initial=np.inf)
    deviations /= np.where(span > 0, span, np.nan)[..., None]  # so that no power overflows
    variance = np.nansum(deviations**2, axis=-1) / (n - 1)
    g = np.nansum(deviations**3, axis=-1) / n / variance**1.5
    student = stdtrit(n - 1, 1 - _TAIL) / np.sqrt(n)

    def reach(g: Array) -> Array:
        cubic = student + g / (6 * n)
        root = np.cbrt(1 - g * cubic)
        return span * np.sqrt(variance) * np.maximum(student, 3 * cubic / (1 + root + root**2))

    return [centre - reach(-g), centre + reach(g)]


def _over_time(
    name: Hashable, values: Array, times: Array, rest: float, warnings: list[str]
) -> Array:
    """For values of shape (..., paths, times). What deserves a warning is added to `warnings`."""
    out, indicator = np.full((3, *values.shape[:-2]), np.nan), _is_indicator(values)
    for index in np.ndindex(values.shape[:-2]):
        paths = values[index][~np.isnan(values[index]).all(axis=1)]
        if not len(paths):
            continue
        moving = np.nanmax(paths) - np.nanmin(paths) > rest
        if moving and (abs(paths - paths[0]) <= 1e-6 * rest).all():  # copies of one path
            paths = paths[:1]
        cut = _PathPieces(paths, times)
        out[0, *index] = cut.average
        if moving and _unsettled(cut, _FALSE_ALARM / out[0].size):
            warnings.append(
                f"{name} has not settled by t = {times[0]:g}: its first values differ from its "
                "later ones, and the interval does not cover that bias. Raise burn_in"
            )
        pieces = _independent_pieces(cut)
        if len(paths) == 1 and pieces < _TRUSTED:
            if moving or indicator:
                warnings.append(
                    f"the path of {name} is too short beside its memory or its period, or still "
                    "drifts, to tell the error of its time average. Run for longer, store more "
                    "times or, if there is noise, use more samples"
                )
            if pieces < _FEWEST:
                continue
        if indicator and np.nanmin(paths) == np.nanmax(paths):
            # The share of the time with an event is at most the chance that a path has one.
            out[1:, *index] = _binomial(cut.average * len(paths), len(paths))
        else:
            bounds = _interval(cut.averages(pieces).ravel(), indicator=False)[1:]
            out[1:, *index] = bounds.clip(0, 1) if indicator else bounds
    return out


class _PathPieces:
    """Cuts paths into pieces of equal duration. A value holds for the time that is nearest it."""

    def __init__(self, paths: Array, times: Array) -> None:
        self.count = len(paths)
        self.edges = np.r_[times[0], (times[1:] + times[:-1]) / 2, times[-1]]
        weights = np.diff(self.edges) * ~np.isnan(paths)
        lowest = np.nanmin(paths)  # taken out, so that equal values have no deviation at all
        self.average = lowest + np.nansum(weights * (paths - lowest)) / weights.sum()
        parts = np.stack([weights, np.nan_to_num(weights * (paths - self.average))])
        self.integrals = np.pad(parts.cumsum(axis=2), [(0, 0), (0, 0), (1, 0)])

    def averages(self, pieces: int) -> Array:
        """Shape (paths, pieces), and NaN for a piece that is all masked.

        A deviation is scaled by its piece's share of the unmasked time, so that the plain mean of
        the pieces is the average, and their spread gives its error.
        """
        cuts = np.linspace(self.edges[0], self.edges[-1], pieces + 1)
        place = np.interp(cuts, self.edges, np.arange(len(self.edges)))
        left = np.minimum(place.astype(int), len(self.edges) - 2)
        before, after = self.integrals[..., left], self.integrals[..., left + 1]
        weight, deviation = np.diff(before + (place - left) * (after - before))
        held = weight > 1e-9 * weight.max()
        return np.where(held, self.average + deviation / weight[held].mean(), np.nan)


def _independent_pieces(cut: _PathPieces) -> int:
    """Into how many pieces each path may be cut.

    The test is made on the scale of the pieces. So a faint slow part of the signal is not hidden
    by a loud fast one, and a fast oscillation does not pass for memory.
    """
    pieces = 2 ** max(0, int(np.ceil(np.log2(_ENOUGH / cut.count))))
    while pieces > 1:
        cells = cut.averages(_CELLS * pieces) - cut.average
        if np.nansum(cells[:, 1:] * cells[:, :-1]) < _FORGOTTEN * np.nansum(cells**2):
            break
        pieces //= 2
    return pieces


def _unsettled(cut: _PathPieces, false_alarm: float) -> bool:
    """Whether the first 32nd, eighth or half of the paths is unlike the last half's pieces.

    A periodic drive moves all paths alike, however many they are. So the difference must also be
    more than an unfinished period explains, which the last half shows in its running integral.
    """
    weight, deviation = cut.integrals.sum(axis=1)
    half = np.searchsorted(weight, weight[-1] / 2, "right") - 1
    drift = (deviation[-1] - deviation[half]) / (weight[-1] - weight[half])
    swing = np.ptp((deviation - drift * weight)[half:]) / weight[-1]
    for pieces in (32, 8, 2):
        averages = cut.averages(pieces)
        first, later = (x[~np.isnan(x)] for x in (averages[:, 0], averages[:, pieces // 2 :]))
        if len(first) and len(later) > 1:
            variance = later.var(ddof=1)
            if len(first) > 1:  # a rare event at the start is no drift
                variance = max(variance, first.var(ddof=1))
            error = np.sqrt(variance * (1 / len(first) + 1 / len(later)))
            chance = -stdtrit(len(later) - 1, false_alarm) * error
            if chance and abs(first.mean() - later.mean()) > max(chance, (pieces + 2) * swing):
                return True
    return False
