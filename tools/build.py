"""Execute notebooks with papermill, for the Makefile: build.py check|figures|run|bench NAME...

A notebook writes into a scratch folder. Its files are moved into place, each atomically, only after
it has run to its end.
"""

import hashlib
import json
import os
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import parameter_file
from parameter_file import Parameters

BUILD, FIGURES = Path("build"), Path("figures")


def setting(name: str) -> str:
    return os.environ.get(f"SDWE_{name.upper()}", "").strip()


def requested() -> Parameters:
    """The parameter file's values, overridden by make's settings."""
    given = parameter_file.read(Path(setting("params")).expanduser()) if setting("params") else {}
    names = "samples", "seed", "workers", "scheduler", "size"
    return given | {name: setting(name) for name in names if setting(name)}


def check(*sources: Path) -> None:
    known = {name for source in sources for name in parameter_file.declared(source)}
    parameter_file.refuse_unknown(requested(), known)


def figures(source: Path) -> None:
    declared = parameter_file.declared(source)
    parameters = {name: value for name, value in requested().items() if name in declared}
    library = [p for p in Path("sdwe_lib").rglob("*") if p.suffix in (".py", ".mplstyle")]
    needs = digests([source, Path("requirements.lock"), *library, *Path("tools").glob("*.py")])
    key = {"parameters": parameters, "python": sys.version, "needs": needs}
    stamp = BUILD / f"{source.stem}.json"
    last = json.loads(stamp.read_text()) if stamp.exists() else {}
    if last.get("key") == key and digests(map(Path, last["made"])) == last["made"]:
        print(f"{source.stem}: up to date")
        return
    with executed(source, parameters, refresh=not parameters) as folder:
        files = [p for p in folder.iterdir() if p.suffix in (".pdf", ".png", ".csv", ".json")]
        made = publish(files, FIGURES) + ([] if parameters else [source.with_suffix(".ipynb")])
    write(stamp, json.dumps({"key": key, "made": digests(made)}))


def run(source: Path) -> None:
    if not setting("params"):
        raise ValueError("name a parameter file: make run PARAMS=examples/sine_gordon.yml")
    check(source)
    file = Path(setting("params")).expanduser()
    target = Path(setting("output") or Path("results", file.stem)).expanduser()

    def protect() -> None:
        if target.is_file():
            raise ValueError(f"OUTPUT must be a folder, and {target} is a file")
        told = setting("overwrite").lower() in ("1", "yes", "true")
        if target.exists() and any(target.iterdir()) and not told:
            raise ValueError(f"{target} already exists; add OVERWRITE=1, or choose OUTPUT=folder")

    protect()
    parameters = requested()
    with executed(source, parameters, refresh=False) as folder:
        parameter_file.write(folder / "parameters.yml", parameters)
        protect()  # another run may have finished meanwhile
        for path in publish(sorted(folder.iterdir()), target):
            print(f"  {path}")


def bench(source: Path) -> None:
    check(source)
    with executed(source, requested(), refresh=not requested()) as folder:
        print(f"  {publish([folder / f'{source.stem}.ipynb'], BUILD)[0]}")


@contextmanager
def executed(source: Path, parameters: Parameters, refresh: bool) -> Iterator[Path]:
    """A scratch folder with the notebook's files. `refresh` also renews the pair's outputs."""
    # These take seconds to import, and a build that is up to date does not need them.
    import jupytext
    import pairs
    import papermill
    from traitlets.config import Config

    paired = source.with_suffix(".ipynb")

    def protect() -> None:
        newer = refresh and paired.exists() and paired.stat().st_mtime > source.stat().st_mtime
        if newer and not pairs.agree(source):
            raise ValueError(f"{paired} has edits that {source} lacks; run `make sync` first")

    protect()
    BUILD.mkdir(exist_ok=True)
    notebook, started = jupytext.read(source), time.monotonic()
    with (
        tempfile.TemporaryDirectory(dir=BUILD) as scratch,
        tempfile.TemporaryDirectory() as sockets,
    ):
        folder = Path(scratch)
        # Kernels that start together, under make -j, could race for a TCP port.
        config = Config(KernelManager=Config(transport="ipc", ip=f"{sockets}/kernel"))
        os.environ.update(SDWE_FIGURES=str(folder.resolve()), TQDM_DISABLE="1")
        output = BUILD / folder.name / paired.name
        bar = {"desc": source.stem, "leave": False, "disable": not sys.stderr.isatty()}
        try:
            done = papermill.execute_notebook(
                notebook, output, parameters, progress_bar=bar, stderr_file=sys.stderr,
                request_save_on_cell_execute=False, config=config,
                # Shutting a kernel down interrupts it first, which it would log as an error.
                extra_arguments=["--IPKernelApp.log_level=CRITICAL"],
            )  # fmt: skip
        except papermill.PapermillExecutionError as error:
            kept = publish([output], BUILD)[0]
            raise ValueError(
                f"{source.stem}: {error.ename}: {error.evalue}\n(see {kept})"
            ) from None
        if any(cell.metadata.papermill.status != "completed" for cell in done.cells):
            raise KeyboardInterrupt
        if refresh:
            protect()
            write(paired, pairs.with_outputs(notebook, done))
        print(f"{source.stem}: executed in {time.monotonic() - started:.0f} s")
        yield folder


def publish(files: list[Path], folder: Path) -> list[Path]:
    """Copy first and rename afterwards, so that a full disk leaves the old files whole."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".") as scratch:
        copies = [Path(shutil.copy(file, scratch)) for file in files]
        return [copy.replace(folder / copy.name) for copy in copies]


def write(path: Path, text: str) -> None:
    with tempfile.TemporaryDirectory(dir=BUILD) as scratch:
        (draft := Path(scratch, path.name)).write_text(text, encoding="utf-8")
        publish([draft], path.parent)


def digests(paths: Iterable[Path]) -> dict[str, str]:
    return {str(p): hashlib.sha256(p.read_bytes()).hexdigest() for p in paths if p.exists()}


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    command = {"check": check, "figures": figures, "run": run, "bench": bench}[sys.argv[1]]
    try:
        command(*(Path("notebooks", f"{name}.py") for name in sys.argv[2:]))
    except (OSError, ValueError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit("interrupted; earlier figures and results are as they were")
