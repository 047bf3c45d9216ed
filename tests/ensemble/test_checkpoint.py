"""Checkpoints and netCDF files, including those of earlier releases in tests/data."""

import errno
import json
import os
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import skfem
import xarray as xr

import sdwe_lib as sdwe
from sdwe_lib.ensemble import checkpoint, workers

DATA = Path(__file__).parents[1] / "data"
SIZE = {"modes": 4, "steps": 8, "samples": 8, "workers": 1}


def assert_resumes(problem, folder, computed, expected, **settings):
    computed.clear()
    resumed = sdwe.solve(problem, **SIZE | settings, checkpoint=folder)
    assert sorted(computed) == list(expected)
    xr.testing.assert_allclose(resumed, sdwe.solve(problem, **SIZE | settings), rtol=0, atol=1e-14)


def test_only_new_samples_are_computed(paper, tmp_path, computed):
    assert_resumes(paper, tmp_path, computed, range(8))
    assert_resumes(paper, tmp_path, computed, [], samples=3)
    assert_resumes(paper, tmp_path, computed, range(8, 13), samples=13, workers=2)


def test_random_initial_data_may_be_extended_but_not_changed(paper, tmp_path, computed):
    u0 = np.random.default_rng(0).standard_normal((11, 4))
    assert_resumes(replace(paper, u0=u0[:8]), tmp_path, computed, range(8))
    assert_resumes(replace(paper, u0=u0), tmp_path, computed, range(8, 11), samples=11)
    with pytest.raises(ValueError, match="u0 or v0"):
        sdwe.solve(replace(paper, u0=u0[1:9]), **SIZE, checkpoint=tmp_path)


def test_studies_resume(paper, tmp_path, computed):
    for call in (
        lambda **k: sdwe.time_convergence(paper, 4, [2, 4], 8, **k),
        lambda **k: sdwe.space_convergence(paper, [1, 2], 4, 8, **k),
    ):
        call(samples=5, checkpoint=tmp_path / "study")
        computed.clear()
        resumed = call(samples=7, checkpoint=tmp_path / "study")
        assert sorted(computed) == [5, 6]
        xr.testing.assert_allclose(resumed, call(samples=7), rtol=1e-9)
        shutil.rmtree(tmp_path / "study")


@pytest.mark.parametrize(
    "damage",
    [
        lambda b: b"",
        lambda b: b[: len(b) // 2],
        lambda b: b[:-1],
        lambda b: b[:1500] + b"\xff" * 8 + b[1508:],
    ],
)
def test_a_damaged_block_is_computed_again(paper, tmp_path, computed, damage):
    sdwe.solve(paper, **SIZE, checkpoint=tmp_path)
    block = sorted(tmp_path.iterdir())[1]
    block.write_bytes(damage(block.read_bytes()))
    assert_resumes(paper, tmp_path, computed, [2, 3])


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_full_disk_or_ctrl_c_loses_no_finished_block(
    paper, tmp_path, computed, monkeypatch, fault
):
    def fsync(_):
        if len(list(tmp_path.glob("*.npz"))) == 2:
            raise fault

    with monkeypatch.context() as patch, pytest.raises(type(fault)):
        patch.setattr(os, "fsync", fsync)
        sdwe.solve(paper, **SIZE, checkpoint=tmp_path)
    starts = [int(path.name.split("_")[1]) for path in tmp_path.iterdir()]
    assert len(starts) == 2
    assert_resumes(paper, tmp_path, computed, [s for s in range(8) if s - s % 2 not in starts])


KILLED = """
import os, pathlib, signal, sys, sdwe_lib as sdwe
def replace(self, target, real=pathlib.Path.replace):
    if list(self.parent.glob("*.npz")):
        os.kill(os.getpid(), signal.SIGKILL)
    real(self, target)
pathlib.Path.replace = replace
problem = sdwe.Problem(sdwe.Box(1), f=lambda x, u: (1 - u) / (1 + u**2), noise=sdwe.PowerNoise())
sdwe.solve(problem, 4, 8, samples=8, workers=1, checkpoint=sys.argv[1])
"""


def test_a_kill_while_writing_is_resumed(paper, tmp_path, computed):
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path]).returncode == -9
    (start,) = [int(path.name.split("_")[1]) for path in tmp_path.glob("*.npz")]
    assert_resumes(paper, tmp_path, computed, [s for s in range(8) if s - s % 2 != start])


