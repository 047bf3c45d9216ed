"""From the typed parameters of "Your own problem" to a problem, and what to tell the user of it."""

import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from math import isclose
from types import SimpleNamespace
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from ..domains import AXES, Box, Mesh, ends_of
from ..equation import terms_of
from ..inputs import PowerNoise
from ..moments import linear_moments
from ..problem import Problem
from ..results import extent, to_grid
from . import formula, parameters
from .parameters import at_least, list_of, non_negative, number, parsed, positive, text

PAPERS_FORCE = "(1-u)/(1+u^2)"


def _alpha(name: str, value: Any) -> float | None:
    return None if str(value).strip().lower() == "auto" else non_negative(name, value)


def _damping(name: str, value: Any) -> str:
    """Left empty it keeps the paper's damping, but the word "none" can only mean no damping."""
    return "0" if isinstance(value, str) and value.strip().lower() == "none" else text(name, value)


def _boundary(name: str, value: Any) -> list[str]:
    return [kind.lower() for kind in list_of(text)(name, value)]


def _clamped(name: str, value: Any) -> list[str]:
    if value == "":
        raise checks.refusal(name, "everywhere, nowhere, names or conditions", value)
    whole = isinstance(value, str) and re.search("[<>]", value)  # its commas belong to a formula
    parts = [] if value in ([], ()) else list_of(text)(name, [value] if whole else value)
    return [part for part in parts if part.lower() not in ("", "nowhere")]


def _probes(name: str, value: Any) -> list[list[float]]:
    """[0.2, 0.5], [[0.2, 0.5], [1, 0.5]], or the same as text. Each place becomes a list."""
    if value in ([], ()) or not (isinstance(value, list | tuple) or text(name, value)):
        return []
    if isinstance(value, str) and re.fullmatch(r"\s*\[(\s*\[[^][]*\]\s*,?)*\]\s*", value):
        return _probes(name, re.findall(r"\[[^][]+\]", value))
    if isinstance(value, list) and str(value[0]).count("(") > str(value[0]).count(")"):
        raise checks.refusal(name, "places in square brackets, as in [[0.2, 0.5]]", value)
    return list_of(list_of(number))(name, value)


# Each parameter's reader, default and meaning. The notebook's parameters cell repeats the last two.
PARAMETERS: dict[str, tuple[parameters.Reader, Any, str]] = {
    "sides": (list_of(positive), [1], "side lengths of the box; one, two or three"),
    "boundary": (_boundary, "dirichlet", "or neumann, periodic, ...; one, or one per axis"),
    "mesh": (text, "", "a mesh file, in place of the box"),
    "clamped": (_clamped, "everywhere", "on a mesh: or nowhere, names, or as in x < 0.01"),
    "alpha": (_alpha, "auto", "strong damping; auto is 1, or 0 if damping is given"),
    "damping": (_damping, "", "further damping, a formula in the eigenvalue lam"),
    "stiffness": (text, "lam", "a formula in lam"),
    "f": (text, PAPERS_FORCE, "force, a formula in t, x, y, z, u and v"),
    "g": (text, "", "factor of the noise, a formula in t, x, y, z and u"),
    "u0": (text, "0", "initial displacement, a formula in x, y and z"),
    "v0": (text, "0", "initial velocity, likewise"),
    "noise_amplitude": (non_negative, 1, "0 switches the noise off"),
    "noise_exponent": (number, 0, "s in the covariance (shift + A)^(-s); 0 is white"),
    "noise_shift": (non_negative, 0, "that shift, which a free or periodic body needs"),
    "final_time": (positive, 1, "end of the run"),
    "modes": (list_of(at_least(2)), [32], "modes on each axis; one count, or one per axis"),
    "oversampling": (positive, 1, "multiplies the quadrature points on each axis"),
    "step": (positive, "2^-7", "time step; it must divide final_time"),
    "scheme": (parameters.scheme, "aee", "aee, aee2, lie, etd1 or etd2"),
    "frames": (at_least(2), 65, "how many times to store"),
    "probes": (_probes, [], "places at which to record u and v, as [[x, y], ...]"),
    "samples": (at_least(1), 100, "sample paths"),
    "seed": (at_least(0), 0, "seed of the random numbers"),
    "workers": (at_least(0), 0, "cores to use; 0 means all"),
    "scheduler": (text, "", "address of a Dask scheduler; empty means this machine"),
}
READERS = {name: reader for name, (reader, _, _) in PARAMETERS.items()}
DEFAULTS = {name: default for name, (_, default, _) in PARAMETERS.items()}


