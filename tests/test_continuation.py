"""start=run, and the warning for those who go on by hand."""

from dataclasses import replace

import numpy as np
import pytest
import release_1
import skfem
import xarray as xr
from oracles import assert_covariance, final_state, lyapunov_covariance

import sdwe_lib as sdwe
from sdwe_lib.method import NoiseIncrements

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
DRIVEN = sdwe.Problem(
    sdwe.Box(2, boundary="neumann"), 0.5, lambda t, x, u: np.cos(3 * t + x) - np.sin(u),
    sdwe.PowerNoise(), final_time=0.9,
)  # fmt: skip


def until(time, problem=DRIVEN):
    return replace(problem, final_time=time)


def assert_close(ours, expected):
    xr.testing.assert_allclose(ours, expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("scheme", ["aee", "lie", "etd1", "etd2", "aee2"])
def test_a_chain_through_netcdf_equals_one_long_run(scheme, tmp_path):
    settings = {"times": "all", "wiener": True}
    whole = sdwe.solve(DRIVEN, 5, 9, samples=3, seed=2**40, scheme=scheme, **settings)
    run = sdwe.solve(until(0.2), 5, 2, samples=3, seed=2**40, scheme=scheme, **settings)
    for time, steps in ((0.6, 4), (0.9, 3)):
        run.to_netcdf(tmp_path / "run.nc")
        run = sdwe.solve(
            until(time), 5, steps, start=xr.load_dataset(tmp_path / "run.nc"), **settings
        )
    assert_close(run, whole.sel(time=[0.6, 0.7, 0.8, 0.9]))


@pytest.mark.parametrize(
    "pick",
    [{"sample": [3, 1]}, {"sample": 2}, {"time": slice(0, 4)}, {"time": 0}, {"time": [5, 2]}],
)
def test_a_selection_goes_on_along_its_own_paths(pick):
    whole = sdwe.solve(DRIVEN, 5, 9, samples=4, scheme="aee2")
    part = sdwe.solve(until(0.6), 5, 6, samples=4, scheme="aee2", times="all").isel(pick)
    more = sdwe.solve(DRIVEN, 5, 9 - round(10 * part.time.max().item()), start=part.transpose())
    assert_close(more, whole.sel(sample=more.sample))


@pytest.mark.parametrize("name", ["interval_kernel_lie", "triangles_power_aee", "strip_power_aee"])
def test_a_run_of_release_1_goes_on(name):
    domain, noise, scheme = name.split("_")
    problem, modes = until(1.0, release_1.problem(domain, noise)), release_1.DOMAINS[domain][1]
    more = sdwe.solve(problem, modes, 4, start=xr.load_dataset(release_1.FOLDER / f"{name}.nc"))
    whole = sdwe.solve(problem, modes, 10, samples=2, seed=5, scheme=scheme)
    xr.testing.assert_allclose(more, whole, atol=1e-6 if noise == "kernel" else 1e-12)


def test_another_step_gets_fresh_noise():
    problem = sdwe.Problem(sdwe.Box(1), 0.001, noise=sdwe.PowerNoise(), final_time=2)
    run = sdwe.solve(problem, 1, 2, samples=2000)
    for time, steps in ((4, 1), (6, 4)):
        run = sdwe.solve(until(time, problem), 1, steps, start=run)
    assert_covariance(final_state(run), lyapunov_covariance(np.array([np.pi**2]), 0.001, [[1]], 6))


def test_an_observed_run_goes_on_if_it_kept_its_state(tmp_path):
    observe = {"u": lambda s: s.u, "v": lambda s: s.v, "t": lambda s: s.t + 0 * s.u[:, 0]}
    run = sdwe.solve(until(0.3), 5, 3, scheme="aee2", observe=observe)
    for _ in range(2):
        more = sdwe.solve(DRIVEN, 5, 6, start=run, observe=observe, checkpoint=tmp_path)
        assert_close(more, sdwe.solve(DRIVEN, 5, 9, scheme="aee2", observe=observe))


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        ({"domain": sdwe.Box(2, boundary="periodic")}, {}, "domain"),
        ({"domain": sdwe.Mesh(skfem.MeshLine().refined(3))}, {}, "domain"),
        ({"alpha": 0.4}, {}, r"alpha \(0.5, not 0.4\)"),
        ({"damping": 0.1}, {}, "damping"),
        ({"stiffness": lambda lam: 2 * lam}, {}, "stiffness"),
        ({"noise": sdwe.PowerNoise(0, 2)}, {}, "noise"),
        ({"f": None}, {}, "f"),
        ({"f": lambda t, x, u: np.cos(3.001 * t + x) - np.sin(u)}, {}, r"differs in: f\b"),
        ({"final_time": 0.3}, {}, "final_time must be later"),
        ({}, {"modes": 6}, r"modes \(5, not 6\)"),
        ({}, {"samples": 1}, r"samples \(2, not 1\)"),
        ({}, {"times": [0.1]}, "on the grid: .* from 0.3"),
    ],
)
def test_a_run_that_does_not_fit_is_refused_with_what_differs(change, settings, message):
    run = sdwe.solve(until(0.3), 5, 3, samples=2)
    with pytest.raises(ValueError, match=message):
        sdwe.solve(replace(DRIVEN, **change), **{"modes": 5, "steps": 6} | settings, start=run)


