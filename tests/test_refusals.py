"""Bad input gets an error that names the argument and what is allowed."""

from dataclasses import replace

import numpy as np
import pytest

import sdwe_lib as sdwe


@pytest.mark.parametrize("name", ["modes", "steps", "samples", "seed", "workers"])
@pytest.mark.parametrize("value", [-1, np.nan, np.inf, 2.5, "8", True])
def test_counts(paper, name, value):
    with pytest.raises(ValueError, match=f"{name} must be a whole number >= "):
        sdwe.solve(paper, **{"modes": 2, "steps": 2, name: value})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scheme": "rk4"}, "scheme must be one of 'aee', 'lie', 'etd1', 'etd2'"),
        ({"times": [0.35]}, "times must be on the grid: multiples of 0.1"),
        ({"times": [1.1]}, "times must be on the grid"),
        ({"times": -0.1}, "times must be on the grid"),
        ({"times": [np.nan]}, "times must be finite"),
        ({"times": []}, "times must be a list"),
        ({"modes": (2, 2)}, "modes must be one count"),
        ({"executor": 4}, "executor must be"),
        ({"checkpoint": True}, "checkpoint must be"),
    ],
)
def test_settings(paper, settings, message):
    with pytest.raises(ValueError, match=message):
        sdwe.solve(paper, **{"modes": 2, "steps": 10} | settings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"alpha": -1}, "alpha must be .* >= 0"),
        ({"alpha": [1, 2]}, "alpha must be a single"),
        ({"final_time": 0}, "final_time must be .* > 0"),
        ({"domain": 1}, "domain must be"),
        ({"f": "sin(u)"}, "f must be a function"),
        ({"noise": 1}, "noise must be"),
        ({"f": lambda x, u: None}, "f must return real"),
        ({"f": lambda x, u: 1j * u}, "f must return real"),
        ({"f": lambda x, u: np.ones(7)}, "f must return .* shape"),
        ({"domain": sdwe.Box(1, 1), "f": lambda x, u: x + u}, "f must return .* shape"),
        ({"u0": np.ones(4)}, r"u0 must be .* \(3,\) or \(2, 3\)"),
        ({"v0": np.ones((5, 3))}, "v0 must be"),
        ({"v0": np.ones((0, 3))}, "v0 must be at least one number"),
        ({"u0": [1, np.nan, 1]}, "u0 must be finite"),
        ({"v0": lambda x: np.nan * x}, "v0 must be finite"),
        ({"noise": sdwe.SpectralNoise(lambda lam: 50 - lam)}, "spectrum must be .* non-negative"),
        ({"noise": sdwe.PowerNoise(-400)}, "spectrum must be finite"),
    ],
)
def test_problems(paper, change, message):
    with pytest.raises(ValueError, match=message):
        sdwe.solve(replace(paper, **change), 3, 2, samples=2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: sdwe.time_convergence(p, 2, [3], 8), "steps must be numbers that divide"),
        (lambda p: sdwe.time_convergence(p, 2, [4, 8], 8), "reference_steps must be more than"),
        (lambda p: sdwe.time_convergence(p, 2, [4], 8, schemes=["x"]), "schemes must be one of"),
        (lambda p: sdwe.space_convergence(p, [2, 4], 4, 8), "reference_modes must be more than"),
        (lambda p: sdwe.space_convergence(p, [8], 4, 8), "within reference_modes"),
        (lambda p: sdwe.space_convergence(p, [2], 4.5, 8), "reference_modes must be a whole"),
        (lambda p: sdwe.linear_moments(p, 2), "f must be None"),
        (lambda p: sdwe.solve(None, 2, 2), "problem must be"),
        (lambda p: sdwe.to_grid(sdwe.solve(p, 2, 2), x=[2]), r"x must be .* within \[0, 1\]"),
        (lambda p: sdwe.to_grid(sdwe.solve(p, 2, 2), y=0.5), "y is not an axis"),
        (lambda p: sdwe.semigroup(-1, 1, 1), "eigenvalues must be"),
        (lambda p: sdwe.semigroup([1, 2], 1, [1, 2, 3]), "broadcastable"),
        (lambda p: sdwe.convolution_covariance(1, 1, -1), "step must be"),
        (lambda p: sdwe.Box(1, 0), "side length"),
        (lambda p: sdwe.Box(1, 1, 1, 1), "one, two or three"),
        (lambda p: sdwe.PowerNoise(amplitude=-1), "amplitude must be"),
    ],
)
def test_calls(paper, call, message):
    with pytest.raises(ValueError, match=message):
        call(paper)


