"""The Makefile at work, in a copy of the project whose notebooks take no time."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import jupytext
import pairs
import parameter_file
import pytest
import tables
import xarray as xr

ROOT = Path(__file__).parents[1]
TEMPLATE = "notebooks/09_your_own_problem.py"
HEADER = (ROOT / TEMPLATE).read_text(encoding="utf-8").partition("# %%")[0]
TOY = """# %% tags=["parameters"]
{parameter} = 1

# %%
import os, pathlib, time
pathlib.Path(os.environ["SDWE_FIGURES"], "{parameter}.csv").write_text(str({parameter}))
assert {parameter} != "fail", "it failed"
if {parameter} == "wait":
    pathlib.Path("waiting").touch()
    time.sleep(100)
print("done")
"""


@pytest.fixture
def project(tmp_path):
    root = tmp_path / "my project"
    shutil.copytree(ROOT / "tools", root / "tools")
    (root / "notebooks").mkdir()
    (root / "sdwe_lib").symlink_to(ROOT / "sdwe_lib")
    shutil.copy(ROOT / "Makefile", root)
    for name, parameter in (("01_a", "samples"), ("02_b", "seed")):
        (root / f"notebooks/{name}.py").write_text(HEADER + TOY.format(parameter=parameter))
    return root


def start(project, *arguments):
    """make, with this interpreter standing in for an active conda environment."""
    clean = {k: v for k, v in os.environ.items() if not k.startswith(("SDWE", "MAKE", "MFLAGS"))}
    return subprocess.Popen(
        ["make", *arguments], cwd=project, env=clean | {"CONDA_PREFIX": sys.prefix}, text=True,
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )  # fmt: skip


def make(project, *arguments, succeeds=True):
    with start(project, *arguments) as process:
        output = process.communicate()[0]
    assert (process.returncode == 0) == succeeds, output
    return output


def contents(project):
    files = [*project.glob("figures/*"), *project.glob("notebooks/*")]
    return {path.name: path.read_bytes() for path in files}


def test_only_what_is_out_of_date_is_rebuilt_and_defaults_come_back(project):
    assert make(project, "-j2", "figures").count("executed") == 2
    assert not (project / ".venv").exists()
    before = contents(project)
    assert make(project, "figures").count("up to date") == 2

    hostile = "7'\"; $(shell touch ran) `touch ran`\\"
    output = make(project, "figures", f"SEED={hostile}")
    assert "01_a: up to date" in output and "02_b: executed" in output
    assert contents(project) == before | {"seed.csv": hostile.encode()}
    assert not (project / "ran").exists()

    (project / "figures/samples.csv").unlink()
    assert make(project, "-j2", "figures").count("executed") == 2
    assert contents(project) == before


def test_failure_interruption_and_unsynced_edits_lose_nothing(project):
    make(project, "01_a")
    before = contents(project)
    assert "it failed" in make(project, "01_a", "SAMPLES=fail", succeeds=False)
    with start(project, "01_a", "SAMPLES=wait") as process:
        while not (project / "waiting").exists() and process.poll() is None:
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)
        process.communicate(timeout=60)
    assert process.returncode != 0 and contents(project) == before

    source, paired = (project / f"notebooks/01_a.{suffix}" for suffix in ("py", "ipynb"))
    assert pairs.agree(source)
    paired.write_text(paired.read_text().replace("samples = 1", "samples = 2"))
    assert not pairs.agree(source)
    assert "make sync" in make(project, "01_a", succeeds=False)
    make(project, "sync")
    assert pairs.agree(source) and "samples = 2" in jupytext.read(source).cells[0].source


def test_misspelt_parameters_fail(project):
    shutil.copy(ROOT / TEMPLATE, project / TEMPLATE)
    (project / "my.yml").write_text("alhpa: 2")
    for target in ("run", "figures"):
        assert "did you mean 'alpha'" in make(project, target, "PARAMS=my.yml", succeeds=False)
    assert "unknown setting SAMPELS" in make(project, "figures", "SAMPELS=2", succeeds=False)


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.yml")), ids=lambda path: path.stem)
def test_run_writes_results_once(project, example):
    shutil.copy(ROOT / TEMPLATE, project / TEMPLATE)
    (project / "my file.yml").write_text(example.read_text(), encoding="utf-16", newline="\r\n")
    make(project, "run", "PARAMS=my file.yml", "SAMPLES=2e0")
    folder = project / "results/my file"
    run = xr.load_dataset(folder / "solution.nc")
    assert run.sizes["sample"] == 2 and f"f: {run.attrs['f']}\n" in example.read_text()
    assert {"solution.png", "solution.gif", "step_size_check.csv"} <= set(os.listdir(folder))
    used = parameter_file.read(example) | {"samples": "2e0"}
    assert parameter_file.read(folder / "parameters.yml") == used
    assert not (project / "figures").exists()
    assert "OVERWRITE=1" in make(project, "run", "PARAMS=my file.yml", succeeds=False)


def test_the_table_check_notices_each_kind_of_difference(tmp_path):
    for suffix in ("csv", "json", "pdf", "png"):
        shutil.copy(ROOT / f"figures/spatial_convergence.{suffix}", tmp_path)
    fresh = shutil.copytree(tmp_path, tmp_path / "fresh")
    assert not list(tables.differences(tmp_path, fresh))

    table, record = (fresh / f"spatial_convergence.{suffix}" for suffix in ("csv", "json"))
    tables.pd.read_csv(table).eval("error = error * 1.001").to_csv(table, index=False)
    assert "differs from a fresh run" in next(tables.differences(tmp_path, fresh))
    record.write_text(json.dumps({"parameters": {}}))
    assert "other parameters" in next(tables.differences(tmp_path, fresh))
    table.unlink()
    assert "only in" in " ".join(tables.differences(tmp_path, fresh))
