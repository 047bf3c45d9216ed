"""Going on from where a run ended, as if it had never stopped: a result as a `Position`."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from . import checks
from .checks import Array
from .domains import stored
from .ensemble import Plan
from .equation import Equation
from .functions import attempt, fingerprints
from .inputs import Clock, StateFunction, trial_state
from .method import Position, Streams
from .results import CARRIED, FIELDS, require_known_format

_NEEDED = "final_time", "steps", "seed", "scheme", "domain", "alpha", "noise", "f"
_ELSEWHERE = "To put its state into another problem, pass its u and v as u0 and v0, with a new seed"


def last_state(run: Any, name: str = "start") -> xr.Dataset:
    """An earlier run at its last time, over (sample, mode)."""
    if not isinstance(run, xr.Dataset):
        raise checks.refusal(name, "a result of solve or of xarray.load_dataset", run)
    plain = {n for n, data in run.variables.items() if not {"running", "derived"} & set(data.attrs)}
    if not {*FIELDS, "time", "sample"} <= plain:
        allowed = "a result of solve that holds u and v (with observe=, as s.u and s.v themselves)"
        raise checks.refusal(name, allowed, run)
    require_known_format(name, run)
    if lost := [key for key in _NEEDED if key not in run.attrs]:
        raise ValueError(f"{name} has lost its attributes {lost}, as arithmetic on a run does")
    if "completed_from" in run.attrs:
        raise ValueError(
            f"{name} was completed, and not solved with all modes; use the original run"
        )
    end = run.isel(time=int(np.argmax(run["time"].values))) if "time" in run.dims else run
    end = end if "sample" in end.dims else end.expand_dims("sample")
    if set(end["u"].dims) != {"sample", "mode"} or not end["u"].size:
        raise checks.refusal(name, "one run, over sample and mode", dict(end["u"].sizes))
    if len(np.unique(end["sample"])) < end.sizes["sample"]:
        raise ValueError(f"{name} repeats sample labels, whose noise would then be the same")
    if not all(np.isfinite(end[field].values).all() for field in FIELDS):
        raise ValueError(f"{name} holds masked (NaN) samples; drop them with dropna('sample')")
    return end.transpose("sample", ...)


def clock_after(end: xr.Dataset, final_time: float, steps: int) -> Clock:
    attrs, now = end.attrs, float(end["time"])
    begun = float(attrs.get("start_time", 0)), int(attrs.get("earlier_steps", 0))
    before = Clock(float(attrs["final_time"]), int(attrs["steps"]), *begun)
    if now > before.end:
        raise ValueError("start joins several runs in time; go on from the last of them")
    if final_time <= now:
        raise checks.refusal("final_time", f"later than start's last time, {now:g}", final_time)
    return Clock(final_time, steps, now, before.earlier + before.numbers([now])[0])


def sample_labels(end: xr.Dataset, count: int | None, modes: int) -> list[int]:
    wanted = {"sample": count or end.sizes["sample"], "mode": modes}
    _refuse(
        [f"{n}s ({end.sizes[n]}, not {wanted[n]})" for n in wanted if end.sizes[n] != wanted[n]]
    )
    return [checks.count("each sample label of start", s, 0) for s in end["sample"].values.tolist()]


def position(end: xr.Dataset, plan: Plan, labels: Sequence[int]) -> Position:
    """Where the plan takes over. Without stored generators, the earlier noise is drawn again."""
    _refuse(differences(end, plan.equation, plan.clock.start))
    at = Position(labels, [np.stack([_values(end, name) for name in FIELDS], axis=1)])
    if CARRIED in end and plan.levels[0].scheme.name == end.attrs["scheme"]:
        at.forces = [_values(end, CARRIED)]
    for name, observable in plan.running.items():
        if name in end:
            if end[name].attrs.get("running") != observable.kind:
                raise ValueError(
                    f"start holds {name!r}, which is no Running({observable.kind!r}). To gather it "
                    "afresh, give it another name"
                )
            at.running[f"0 {name}"] = _values(end, name)[:, None]
    if plan.seed == int(end.attrs["seed"]) and plan.clock.start == end.attrs["final_time"]:
        at.streams = _unpacked(end.attrs.get("generators", ""), labels, plan.path.stream_count)
    if at.streams is None and plan.path.law:
        at.step = -plan.clock.earlier
    return at


def attributes(plan: Plan, labels: Sequence[int], streams: Streams) -> dict[str, Any]:
    """What a result needs beside its values, to be recognised and continued."""
    rows = _fingerprints(plan.equation, plan.clock.end)
    found: dict[str, Any] = {"fingerprint": (*rows.pop("noise").tolist(), *rows.pop("f").tolist())}
    found |= {f"{name}_fingerprint": tuple(row.tolist()) for name, row in rows.items()}
    if plan.clock.earlier:
        found |= {"start_time": plan.clock.start, "earlier_steps": plan.clock.earlier}
    if streams.any():
        table = np.hstack([np.array(labels, np.uint64)[:, None], *streams])[streams[0].any(axis=1)]
        found["generators"] = f"{len(streams)}:{base64.b64encode(table.astype('<u8')).decode()}"
    return found


def initial_fingerprint(initial: Array) -> tuple[float, ...]:
    return tuple(fingerprints.sketch(initial).tolist())


def began_with(run: xr.Dataset, initial: Array) -> bool:
    """Whether these are the run's initial coefficients. Before release 1.2 a run did not say."""
    mine = initial_fingerprint(initial)
    theirs = run.attrs.get("initial_fingerprint", mine)
    return fingerprints.same(np.array(theirs), np.array(mine), 1e-6)


