"""The `sdwe` command, called within this process, since starting Python costs seconds."""

import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
import xarray as xr

import sdwe_lib as sdwe
from sdwe_lib.command import job, main, parameter_file

DATA = Path(__file__).parents[1] / "data"
TINY = "modes: 4\nstep: 1/4\nframes: 2\nsamples: 2\nworkers: 1\n"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("my.yml").write_text(TINY)


@pytest.fixture
def quickly(monkeypatch):
    """Without the pictures and the check, which take most of the time of a tiny run."""

    def store(run, p):
        run.to_netcdf(p.folder / "solution.nc")

    monkeypatch.setattr(job.output, "save_run", store)
    monkeypatch.setattr(job.output, "save_check", lambda *_: None)
    monkeypatch.setattr(job.resolution, "check", lambda *_, **__: SimpleNamespace(verdict=str))


def failure(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(arguments)
    return ended.value.code


def test_help_version_and_examples(capsys):
    assert failure("--version") == 0 and sdwe.__version__ in capsys.readouterr().out
    assert failure("run", "--help") == 0 and "noise_exponent: 0" in capsys.readouterr().out
    main(["example"])
    names = [line.split()[0] for line in capsys.readouterr().out.splitlines()]
    assert "sine_gordon" in names
    for name in names:
        main(["example", name])
        assert capsys.readouterr().out == (DATA.parents[1] / f"examples/{name}.yml").read_text()
    assert "did you mean 'sine_gordon'" in failure("example", "sine-gordon")


def test_a_run_on_a_mesh_beside_its_file(capsys):
    main(["run", str(DATA / "parameters_v2/written_mesh/parameters.yml"), "--workers", "1"])
    said, folder = capsys.readouterr().out, Path("results/parameters").absolute()
    assert "clamped where x < 0.01" in said and "γ" not in said and "refine the mesh" in said
    assert "refine the mesh" in (folder / "resolution.txt").read_text()
    assert {"solution.png", "solution.gif", "step_size_check.csv"} <= set(os.listdir(folder))
    assert parameter_file.read(folder / "parameters.yml")["mesh"] == str(folder / "plate.vtk")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("alhpa: 1", "did you mean 'alpha'"),
        ("alpha = 1", "expected `name: value`"),
        ("alpha:1", "a space after the colon"),
        ("  alpha: 1", "indentation"),
        ("sides: [1, 2", "brackets"),
        ("f: 'sin(u)", "quotes"),
        ("f: - u", "not valid YAML"),
        ("alpha: 0,5", "comma"),
        ("alpha: -1", ">= 0"),
        ("f: 2u", "write 2*u"),
        ("f: y*u", "unknown name 'y'"),
        ("u0: log(x - 0.5)", "finite"),
        ("stiffness: -lam", "non-negative"),
        ("boundary: free", "'neumann'"),
        ("sides: [1, 1, 1, 1]", "three"),
        ("oversampling: 0.01", "at least"),
        ("mesh: missing.msh", "no mesh file"),
        ("mesh: my.yml", "mesh"),
        ("step: 1", "given twice"),
        ("format_version: 99", "this release reads"),
    ],
)
def test_a_bad_file_gets_one_message_with_its_line(line, message, capsys):
    Path("my.yml").write_text(f"# mine\n{TINY}{line}\nseed: 1\n")
    said = failure("run", "my.yml")
    assert said.startswith("error: my.yml, line 7: ") and message in said
    assert "\n" not in said and not capsys.readouterr().err
    assert os.listdir() == ["my.yml"]


def test_a_clash_with_a_default_gets_the_line_that_is_there():
    Path("my.yml").write_text("modes: 4\nfinal_time: 0.3")
    assert "line 2: step must divide final_time" in failure("run", "my.yml")


def test_a_fault_that_is_not_the_files_gets_no_line():
    assert failure("run", "my.yml", "--samples", "0").startswith("error: samples must be")
    Path("my.yml").write_text(TINY + "f: exp(exp(u))\nu0: 9")
    assert failure("run", "my.yml").startswith("error: the solution became non-finite")


@pytest.mark.usefixtures("quickly")
def test_results_are_replaced_only_when_asked():
    main(["run", "my.yml", "-o", "out"])
    Path("out/notes.txt").write_text("mine")
    before = Path("out/solution.nc").read_bytes()
    assert "--overwrite" in failure("run", "my.yml", "-o", "out", "--seed", "5")
    assert "samples" in failure("run", "my.yml", "-o", "out", "--overwrite", "--samples", "x")
    assert Path("out/solution.nc").read_bytes() == before
    main(["run", "out/parameters.yml", "-o", "out", "--overwrite", "--seed", "5"])
    assert xr.load_dataset("out/solution.nc").attrs["seed"] == 5
    assert sorted(os.listdir("out")) == ["notes.txt", "parameters.yml", "solution.nc"]


@pytest.mark.usefixtures("quickly")
def test_a_folder_that_only_looks_empty_is_used():
    Path("out").mkdir()
    Path("out/.DS_Store").touch()
    main(["run", "my.yml", "-o", "out"])
    assert Path("out/solution.nc").exists()


def test_what_could_not_be_saved_is_refused_before_the_run(monkeypatch):
    monkeypatch.setattr(job, "solve", None)
    assert "is a file" in failure("run", "my.yml", "-o", "my.yml")
    assert "cannot write into my.yml/out" in failure("run", "my.yml", "-o", "my.yml/out")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=255))
    assert "fewer samples, frames or modes" in failure("run", "my.yml")


@pytest.mark.usefixtures("quickly")
def test_an_interrupted_check_keeps_the_solution_and_the_same_command_resumes(monkeypatch, capsys):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    command = ["run", "my.yml", "-o", "out", "--checkpoint", "out/progress"]
    with monkeypatch.context() as patch:
        patch.setattr(job.resolution, "check", interrupt)
        assert failure(*command) == 130
    kept = xr.load_dataset(Path(capsys.readouterr().err.split()[-1], "solution.nc"))
    assert "different problem" in failure(*command, "--seed", "1")
    main(command)
    assert xr.load_dataset("out/solution.nc").identical(kept)


@pytest.mark.usefixtures("quickly")
def test_a_run_that_finishes_second_replaces_nothing(monkeypatch):
    monkeypatch.setattr(job.output, "save_check", lambda *_: Path("out/solution.nc").touch())
    said = failure("run", "my.yml", "-o", "out")
    assert not Path("out/solution.nc").read_bytes()
    assert "not empty" in said and Path(said.split()[-1], "solution.nc").exists()