def problem(p: SimpleNamespace) -> Problem:
    domain = _domain(p)
    stiffness = parameters.of_eigenvalue("stiffness", p.stiffness)
    if not callable(stiffness):
        allowed = "a formula in lam, such as 4*lam for the wave speed 2, or lam + 4 for a spring"
        raise checks.refusal("stiffness", allowed, p.stiffness or "none")
    noise = PowerNoise(p.noise_exponent, p.noise_amplitude, shift=p.noise_shift)
    if noise.amplitude and noise.exponent > 0 == noise.shift == domain.basis(1).eigenvalues[0]:
        raise ValueError(
            "a noise_exponent above 0 makes the noise infinite at the eigenvalue 0, which a body "
            "has if it is nowhere clamped; add a positive noise_shift, such as noise_shift: 1"
        )
    g = parameters.function("g", p.g, domain.dimension, of_u=True)
    return Problem(
        domain,
        p.alpha,
        **parsed("f", p.f, formula.force, domain.dimension) if p.f else {},
        noise=noise if noise.amplitude else None,
        g=g if noise.amplitude else None,
        u0=parameters.function("u0", p.u0, domain.dimension),
        v0=parameters.function("v0", p.v0, domain.dimension),
        final_time=p.final_time,
        damping=parameters.of_eigenvalue("damping", p.damping),
        stiffness=None if p.stiffness in ("lam", "lambda", "λ") else stiffness,
    )


def _domain(p: SimpleNamespace) -> Box | Mesh:
    everywhere = [part.lower() for part in p.clamped] == ["everywhere"]
    if not p.mesh:
        if not everywhere:
            raise ValueError("clamped belongs to a mesh; for the ends of a box, use boundary")
        boundary = p.boundary[0] if len(p.boundary) == 1 else p.boundary
        return Box(*p.sides, boundary=boundary, oversampling=p.oversampling)
    for name in ("sides", "boundary", "oversampling"):
        if getattr(p, name) != READERS[name](name, DEFAULTS[name]):
            raise ValueError(f"{name} belongs to a box; a mesh takes only clamped, so leave it out")

    def where(source: str) -> Any:
        """A name, or a condition, which learns the dimension only once the mesh is read."""
        if not re.search("[<>=]", source):
            return source

        def holds(x: Any) -> Any:
            return parameters.condition("clamped", source, len(x))(x)

        holds.__name__ = parameters.condition("clamped", source, 3).__name__
        return holds

    return Mesh.load(p.mesh, clamped=everywhere or [where(part) for part in p.clamped])


def modes(p: SimpleNamespace) -> Any:
    return p.modes[0] if len(p.modes) == 1 else tuple(p.modes)


def steps(p: SimpleNamespace) -> int:
    count = max(1, round(p.final_time / p.step))
    if not isclose(count * p.step, p.final_time, rel_tol=1e-9):
        raise ValueError(
            f"step must divide final_time; the nearest that does is {p.final_time:.12g}/{count}"
        )
    return int(count)


def times(p: SimpleNamespace) -> Array:
    """The frames to store, spread as evenly as the steps allow."""
    count = steps(p)
    return np.linspace(0, float(count), min(p.frames, count + 1)).round() * p.final_time / count


def places(problem: Problem, p: SimpleNamespace) -> list[dict[str, float]]:
    """The probes' coordinates, if all lie in the domain. A flat list of d numbers is one place."""
    axes = AXES[: problem.domain.dimension]
    flat = [x for place in p.probes for x in place]
    listed = [flat] if len(flat) == len(p.probes) == len(axes) else p.probes
    if any(len(place) != len(axes) for place in listed):
        form = "[0.2, 0.5]" if len(axes) == 1 else f"[[{', '.join(axes)}], ...]"
        raise checks.refusal("probes", f"places in {len(axes)}D, as in {form}", p.probes)
    found: list[Any] = [dict(zip(axes, place, strict=True)) for place in listed]
    for place in found:
        at_rest = linear_moments(Problem(problem.domain), 1)
        bounds = zip(place.values(), extent(at_rest), strict=True)
        if not all(a <= x <= b for x, (a, b) in bounds) or to_grid(at_rest, **place).u.isnull():
            raise checks.refusal("probes", "within the domain", list(place.values()))
    return found