@pytest.mark.parametrize(
    "call",
    [
        lambda p: sdwe.solve(p, 10**5, 1),
        lambda p: sdwe.solve(p, 10**15, 1),
        lambda p: sdwe.solve(p, 2, 1, samples=10**13),
        lambda p: sdwe.solve(p, 2, 10**13, times="all"),
        lambda p: sdwe.space_convergence(p, [10**4], 10**5, 1),
        lambda p: sdwe.linear_moments(p, 10**5),
        lambda p: sdwe.time_convergence(p, 10**5, [1], 2),
        lambda p: sdwe.to_grid(sdwe.solve(p, 1, 1), 10**5),
    ],
)
def test_what_cannot_fit_is_refused_with_its_size(call):
    with pytest.raises(MemoryError, match=r"needs about [\d,.]+ GiB"):
        call(sdwe.Problem(sdwe.Box(1, 1, 1)))


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ({"u0": lambda x: np.where(x[0] < 0.5, 0, np.inf)}, "inf"),
        ({"v0": np.r_[np.ones(50), np.nan, np.ones(50)]}, "nan"),
        ({"alpha": np.linspace(0, 1, 99)}, r"an array of shape \(99,\) and type float64"),
        ({"f": lambda u: 1j * u}, r"an array of shape \(1, \d+\) and type complex128"),
        ({"f": lambda time, place, displacement, speed: 0}, r"'f\(time, .*displacement, speed\)'"),
        ({"noise": sdwe.linear_moments(sdwe.Problem(sdwe.Box(1)), 1)}, "an object of type Dataset"),
        ({"alpha": "one"}, "'one'"),
    ],
)
def test_what_was_given_is_shown_readably(paper, given, shown):
    with pytest.raises(ValueError, match=f"; got {shown}$"):
        sdwe.solve(replace(paper, **given), 3, 1)


def growing(s):
    return np.zeros((len(s.u), 1 + (s.t > 0.6)))


@pytest.mark.filterwarnings("ignore:run's coordinates do not describe one domain")
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p, r: sdwe.SpectralNoise(1), "spectrum must be a function"),
        (lambda p, r: sdwe.KernelNoise(1), "kernel must be a function"),
        (lambda p, r: sdwe.solve(p, 2, 2, times="all", observe={"a": growing}), "of one shape"),
        (lambda p, r: sdwe.space_convergence(p, [2, 2], 4, 1), "levels of different sizes"),
        (lambda p, r: sdwe.norm(r.assign_attrs(format_version=4)), "version 4; upgrade"),
        (lambda p, r: sdwe.to_grid(r.assign_coords(length_x=np.nan)), "NaN in place of its domain"),
        (lambda p, r: sdwe.time_average(r.assign(a=r.u[:, 0]), 0), "a has no dimension 'time'"),
        (lambda p, r: sdwe.plot_space_time(r.isel(time=[0])), "several times"),
        (lambda p, r: sdwe.plot_band(r.isel(sample=0)), "sample dimension"),
        (lambda p, r: sdwe.animate(r.isel(time=0)), "time dimension"),
        (lambda p, r: sdwe.plot_snapshot(r.isel(sample=[])), "no sample left"),
        (lambda p, r: sdwe.plot_snapshot(r, x=0.5), "some, but not all"),
    ],
)
def test_runs_that_do_not_suit_a_call(paper, call, message):
    with pytest.raises(ValueError, match=message):
        call(paper, sdwe.solve(paper, 2, 2, samples=2, times="all"))