@pytest.mark.parametrize(
    ("change", "settings", "name"),
    [({"f": lambda x, u: (1 - u) / (1 + 1.000001 * u**2)}, {}, "f"), ({"f": None}, {}, "f"),
     ({"f": lambda x, u: np.where(u > 40, 0, (1 - u) / (1 + u**2))}, {}, "f"),
     ({"f": lambda x, u: (1 - u) / (1 + u**2) + 1e-6 * (x - 0.5)}, {}, "f"),
     ({"alpha": 2}, {}, "alpha"), ({"final_time": 2}, {}, "final_time"),
     ({"noise": sdwe.PowerNoise(1e-6)}, {}, "noise"), ({"noise": None}, {}, "noise"),
     ({"domain": sdwe.Box(1.001)}, {}, "domain"), ({"v0": [0, 0, 0, 1e-9]}, {}, "u0 or v0"),
     ({}, {"seed": 1}, "seed"), ({}, {"scheme": "etd1"}, "schemes"), ({}, {"steps": 16}, "steps"),
     ({}, {"modes": 5}, "modes"), ({}, {"times": [0.5]}, "times")],
)  # fmt: skip
def test_another_problem_is_refused_and_nothing_is_touched(paper, tmp_path, change, settings, name):
    sdwe.solve(paper, **SIZE, checkpoint=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ValueError, match=rf"different problem \(it differs in: .*\b{name}\b.*\)"):
        sdwe.solve(replace(paper, **change), **SIZE | settings, checkpoint=tmp_path)
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


@pytest.mark.parametrize(
    "call",
    [
        lambda p, **k: sdwe.solve(p, 4, 12, scheme="aee2", times="all", wiener=True, **k),
        lambda p, **k: sdwe.time_convergence(p, 4, [1, 2, 3], 12, schemes=["lie", "aee2"], **k),
        lambda p, **k: sdwe.solve(
            replace(p, final_time=2), 4, 12, start=sdwe.solve(p, 4, 5, samples=2), **k
        ),
    ],
)
@pytest.mark.parametrize("legs", [2, 7])
def test_a_block_resumes_from_midway(paper, tmp_path, monkeypatch, computed, call, legs):
    expected = call(paper, samples=2)
    monkeypatch.setattr(workers, "_ON_A_THREAD", -1)  # the shortest legs
    monkeypatch.setattr(checkpoint, "_INTERVAL", 0)
    monkeypatch.setattr(checkpoint, "_SHARE", np.inf)
    saves, save = [], checkpoint.Checkpoint.save

    def interrupted(*arguments):
        save(*arguments)
        saves.append(1)
        if len(saves) == legs:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(checkpoint.Checkpoint, "save", interrupted)
        call(paper, samples=2, workers=1, checkpoint=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["midway_000000000_000000001.npz"]
    computed.clear()
    resumed = call(paper, samples=2, workers=1, checkpoint=tmp_path)
    assert computed[-1] == 1 and computed.count(0) < computed.count(1)
    xr.testing.assert_allclose(resumed, expected, rtol=1e-10, atol=1e-14)
    assert not list(tmp_path.glob("midway*"))


LONG_PATH = """
import sys, sdwe_lib as sdwe
sdwe.ensemble.checkpoint._INTERVAL = 0
problem = sdwe.Problem(sdwe.Box(1), f=lambda x, u: (1 - u) / (1 + u**2), noise=sdwe.PowerNoise())
sdwe.solve(problem, 2, 50_000, checkpoint=sys.argv[1])
"""


def test_a_single_path_survives_a_kill(paper, tmp_path, computed):
    with subprocess.Popen([sys.executable, "-c", LONG_PATH, tmp_path]) as process:
        while process.poll() is None and not list(tmp_path.glob("*.npz")):
            time.sleep(0.01)
        process.kill()
    assert list(tmp_path.glob("midway*.npz"))
    assert_resumes(paper, tmp_path, computed, [], modes=2, steps=50_000, samples=1)


def test_a_later_format_is_refused(paper, tmp_path):
    np.savez(tmp_path / "samples_0_1.npz", header=json.dumps({"format_version": 4}))
    with pytest.raises(ValueError, match="format version 4"):
        sdwe.solve(paper, **SIZE, checkpoint=tmp_path)


def test_version_1_files_still_open(paper, tmp_path, computed):
    shutil.copytree(DATA / "checkpoint_v1", tmp_path / "old")
    assert_resumes(paper, tmp_path / "old", computed, range(2, 8))
    old = xr.load_dataset(DATA / "run_v1.nc")
    xr.testing.assert_allclose(sdwe.to_grid(old), sdwe.to_grid(sdwe.solve(paper, 4, 8, samples=2)))


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
@pytest.mark.parametrize("domain", [sdwe.Box(1, 2), sdwe.Mesh(skfem.MeshTri().refined(2))])
def test_results_survive_netcdf(paper, tmp_path, domain, engine):
    problem, big = replace(paper, domain=domain), {"seed": 2**100, "samples": 2}
    results = [
        sdwe.time_convergence(problem, 3, [1, 2], 4, **big),
        sdwe.space_convergence(problem, [1, 2], 3, 4, **big),
        sdwe.linear_moments(replace(problem, f=None), 3),
        sdwe.solve(problem, 3, 2, **big),
    ]
    for result in results:
        result.to_netcdf(tmp_path / "result.nc", engine=engine)
        loaded = xr.load_dataset(tmp_path / "result.nc")
        xr.testing.assert_equal(loaded, result)
        assert loaded.attrs.keys() == result.attrs.keys() and loaded.attrs["format_version"] == 1
    xr.testing.assert_allclose(sdwe.to_grid(loaded), sdwe.to_grid(result))
    assert int(loaded.attrs["seed"]) == 2**100


def test_two_runs_share_a_folder(paper, tmp_path, monkeypatch):
    """Each has written its first block, and not yet renamed it, when the other gets that far."""
    together, fsync = threading.Barrier(2, timeout=60), os.fsync
    first = threading.local()

    def meeting(file):
        fsync(file)
        if not hasattr(first, "done"):
            first.done = together.wait()

    monkeypatch.setattr(os, "fsync", meeting)
    with ThreadPoolExecutor(2) as pool:
        runs = list(pool.map(lambda _: sdwe.solve(paper, **SIZE, checkpoint=tmp_path), range(2)))
    for run in [*runs, sdwe.solve(paper, **SIZE, checkpoint=tmp_path)]:
        xr.testing.assert_allclose(run, sdwe.solve(paper, **SIZE))


def kick(heights, begin=0.305):
    """One step long, and with a height for each sample."""
    return lambda s: np.take(heights, s.sample)[:, None] if begin < s.t < begin + 0.01 else 0.0


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (kick(np.linspace(0, 1, 6)), kick(np.linspace(0, 2, 6))),
        (lambda s: 1.0 + s.sample[:, None], lambda s: 1.0),
        (lambda s: 1.0, lambda s: 1.0 + s.sample[:, None]),
    ],
)
def test_another_sweep_is_refused_though_its_first_sample_is_the_same(tmp_path, before, after):
    def call(force, samples, folder=tmp_path):
        problem = sdwe.Problem(sdwe.Box(1), force=force)
        return sdwe.solve(problem, 2, 100, samples=samples, checkpoint=folder)

    for samples in (3, 6, 1):
        xr.testing.assert_allclose(call(before, samples), call(before, samples, None))
    with pytest.raises(ValueError, match="differs in: force"):
        call(after, 6)