def regularity(problem: Problem) -> float | None:
    """The paper's γ, or None if the problem has no noise or is not of the paper's form."""
    noise, (f, force, g) = problem.noise, terms_of(problem)
    papers_operators = problem.alpha > 0 and not problem.damping and not problem.stiffness
    papers_terms = not (force or g or (f and "t" in f.reads))
    is_papers = papers_operators and papers_terms and ends_of(problem.domain) == {"dirichlet"}
    if is_papers and isinstance(noise, PowerNoise):
        return noise.regularity(problem.domain.dimension)
    return None


def summary(problem: Problem, p: SimpleNamespace) -> str:
    """The problem in words, so that no default acts unseen."""
    shape = " × ".join(f"{side:g}" for side in p.sides)
    terms = [f"{problem.alpha:g}*lam"] * (problem.alpha > 0) + [p.damping] * bool(problem.damping)
    base = f"({p.noise_shift:g} + A)" if p.noise_shift else "A"
    colour = f"covariance {base}^({-p.noise_exponent:g})" if p.noise_exponent else "white"
    lines = {
        "domain": repr(problem.domain) if p.mesh else f"{shape}, {' × '.join(p.boundary)}",
        "damping": " + ".join(terms) or "none",
        "stiffness": p.stiffness,
        "f": p.f or "none",
        "noise": f"{colour}, amplitude {p.noise_amplitude:g}" if problem.noise else "none",
    }
    papers = {
        "damping": (p.alpha is None and not p.damping, "alpha: 0"),
        "f": (p.f == PAPERS_FORCE, "f: none"),
        "noise": (
            p.noise_amplitude == 1 and not p.noise_exponent and not p.g,
            "noise_amplitude: 0",
        ),
    }
    for name, (is_default, remedy) in papers.items():
        if is_default:
            lines[name] += f" (the paper's, by default; `{remedy}` removes it)"
    if problem.g:
        lines["g"] = p.g
    return "\n".join(f"{name + ':':11}{line}" for name, line in lines.items())


def theory(problem: Problem) -> str:
    """What the paper says of the problem, if anything."""
    if not problem.noise:
        return "There is no noise."
    if (gamma := regularity(problem)) is None:
        return "The paper's theory does not cover this problem, so only measurements follow."
    u, v = ("is" if gamma > least else "is NOT" for least in (-1, 0))
    needed = problem.domain.dimension / 2 - 1  # the exponent at which γ = 0
    advice = "" if gamma > 0 else f" Both are if noise_exponent is above {needed:g}."
    return (
        f"The noise has γ = {gamma:g}. If f meets the paper's assumptions,\n"
        f"u {u} in L², and v {v} in L².{advice}"
    )


def tell(message: str) -> None:
    """Print. With a parameter file, to the stream that make also passes on to the terminal."""
    print(message, file=sys.stderr if os.environ.get("SDWE_PARAMS") else sys.stdout, flush=True)


@contextmanager
def listening(heard: list[str]) -> Iterator[None]:
    """Tell each of the library's warnings once, in a parameter file's terms, and note it."""
    usual = warnings.showwarning

    def show(message: Any, category: type[Warning], *place: Any) -> None:
        said = _in_file_terms(message)
        if not issubclass(category, UserWarning):
            usual(message, category, *place)
        elif said not in heard:
            heard.append(said)
            tell(f"Warning: {said}.")

    with warnings.catch_warnings(action="always", category=UserWarning):
        warnings.showwarning = show  # type: ignore[assignment]
        try:
            yield
        except FloatingPointError as error:
            raise FloatingPointError(_in_file_terms(error)) from None


def _in_file_terms(message: Any) -> str:
    """A parameter file has no Box and no state s, and its f may have become the library's force."""
    said = str(message).replace("Box(..., oversampling=)", "oversampling")
    said = re.sub(r"For a probe .*?s\.delta\. ", "", said)
    return re.sub(r"(?<!a )(?<!the )\bforce\b", "f", said)
