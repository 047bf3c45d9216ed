"""`estimate` against exact values."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import skfem
import xarray as xr
from multilevel.problems import SPRUNG, STRING, WHITE, assert_near, estimate, exact_square, square
from scipy import stats

import sdwe_lib as sdwe
from sdwe_lib.ensemble import progress, workers
from sdwe_lib.multilevel import sampler, search

MEMBRANE = sdwe.Problem(sdwe.Box(1, 1), noise=WHITE)
SPREAD = float(sdwe.linear_moments(STRING, 1).covariance[0, 0, 0, 0]) ** 0.5  # of u[:, 0]

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def computed(monkeypatch):
    """The steps of single samples that each leg has taken."""
    seen, advance = [], workers.advance

    def watched(plan, at, *settings):
        progress = advance(plan, at, *settings)
        seen.append(progress.steps * len(at.samples))
        return progress

    monkeypatch.setattr(workers, "advance", watched)
    return seen


def test_over_many_seeds_the_error_is_within_the_tolerance_and_the_interval_covers():
    """E‖v‖² converges slowly, so that bias and sampling both count."""
    law = sdwe.linear_moments(STRING, 2**14).covariance.sel(field="v", other_field="v")
    exact, seeds = float(law.sum()), range(24)
    answers = [estimate(STRING, lambda s: (s.v**2).sum(axis=1), 3e-3, seed=n) for n in seeds]
    errors = np.array([answer.value - exact for answer in answers]) / 3e-3
    assert 0.4 < np.sqrt(np.mean(errors**2)) < 1.2  # 0.85, known to 15%
    assert sum(not a.value_low <= exact <= a.value_high for a in answers) <= 3


def test_the_cost_grows_as_the_square_of_the_accuracy():
    loose, tight = (estimate(SPRUNG, square, tolerance) for tolerance in (2e-4, 5e-5))
    assert_near(tight, exact_square(SPRUNG, 512, 8))
    assert 10 < tight.work / loose.work < 20
    assert tight.samples[0] > 10 * tight.samples[-1]


def test_the_levels_add_up_and_survive_netcdf(tmp_path):
    answer = estimate(SPRUNG, square, 1e-3, seed=2**40)
    assert float(answer["mean"].sum()) == pytest.approx(float(answer.value))
    assert (np.diff(answer.modes * answer.steps) > 0).all()
    assert answer.standard_error**2 >= (answer.variance / answer.samples).sum()
    half = 1.96 * answer.standard_error + answer.bias
    assert float(answer.value_high - answer.value_low) == pytest.approx(2 * float(half))
    answer.to_netcdf(tmp_path / "answer.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "answer.nc"), answer)


def test_every_sample_of_every_level_has_its_own_stream(monkeypatch):
    states, seeded = [], sampler._seeded_together

    def watched(*arguments):
        found = seeded(*arguments)
        states.extend(map(tuple, found[:, :2]))
        return found

    monkeypatch.setattr(sampler, "_seeded_together", watched)
    answer = estimate(SPRUNG, square, 1e-3, scheme="lie")
    assert len(set(states)) == len(states) >= 2 * answer.samples.sum()


def test_a_seed_has_one_answer_wherever_it_runs():
    alone = estimate(SPRUNG, square, 3e-4)
    with ThreadPoolExecutor(2) as pool:
        for settings in {"workers": 3}, {"executor": pool}:
            other = estimate(SPRUNG, square, 3e-4, **settings)
            xr.testing.assert_allclose(other, alone, rtol=1e-9, atol=0)
    assert estimate(SPRUNG, square, 3e-4, seed=1).value != alone.value


def test_a_checkpoint_resumes_to_the_same_answer(tmp_path, computed, monkeypatch):
    whole, watched = estimate(STRING, square, 2e-4), workers.advance
    everything = sum(computed)

    def interrupted(*arguments):
        if sum(computed) > everything / 2:
            raise KeyboardInterrupt
        return watched(*arguments)

    computed.clear()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(workers, "advance", interrupted)
        estimate(STRING, square, 2e-4, checkpoint=tmp_path)
    computed.clear()
    xr.testing.assert_allclose(estimate(STRING, square, 2e-4, checkpoint=tmp_path), whole, atol=0)
    assert 0 < sum(computed) < 0.8 * everything
    with pytest.raises(ValueError, match=r"different problem.*observe"):
        estimate(STRING, lambda s: s.u[:, 0], 2e-4, checkpoint=tmp_path)


def test_it_says_what_it_expects_to_cost(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_FIRST_LINE", -1)
    monkeypatch.setattr(progress, "_Bar", partial(progress._Bar, disable=False))
    monkeypatch.setattr("sdwe_lib.multilevel.hierarchy.PER_SAMPLE", 4e-3)
    answer = estimate(STRING, square, 2e-4, progress=True)
    said = capsys.readouterr().err.split("expects about ")[-1].split(" s of one core")[0]
    assert float(said) == pytest.approx(float(answer.work), rel=0.5)
    estimate(STRING, square, 1e-3)
    assert capsys.readouterr().err == ""


ALIASED = {"f": lambda t, x, u: 5 * np.cos(32 * np.pi * t) + 0 * u}  # constant for 16 steps


@pytest.mark.parametrize(
    ("changes", "modes", "tolerance"),
    [
        ({"u0": lambda x: np.sin(150 * np.pi * x)}, 512, 1e-3),
        ({"noise": sdwe.SpectralNoise(lambda lam: 1 + 1e9 * (abs(lam - 1e5) < 1e4))}, 512, 2e-2),
        ({"u0": np.r_[0.1, np.zeros(1498), 0.2]}, 1500, 1e-3),
        ({"u0": np.outer([0, 0, 1, 2], np.ones(6)) / 10, "noise": None}, 6, 1e-3),
        ({"domain": sdwe.Box(1, 3)}, (128, 384), 1e-3),
        ({"domain": sdwe.Box(2, boundary="periodic"), "damping": 1, "alpha": 1}, 513, 2e-2),
        ({"noise": sdwe.KernelNoise(lambda x, y: np.exp(-abs(x - y)[0]))}, 16, 1e-3),
    ],
    ids=["fine data", "fine noise", "coefficients", "rows", "strip", "ring", "kernel"],
)
def test_other_problems(changes, modes, tolerance):
    problem = replace(STRING, **changes)
    answer = estimate(problem, square, tolerance, **{"modes": 4} if modes == 16 else {})
    assert_near(answer, exact_square(problem, modes))
    assert (answer.modes % 2 == 1).all() == (modes == 513)


def test_a_low_oversampling_gives_way_to_many_modes():
    problem = replace(STRING, domain=sdwe.Box(1, oversampling=0.5))
    with pytest.raises(ValueError, match="oversampling"):
        sdwe.solve(problem, 1024, 1)
    assert_near(estimate(problem, square, 1e-3), exact_square(STRING, 1024))


def test_coefficients_on_a_rectangle_need_their_counts():
    problem = replace(MEMBRANE, u0=np.arange(6.0), noise=None)
    with pytest.raises(ValueError, match="modes must be the counts on each axis"):
        estimate(problem, square, 1e-6)
    assert_near(estimate(problem, square, 1e-6, modes=(2, 3)), exact_square(problem, (2, 3)))


def test_a_quantity_in_higher_modes():
    variances = sdwe.linear_moments(STRING, 4096).covariance[0, :, 0, 0].values
    assert_near(estimate(STRING, lambda s: s.u[:, 20] ** 2, 1e-9), variances[20])
    assert_near(estimate(STRING, lambda s: (s.u[:, 40:] ** 2).sum(1), 1e-9), variances[40:].sum())


def test_without_noise_one_sample_serves():
    quiet = replace(SPRUNG, noise=None)
    answer = estimate(quiet, square, 1e-8)
    assert abs(answer.value - exact_square(quiet, 4, 8)) <= 1.2 * answer.bias <= 1e-8
    assert (answer.samples == 1).all() and answer.standard_error == 0


def test_a_force_that_coarse_steps_take_for_a_constant():
    problem = sdwe.Problem(sdwe.Box(1), **ALIASED)
    reference = sdwe.solve(problem, 2, 4096, scheme="etd2").u[0, 0, 0]
    assert abs(estimate(problem, lambda s: s.u[:, 0], 1e-4).value - reference) < 1e-4


def test_a_long_time_begins_with_steps_that_follow_the_slowest_mode():
    problem = replace(SPRUNG, final_time=100)
    answer = estimate(problem, square, 3e-4)
    assert_near(answer, exact_square(problem, 512, 8))
    assert answer.steps[0] >= 50


def test_coarse_levels_that_blow_up_are_left_out():
    problem = replace(SPRUNG, f=lambda u: -1e4 * u**3, noise=None)
    with pytest.raises(FloatingPointError):
        sdwe.solve(problem, 4, 8, scheme="aee2")
    reference = (sdwe.solve(problem, 64, 4096, scheme="etd2").u ** 2).sum()
    assert abs(estimate(problem, square, 1e-6).value - reference) < 1e-6


def test_a_solution_that_blows_up_is_reported(monkeypatch):
    monkeypatch.setitem(search.MANY, "steps", 256)
    with pytest.raises(FloatingPointError, match="blows up"):
        estimate(replace(STRING, f=lambda u: 1e3 * u**3, u0=1), square, 1e-3)


def test_only_the_finest_level_warns():
    narrow = sdwe.Problem(sdwe.Box(1), f=lambda x, u: np.exp(-(((x - 0.4) / 0.01) ** 2)) + 0 * u)
    with pytest.warns(UserWarning, match="does not resolve f"):
        sdwe.solve(narrow, 2, 1)
    reference = sdwe.solve(narrow, 256, 1, scheme="etd1").u[0, 0, 0]
    assert abs(estimate(narrow, lambda s: s.u[:, 0], 1e-6).value - reference) < 1e-6
    with pytest.warns(UserWarning, match="is called as") as caught:
        sdwe.estimate(replace(STRING, f=lambda u, x: np.sin(u) - x), square, 1e-2)
    assert len({str(w.message) for w in caught}) == len(caught)
    assert caught[0].filename == __file__


def test_the_quadrature_of_initial_data_enters_the_interval():
    problem = replace(STRING, u0=lambda x: 1.0 * (x < 0.3), noise=None)
    exact = np.sqrt(2) * (1 - np.cos(0.3 * np.pi)) / np.pi * sdwe.semigroup(np.pi**2, 1, 1)[0, 0]
    with pytest.warns(UserWarning, match="quadrature of u0"):
        answer = estimate(problem, lambda s: s.u[:, 0], 1e-7)
    assert 1e-7 < abs(answer.value - exact) < answer.bias


def test_a_mesh_is_used_to_its_last_mode_and_warned_of():
    problem = replace(STRING, domain=sdwe.Mesh(skfem.MeshTri().refined(2)))
    with pytest.warns(UserWarning, match="mesh's own error"):
        answer = estimate(problem, square, 2e-5)
    assert_near(answer, exact_square(problem, 9))
    assert answer.modes[-1] == 9 and answer.bias == 0
    with warnings.catch_warnings(action="error"):
        estimate(replace(problem, domain=sdwe.Mesh(skfem.MeshLine().refined(5))), square, 1e-3)


def test_a_kernel_that_needs_more_modes_than_it_may_have(monkeypatch):
    monkeypatch.setattr("sdwe_lib.multilevel.hierarchy.MAX_KERNEL_MODES", 4)
    noise = sdwe.KernelNoise(lambda x, y: np.exp(-abs(x - y)[0]))
    with pytest.raises(RuntimeError, match="KernelNoise allows no level beyond 4 modes"):
        estimate(replace(STRING, noise=noise), square, 1e-3)


@pytest.mark.parametrize("kind", [bool, float])
def test_a_probability_near_one_in_a_thousand(kind):
    threshold = stats.norm.isf(1e-3) * SPREAD
    answer = estimate(STRING, lambda s: (s.u[:, 0] > threshold).astype(kind), 4e-4)
    assert_near(answer, 1e-3)
    assert answer.value > 0


def test_an_event_that_never_comes_is_not_called_impossible():
    answer = estimate(STRING, lambda s: s.u[:, 0] > 5 * SPREAD, 1e-2)
    assert answer.value_low == answer.value == 0
    assert 3 / answer.samples[0] < answer.value_high < 3e-2


@pytest.mark.parametrize(
    ("quantity", "tolerance", "message"),
    [
        (lambda s: 1e9 * (s.u[:, 0] > 6 * SPREAD), 1, "never varies"),
        (lambda s: np.exp(6 * s.u[:, 0] / SPREAD), 1e9, "outliers"),
    ],
)
def test_rare_values_of_unknown_size_are_refused(quantity, tolerance, message, monkeypatch):
    monkeypatch.setattr("sdwe_lib.multilevel.search._PATIENCE", 2**13)
    with pytest.raises(RuntimeError, match=message):
        estimate(STRING, quantity, tolerance)


@pytest.mark.parametrize("tolerance", [1e-3, 100])
def test_an_infinite_expectation_is_refused_at_any_tolerance(tolerance):
    with pytest.raises(RuntimeError, match=r"do not converge.*64x64 modes"):
        estimate(MEMBRANE, lambda s: (s.v**2).sum(axis=1), tolerance)


@pytest.mark.parametrize(
    ("problem", "settings", "need"),
    [(MEMBRANE, {}, "samples"), (replace(SPRUNG, noise=None), {"scheme": "aee"}, "steps")],
)
def test_the_limit_is_reported_before_it_is_spent(problem, settings, need, computed):
    with pytest.raises(RuntimeError, match=rf"limit is 20 s.* {need}\. Raise"):
        estimate(problem, square, 1e-13, **settings)
    assert sum(computed) < 3000


@pytest.mark.parametrize(
    ("arguments", "settings", "message"),
    [
        ((None, square, 1), {}, "problem must be"),
        ((STRING, "u", 1), {}, "quantity must be a function"),
        ((STRING, lambda s: s.u, 1), {}, "one number for each sample"),
        ((STRING, lambda s: (s.u**2).sum(), 1), {}, "for each sample"),
        ((STRING, lambda s: s.u @ np.ones(2), 1), {}, "must take any number"),
        ((STRING, lambda s: np.log(s.u[:, 0]), 1), {}, "quantity is NaN"),
        ((STRING, square, 0), {}, "tolerance must be"),
        ((SPRUNG, square, 1e-20), {}, "lost in the rounding"),
        ((STRING, square, 1), {"limit": -1}, "limit must be"),
        ((STRING, square, 1), {"seed": -1}, "seed must be"),
        ((STRING, square, 1), {"modes": 0}, "modes must be"),
        ((STRING, square, 1), {"steps": 2.5}, "steps must be"),
        ((SPRUNG, square, 1), {"steps": 10**15}, "steps"),
        ((STRING, square, 1), {"checkpoint": 3}, "checkpoint must be"),
        ((replace(STRING, u0=np.ones((2, 3)), v0=np.ones((4, 3))), square, 1), {}, "rows"),
    ],
)
def test_bad_input_is_named(arguments, settings, message):
    with pytest.raises((ValueError, RuntimeError), match=message):
        estimate(*arguments, **settings)