@pytest.mark.parametrize("name", ["most in time", "header", "force_0", "a of each sample"])
def test_an_observable_of_any_name_resumes(paper, tmp_path, computed, name):
    observe = {name: sdwe.Running("max", lambda s: s.u[:, 0])}
    assert_resumes(paper, tmp_path, computed, range(8), observe=observe)
    assert_resumes(paper, tmp_path, computed, [], observe=observe)


def test_a_midway_block_gives_way_to_a_finished_one_and_to_fewer_samples(
    paper, tmp_path, monkeypatch, computed
):
    def interrupted(*arguments, save=checkpoint.Checkpoint.save):
        save(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(workers, "_ON_A_THREAD", -1)
        patch.setattr(checkpoint, "_INTERVAL", 0)
        patch.setattr(checkpoint.Checkpoint, "save", interrupted)
        sdwe.solve(paper, **SIZE, checkpoint=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["midway_000000000_000000002.npz"]
    assert_resumes(paper, tmp_path, computed, [0], samples=1)
    assert_resumes(paper, tmp_path, computed, range(1, 8))


def test_another_total_to_go_on_from_is_refused(paper, tmp_path):
    observe = {"u": lambda s: s.u, "v": lambda s: s.v, "top": sdwe.Running("max", lambda s: s.u)}
    start = sdwe.solve(replace(paper, final_time=0.5), **SIZE, observe=observe)
    for _ in range(2):
        sdwe.solve(paper, **SIZE, observe=observe, start=start, checkpoint=tmp_path)
    higher = start.assign(top=start.top.copy(data=start.top + 1))
    with pytest.raises(ValueError, match="differs in: total of"):
        sdwe.solve(paper, **SIZE, observe=observe, start=higher, checkpoint=tmp_path)
