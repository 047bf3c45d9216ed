"""Whatever release 1.1.0 offered, computed or stored still comes out the same."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import release_1_1
import xarray as xr
from release_1_1 import FOLDER, SAMPLED

import sdwe_lib as sdwe

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def assert_same(result, name):
    stored = xr.load_dataset(FOLDER / f"{name}.nc")
    xr.testing.assert_allclose(result, stored, rtol=1e-8, atol=1e-6 if name == "kernel" else 1e-12)
    for key in stored.attrs.keys() - {"sdwe_version", "fingerprint"}:
        np.testing.assert_array_equal(result.attrs[key], stored.attrs[key], key)


def test_every_call_takes_the_same_arguments_and_new_ones_are_optional():
    ours = release_1_1.signatures()
    for name, released in json.loads((FOLDER / "signatures.json").read_text()).items():
        by_position = [p for p in released if p[1].startswith("POSITIONAL")]
        assert ours[name][: len(by_position)] == by_position, name
        assert all(p in ours[name] for p in released), name
        assert all(p[2] for p in ours[name] if p not in released), name


@pytest.mark.parametrize("name", SAMPLED)
def test_a_call_gives_the_same_result(name):
    assert_same(SAMPLED[name](), name)


@pytest.mark.parametrize("name", SAMPLED)
def test_a_checkpoint_resumes_from_midway(name, tmp_path, computed):
    folder = shutil.copytree(FOLDER / name, tmp_path / name)
    midway, finished = sorted(folder.iterdir())
    before = finished.read_bytes()
    assert_same(SAMPLED[name](checkpoint=folder), name)
    assert computed == [0, 1] * name.startswith("continued")  # the run that is continued
    assert finished.read_bytes() == before and not midway.exists()


def test_a_checkpoint_still_refuses_another_force_or_observable(tmp_path):
    folder = shutil.copytree(FOLDER / "observed", tmp_path / "observed")
    other = release_1_1.problem(f=lambda t, x, u: 1.001 * release_1_1.drive(t, x, u))
    with pytest.raises(ValueError, match=r"differs in: f\b"):
        release_1_1.solve(other, observe=release_1_1.ARRAYS)(checkpoint=folder)
    with pytest.raises(ValueError, match="differs in: observe"):
        observe = release_1_1.ARRAYS | {"pair": lambda s: s.v[:, :2]}
        SAMPLED["observed"](checkpoint=folder, observe=observe)


def test_an_estimate_takes_up_its_checkpoint(tmp_path, computed):
    fresh, cost = release_1_1.estimate(workers=1), len(computed)
    folder = shutil.copytree(FOLDER / "estimate", tmp_path / "estimate")
    resumed = release_1_1.estimate(checkpoint=folder, workers=1)
    assert len(computed) - cost < cost
    xr.testing.assert_allclose(resumed, fresh, rtol=1e-6)
    stored = xr.load_dataset(FOLDER / "estimate.nc")
    assert set(stored) <= set(fresh) and set(stored.attrs) <= set(fresh.attrs)
    assert abs(fresh.value - stored.value) < 3 * np.sqrt(2) * stored.attrs["tolerance"]


@pytest.mark.parametrize(("name", "then"), [("neumann", "continued"), ("wiener", "continued_lie")])
def test_a_stored_run_goes_on(name, then):
    later, run = release_1_1.problem(final_time=1.2), xr.load_dataset(FOLDER / f"{name}.nc")
    assert_same(sdwe.solve(later, 5, 12, start=run, wiener=True), then)


def test_a_stored_run_still_refuses_another_steady_force():
    posed = release_1_1.problem(noise=None, f=2.0, final_time=1.2)
    run = xr.load_dataset(FOLDER / "silent.nc")
    assert sdwe.solve(posed, 5, 12, start=run).time == 1.2
    with pytest.raises(ValueError, match=r"differs in: f\b"):
        sdwe.solve(replace(posed, f=2.1), 5, 12, start=run)


def test_the_other_calls_give_the_same_values():
    ours = release_1_1.values()
    with np.load(FOLDER / "values.npz") as stored:
        assert ours.keys() == stored.keys()
        for name, value in stored.items():
            scale = np.abs(np.nan_to_num(value, nan=0.0) * 1.0).max()
            np.testing.assert_allclose(ours[name], value, 1e-9, 1e-12 * scale, err_msg=name)


def test_the_notebooks_readers_of_formulas_are_where_they_were():
    from sdwe_lib.notebook import parameters

    assert parameters.of_eigenvalue("damping", "2*lam")(3.0) == 6
    assert parameters.of_eigenvalue("damping", "") is None
    left = parameters.condition("clamped", "x < 0.5", 1)
    assert left(np.array([[0.0, 1.0]])).tolist() == [True, False]
