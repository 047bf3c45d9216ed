"""The command line: `sdwe example` and `sdwe run`."""

import argparse
import io
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from ..notebook.template import PARAMETERS
from ..version import __version__
from . import folders, parameter_file

EXAMPLES = Path(__file__).with_name("examples")
_OVERRIDES = "samples", "seed", "workers"
_RUN = """\
Solve  u_tt + (alpha A + damping) u_t + stiffness u = f + g noise,  where -A is
the Laplacian. Draw the solution, and check its resolution. The output is a
netCDF file, pictures, the check, and the parameters that repeat the run."""
_FIRST_STEPS = """\
to begin:
  sdwe example sine_gordon > my.yml
  sdwe run my.yml --output out"""


def main(arguments: Sequence[str] | None = None) -> None:
    """Carry out a command line. A failure ends with one message and a status other than 0."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a code page may have no γ
    options = _parser().parse_args(arguments)
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so as to clean up
    try:
        options.command(options)
    except (ArithmeticError, ImportError, MemoryError, OSError, ValueError) as error:
        sys.exit(folders.with_notes(f"error: {error}", error))
    except KeyboardInterrupt as error:
        print(folders.with_notes("interrupted", error), file=sys.stderr)
        sys.exit(128 + signal.SIGINT)
    finally:
        signal.signal(signal.SIGTERM, usual)


def _example(options: argparse.Namespace) -> None:
    texts = {path.stem: path.read_text("utf-8") for path in sorted(EXAMPLES.glob("*.yml"))}
    if options.name is None:
        for name, text in texts.items():
            print(f"{name:17}{text.splitlines()[0].removeprefix('# ')}")
        return
    name = options.name.removesuffix(".yml")
    parameter_file.refuse_unknown([name], texts, "example")
    print(texts[name], end="")


def _run(options: argparse.Namespace) -> None:
    from . import job  # which imports Matplotlib, and that is slow

    file = Path(options.file).expanduser()
    overrides = {name: vars(options)[name] for name in _OVERRIDES if vars(options)[name]}
    checkpoint = Path(options.checkpoint).expanduser() if options.checkpoint else None
    target = folders.Target(
        folders.chosen(options.output, file),
        options.overwrite,
        "add --overwrite, or choose another --output",
        checkpoint,
    )
    with parameter_file.opened(file, overrides) as given:
        job.run(given, target, checkpoint)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "sdwe",
        description="Solve a noisy damped wave equation from a parameter file.",
        epilog=_FIRST_STEPS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"sdwe {__version__}")
    parser.set_defaults(command=lambda _: parser.print_help())
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    summary = "print an example's parameter file, or list the examples"
    example = commands.add_parser("example", help=summary, description=summary.capitalize() + ".")
    example.set_defaults(command=_example)
    example.add_argument("name", nargs="?", metavar="NAME", help="such as sine_gordon")

    run = commands.add_parser(
        "run",
        help="solve the problem in a parameter file",
        description=_RUN,
        epilog=_names(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    run.set_defaults(command=_run)
    run.add_argument("file", metavar="FILE", help="YAML, with one `name: value` on a line")
    run.add_argument("-o", "--output", metavar="FOLDER", help="default: results/ and FILE's name")
    run.add_argument("--overwrite", action="store_true", help="replace earlier results there")
    run.add_argument(
        "--checkpoint",
        metavar="FOLDER",
        help="save progress there, so that the same command resumes after an interruption",
    )
    for name in _OVERRIDES:
        _, _, meaning = PARAMETERS[name]
        run.add_argument(f"--{name}", metavar="N", help=f"{meaning}; overrides the file")
    return parser


def _names() -> str:
    lines = ["the names in FILE, with their defaults, which are the paper's test:"]
    for name, (_, default, meaning) in PARAMETERS.items():
        lines.append(f"  {f'{name}: {default}':22}{meaning}")
    return "\n".join(lines)
