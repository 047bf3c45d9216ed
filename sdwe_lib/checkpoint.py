"""Finished blocks of samples on disk. The format is in docs/formats.md.

Each block says which problem it belongs to, so no other file can go missing or out of step.
"""

import json
import os
from contextlib import suppress
from math import ceil, prod
from pathlib import Path
from typing import Any

import numpy as np

from . import checks
from .checks import Array
from .driver import Plan
from .version import CHECKPOINT_FORMAT

Folder = str | os.PathLike[str]

# Sizes of u at which f is compared, since a function can only be known by its values.
_SCALES = np.r_[0, np.logspace(-6, 6, 49)]


class Checkpoint:
    def __init__(self, folder: Folder, plan: Plan, initial: Array) -> None:
        if not isinstance(folder, str | os.PathLike) or folder == "" or Path(folder).is_file():
            raise checks.refusal("checkpoint", "the path of a folder", folder)
        self.folder = Path(folder).expanduser()
        self.folder.mkdir(parents=True, exist_ok=True)
        basis = plan.basis
        self.settings = {
            "alpha": plan.alpha,
            "final_time": plan.final_time,
            "steps": plan.steps,
            "seed": plan.seed,
            "times": list(plan.record),
            "modes": [list(level.basis.modes) for level in plan.levels],
            "schemes": [level.scheme for level in plan.levels],
            "strides": [level.stride for level in plan.levels],
        }
        shape = basis.project(_scatter(basis.grid)[None])
        self.sketches = {
            "domain": np.vstack([_sketch(a) for a in (basis.eigenvalues, basis.points, shape)]),
            "noise": _sketch(np.zeros(1) if plan.covariance is None else plan.covariance),
            "f": _sketch_of_f(plan),
        }
        self.initial = np.array([[_sketch(field) for field in row] for row in initial])

    def load(self, out: Array, have: np.ndarray) -> None:
        """Put the stored samples into `out`, and mark them in `have`."""
        for path in sorted(self.folder.glob("samples_*.npz")):
            if (stored := _read(path)) is None:
                continue
            start = self._verify(path, stored)
            wanted = stored["result"][: max(len(out) - start, 0)]
            out[start : start + len(wanted)] = wanted
            have[start : start + len(wanted)] = True

    def save(self, block: range, result: Array) -> None:
        path = self.folder / f"samples_{block.start:09d}_{block.stop:09d}.npz"
        partial = path.with_suffix(".partial")
        header = {"format_version": CHECKPOINT_FORMAT, "start": block.start, **self.settings}
        arrays: dict[str, Any] = {
            "result": result,
            "initial": self._initial(block),
            **self.sketches,
        }
        try:
            with partial.open("wb") as file:
                np.savez(file, header=json.dumps(header), **arrays)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        except OSError as error:
            error.add_note(f"The blocks already in {self.folder} are whole; the same call resumes.")
            raise
        finally:
            partial.unlink(missing_ok=True)

    def _initial(self, block: range) -> Array:
        if len(self.initial) == 1:
            return self.initial.repeat(len(block), axis=0)
        return self.initial[block.start : block.stop]

    def _verify(self, path: Path, stored: dict[str, Any]) -> int:
        """The index of the block's first sample, if the block belongs to this problem."""
        header = json.loads(str(stored["header"]))
        if header["format_version"] != CHECKPOINT_FORMAT:
            raise ValueError(
                f"checkpoint {path} has format version {header['format_version']}, and this "
                f"release reads version {CHECKPOINT_FORMAT}; upgrade sdwe"
            )
        initial = self._initial(range(header["start"], header["start"] + len(stored["result"])))
        changed = [name for name, value in self.settings.items() if header[name] != value]
        # f is the user's own arithmetic; the rest has been through an eigensolver or a projection.
        changed += [
            name
            for name, sketch in self.sketches.items()
            if not _same(stored[name], sketch, 1e-13 if name == "f" else 1e-10)
        ]
        if not _same(stored["initial"][: len(initial)], initial, 1e-10):
            changed.append("u0 or v0")
        if changed:
            raise ValueError(
                f"checkpoint {self.folder} belongs to a different problem (it differs in: "
                f"{', '.join(changed)}); choose another folder, or delete this one"
            )
        return int(header["start"])


def _read(path: Path) -> dict[str, Any] | None:
    """A block, or None if it is damaged. The archive's checksums cover every array."""
    with path.open("rb") as file, suppress(Exception):  # damage surfaces as many kinds of error
        stored = dict(np.load(file, allow_pickle=False))
        current = json.loads(str(stored["header"]))["format_version"] == CHECKPOINT_FORMAT
        if not current or {"result", "initial", "domain", "noise", "f"} <= stored.keys():
            return stored
    return None


def _scatter(shape: tuple[int, ...]) -> Array:
    """Evenly scattered numbers in (0, 1) that, unlike a generator's, no release will change."""
    return (np.arange(1, prod(shape) + 1) * (np.sqrt(5) - 1) / 2 % 1).reshape(shape)


def _sketch(values: Array) -> Array:
    """Two weighted sums and their scale: unlike a hash, they survive a change in rounding."""
    flat = values.ravel()
    weights = _scatter(flat.shape)
    return np.array([np.sum(weights * flat), np.sum(np.cos(99 * weights) * flat), abs(flat).sum()])


def _same(a: Array, b: Array, tolerance: float) -> bool:
    return a.shape == b.shape and bool((np.abs(a - b) <= tolerance * a[..., 2:]).all())


def _sketch_of_f(plan: Plan) -> Array:
    sketches = np.zeros((len(_SCALES), 3))
    if plan.f is None:
        return sketches
    shape = (ceil(2048 / prod(plan.basis.grid)), *plan.basis.grid)
    pattern = np.sin(1000 * _scatter(shape))
    for row, scale in zip(sketches, _SCALES, strict=True):
        # f may be undefined, or may object, at values that the solution never takes.
        with (
            np.errstate(all="ignore"),
            suppress(ArithmeticError, AssertionError, LookupError, ValueError),
        ):
            values = checks.returned("f", plan.f(plan.basis.points, scale * pattern), shape)
            row[:] = _sketch(np.arcsinh(np.nan_to_num(values, nan=np.pi)))
    return sketches