def differences(run: xr.Dataset, equation: Equation, time: float) -> list[str]:
    """In what an equation differs from that of a run. Its functions are tried only at `time`."""
    attrs, described = run.attrs, equation.description
    changed = stored.differences(run, described["domain"], equation.coordinates())
    for name in ("alpha", "noise"):
        if attrs[name] != described[name]:
            changed.append(f"{name} ({attrs[name]}, not {described[name]})")
    for name, term in equation.terms._asdict().items():
        if (attrs.get(name, "None") == "None") != (term is None):
            changed.append(name)
    if changed:
        return changed

    both, ours = np.ravel(attrs.get("fingerprint", ())), _fingerprints(equation, time)
    theirs = {name: np.ravel(attrs.get(f"{name}_fingerprint", ())) for name in ours}
    theirs |= {"noise": both[:3], "f": both[3:]}
    # A function of the time was recorded at the run's final time. Release 1.1 recorded it at eight
    # times before that, at which it may no longer be defined.
    if time != attrs["final_time"] or len(theirs["f"]) != 3:
        for term in filter(_takes_the_time, equation.terms.present):
            del ours[term.name]
    return [
        name
        for name, row in ours.items()
        if theirs[name].size and not fingerprints.same(theirs[name], row, 1e-9)
    ]


def _fingerprints(equation: Equation, t: float) -> dict[str, Array]:
    """Of the noise and of the terms at the time t, which a run's other labels give only by name."""
    basis, q = equation.basis, np.zeros(1) if equation.q is None else equation.q
    found = {"noise": fingerprints.sketch(q), "f": np.zeros(3)}
    for term in equation.terms.present:
        if isinstance(term, StateFunction):
            values = attempt(term, trial_state(t, basis, [0]))
        else:
            values = _at_some_points(term, t, basis.points)
        found[term.name] = fingerprints.bounded(values)
    return found


def _at_some_points(f: Any, t: float, x: Array) -> Array | None:
    stride = int(np.ceil((x[0].size / 1024) ** (1 / (x.ndim - 1)))) if f.pointwise else 1
    x = x[:, *[slice(None, None, stride)] * (x.ndim - 1)]
    return attempt(f, t, x, fingerprints.of_all_sizes((1, *x.shape[1:])))


def _takes_the_time(term: Any) -> bool:
    return "t" in term.reads if isinstance(term, StateFunction) else term.count == 3


def _unpacked(text: str, labels: Sequence[int], count: int) -> Streams | None:
    """The first `count` streams of these samples, if the run has stored them all."""
    streams, _, data = text.partition(":")
    if not data or int(streams) < count:
        return None
    table = np.frombuffer(base64.b64decode(data), "<u8").reshape(-1, 1 + 4 * int(streams))
    row = {label: i for i, label in enumerate(table[:, 0].tolist())}
    if not row.keys() >= set(labels):
        return None
    words = table[[row[label] for label in labels], 1 : 1 + 4 * count].astype(np.uint64)
    return words.reshape(len(labels), count, 4).swapaxes(0, 1)


def _values(end: xr.Dataset, name: str) -> Array:
    return end[name].values.astype(float, order="C")


def _refuse(changed: list[str]) -> None:
    if changed:
        raise ValueError(
            f"start does not fit this problem; it differs in: {', '.join(changed)}. {_ELSEWHERE}"
        )