def test_the_same_name_does_not_hide_another_spectrum():
    one, other = (replace(DRIVEN, noise=sdwe.SpectralNoise(lambda lam, c=c: c)) for c in (1, 2))
    with pytest.raises(ValueError, match="differs in: noise"):
        sdwe.solve(other, 5, 6, start=sdwe.solve(until(0.3, one), 5, 3))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda run: run.u, "a result of solve"),
        (lambda run: run.mean("sample"), "a result of solve"),
        (lambda run: run.drop_attrs(), "lost its attributes"),
        (lambda run: run.where(run.sample > 0), "masked"),
        (lambda run: xr.concat([run, run], "sample"), "repeats sample labels"),
        (lambda run: run.expand_dims(alpha=2), "one run"),
        (lambda run: run.assign_attrs(format_version=4), "upgrade"),
        (lambda run: xr.concat([run, sdwe.solve(until(0.6), 5, 9, start=run)], "time"), "joins"),
    ],
)
def test_what_is_no_run_is_refused(spoil, message):
    with pytest.raises(ValueError, match=f"start.*{message}"):
        sdwe.solve(DRIVEN, 5, 6, start=spoil(sdwe.solve(until(0.3), 5, 3, samples=2)))


@pytest.mark.parametrize("take", [lambda a: a, lambda a: a[1], lambda a: a.sortby("eigenvalue")])
def test_going_on_by_hand_with_the_same_seed_is_warned_of(take):
    end = sdwe.solve(DRIVEN, 5, 3, samples=2, seed=4).isel(time=-1)
    by_hand = replace(DRIVEN, u0=take(end.u), v0=take(end.v))
    with pytest.warns(UserWarning, match="replays its noise.*start=run"):
        sdwe.solve(by_hand, 5, 3, samples=2, seed=4)
    sdwe.solve(by_hand, 5, 3, samples=2)
    sdwe.solve(replace(by_hand, noise=None), 5, 3, samples=2, seed=4)


def test_so_is_going_on_by_hand_from_a_file():
    end = xr.load_dataset(release_1.FOLDER / "random_data.nc").isel(time=1)
    by_hand = replace(release_1.problem("interval"), u0=end.u, v0=end.v)
    with pytest.warns(UserWarning, match="start=run"):
        sdwe.solve(by_hand, 5, 3, samples=3)


@pytest.mark.parametrize(
    ("first", "then", "skips"),
    [({}, {}, False), ({"scheme": "lie"}, {}, False), ({"scheme": "lie"}, {"scheme": "aee"}, False),
     ({}, {"wiener": True}, True), ({}, {"seed": 1}, True)],
)  # fmt: skip
def test_the_stored_generators_spare_the_earlier_noise(first, then, skips, tmp_path, monkeypatch):
    drawn, draw = [], NoiseIncrements.draw
    sdwe.solve(until(0.6), 5, 6, samples=3, **first).to_netcdf(tmp_path / "run.nc")
    run = xr.load_dataset(tmp_path / "run.nc").isel(sample=[2, 0])
    monkeypatch.setattr(NoiseIncrements, "draw", lambda *a: drawn.append(a[2]) or draw(*a))
    ours = sdwe.solve(DRIVEN, 5, 3, start=run, **then)
    assert sum(drawn) == 3 + 6 * skips
    del run.attrs["generators"]
    xr.testing.assert_identical(ours, sdwe.solve(DRIVEN, 5, 3, start=run, **then))


def test_a_large_run_keeps_its_generators_in_a_file_and_a_checkpoint(tmp_path):
    runs = [sdwe.solve(DRIVEN, 1, 1, samples=3000, checkpoint=tmp_path / "c") for _ in range(2)]
    for engine in ("h5netcdf", "scipy"):
        runs[1].to_netcdf(tmp_path / engine, engine=engine)
        assert xr.load_dataset(tmp_path / engine).generators == runs[0].generators


def test_a_state_without_noise_may_come_back_as_initial_data():
    end = sdwe.solve(replace(DRIVEN, noise=None), 5, 3).isel(time=-1)
    assert sdwe.solve(replace(DRIVEN, u0=end.u), 5, 3).u.any()


def test_a_scheme_of_your_own_has_to_be_passed_again():
    def mine(mode, step):
        return sdwe.Weights(mode.semigroup(step), mode.constant(step))

    run = sdwe.solve(until(0.3), 5, 3, scheme=mine)
    with pytest.raises(ValueError, match="pass it as scheme= again"):
        sdwe.solve(DRIVEN, 5, 6, start=run)
    more = sdwe.solve(DRIVEN, 5, 6, start=run, scheme=mine)
    assert_close(more, sdwe.solve(DRIVEN, 5, 9, scheme="etd1"))


def test_samples_that_joined_later_draw_their_earlier_noise_again():
    few, more = (sdwe.solve(until(0.3), 5, 3, samples=n) for n in (2, 4))
    joined = xr.concat([few, more.sel(sample=[2, 3])], "sample")
    assert joined.generators == few.generators
    assert_close(sdwe.solve(DRIVEN, 5, 6, start=joined), sdwe.solve(DRIVEN, 5, 9, samples=4))


@pytest.mark.parametrize("u", [lambda s: s.u**2, lambda s: s.v, lambda s: s.u - 0.1])
def test_other_values_under_the_name_u_are_no_state(u, tmp_path):
    run = sdwe.solve(until(0.3), 5, 3, observe={"u": u, "v": lambda s: s.v})
    run.to_netcdf(tmp_path / "run.nc")
    with pytest.raises(ValueError, match="holds u and v"):
        sdwe.solve(DRIVEN, 5, 6, start=xr.load_dataset(tmp_path / "run.nc"))


def test_a_state_in_single_precision_goes_on():
    observe = {"u": lambda s: s.u.astype("f4"), "v": lambda s: 1 * s.v}
    more = sdwe.solve(DRIVEN, 5, 6, start=sdwe.solve(until(0.3), 5, 3, observe=observe))
    xr.testing.assert_allclose(more, sdwe.solve(DRIVEN, 5, 9), atol=1e-6)
