"""Blocks of samples on disk, finished or midway. The format is in docs/formats.md.

Each file says which problem it belongs to, and appears whole or not at all. So no other file can go
missing or out of step, and two runs can share a folder.
"""

import json
import os
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..checks import Array
from ..functions import fingerprints
from ..method import Position
from ..version import CHECKPOINT_FORMAT
from . import identity, migrations
from .advance import Block
from .outcome import Outcome
from .plan import Plan

Folder = str | os.PathLike[str]

_INTERVAL = 3.0  # the fewest seconds between two saves of a block that is under way
_SHARE = 0.02  # of the time, at most, goes into those saves
# The entries that are no fingerprints begin with these.
_CONTENTS = "header", "result", "streams", "kept_", "state_", "force_", "gathered_", "running_"


class Checkpoint:
    def __init__(self, folder: Folder, plan: Plan, start: Position) -> None:
        self.folder, self.plan, self.start = Path(folder).expanduser(), plan, start
        self.folder.mkdir(parents=True, exist_ok=True)
        self.settings = identity.settings(plan)
        self.sketches = identity.sketches(plan, start.samples[0])
        self.histories = identity.histories(plan, start.samples)
        self.due: dict[int, float] = {}

    def load(self, outcome: Outcome, claimed: np.ndarray) -> list[Block]:
        """Put the stored samples into `outcome`, mark them `claimed`, and list those midway."""
        begun = []
        for kind in ("samples", "midway"):
            for path in sorted(self.folder.glob(f"{kind}_*.npz")):
                if (stored := _read(path)) is None:
                    continue
                header = stored["header"]
                rows = slice(header["start"], header["start"] + len(stored["initial"]))
                self._verify(stored, rows)
                at, kept = self._contents(migrations.of_contents(stored, self.plan), rows)
                if at.step < self.plan.clock.steps:
                    if rows.stop > len(claimed) or claimed[rows].any():
                        continue
                    begun.append((rows, at))
                times = max((values.shape[1] for values in kept.values()), default=0)
                outcome.put(rows, kept, times, at.streams)
                claimed[rows] = True
        return begun

    def save(self, rows: slice, at: Position, kept: dict[str, Array]) -> None:
        """A finished block at once, and one that is under way when its turn has come."""
        name, now = f"{rows.start:09d}_{rows.stop:09d}.npz", time.monotonic()
        if at.step == self.plan.clock.steps:
            self._write(self.folder / f"samples_{name}", rows, at, kept)
            (self.folder / f"midway_{name}").unlink(missing_ok=True)
            self.due.pop(rows.start, None)
        elif now >= self.due.setdefault(rows.start, now + _INTERVAL):
            self._write(self.folder / f"midway_{name}", rows, at, kept)
            cost = (time.monotonic() - now) * len(self.due)
            self.due[rows.start] = now + max(_INTERVAL, cost / _SHARE)

    def _write(self, path: Path, rows: slice, at: Position, kept: dict[str, Array]) -> None:
        header = {"format_version": CHECKPOINT_FORMAT, "start": rows.start, "step": at.step}
        arrays: dict[str, Any] = self.sketches | self._by_sample(rows)
        parts: dict[str, Any] = {
            "kept": kept.items(),
            "state": enumerate(at.states),
            "force": enumerate(at.forces),
            "gathered": at.noise.items(),
            "running": at.running.items(),
        }
        arrays |= {f"{part}_{key}": array for part in parts for key, array in parts[part]}
        arrays |= {} if at.streams is None else {"streams": at.streams}
        partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
        try:
            with partial.open("wb") as file:
                np.savez(file, header=json.dumps(header | self.settings), **arrays)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        except OSError as error:
            error.add_note(f"The blocks already in {self.folder} are whole; the same call resumes.")
            raise
        finally:
            partial.unlink(missing_ok=True)

    def _contents(self, stored: dict[str, Any], rows: slice) -> tuple[Position, dict[str, Array]]:
        def part(prefix: str) -> dict[str, Array]:
            return {
                key.removeprefix(prefix): stored[key] for key in stored if key.startswith(prefix)
            }

        at = Position(
            self.start.samples[rows],
            states=list(part("state_").values()),
            step=stored["header"]["step"],
            forces=list(part("force_").values()),
            streams=stored.get("streams"),
            noise={int(stride): noise for stride, noise in part("gathered_").items()},
            running=part("running_"),
            begun=True,
        )
        return at, part("kept_")

    def _by_sample(self, rows: slice) -> dict[str, Array]:
        """The fingerprints that have more rows in a run of more samples."""
        return self.histories | identity.of_samples(self.plan, self.start.part(rows))

    def _verify(self, stored: dict[str, Any], rows: slice) -> None:
        """Refuse a block of another problem."""
        header, absent = stored["header"], np.zeros((0, 3))
        changed = [name for name, value in self.settings.items() if header[name] != value]
        by_sample = migrations.of_fingerprints(self._by_sample(rows), header)
        expected = self.sketches | by_sample
        found = {name: stored[name] for name in stored if not name.startswith(_CONTENTS)}
        for name in expected | found:
            ours, theirs = expected.get(name, absent), found.get(name, absent)
            if name in by_sample and name in found:
                ours, theirs = ours[: len(theirs)], theirs[: len(ours)]
            # f is the user's own arithmetic; the rest has been through a solver or a projection.
            if not fingerprints.same(theirs, ours, 1e-13 if name == "f" else 1e-10):
                changed.append("u0 or v0" if name == "initial" else name)
        if changed:
            raise ValueError(
                f"checkpoint {self.folder} belongs to a different problem (it differs in: "
                f"{', '.join(changed)}); choose another folder, or delete this one"
            )


def _read(path: Path) -> dict[str, Any] | None:
    """A block, or None if it is damaged or gone. The archive's checksums cover every array."""
    stored: dict[str, Any] = {}
    with suppress(FileNotFoundError), path.open("rb") as file, suppress(Exception):
        arrays = dict(np.load(file, allow_pickle=False))  # damage surfaces as many kinds of error
        stored = arrays | {"header": json.loads(str(arrays["header"]))}
    if stored and (version := stored["header"]["format_version"]) > CHECKPOINT_FORMAT:
        raise ValueError(
            f"checkpoint {path} has format version {version}, and this release reads up to "
            f"version {CHECKPOINT_FORMAT}; upgrade sdwe"
        )
    whole = {"initial", "domain", "noise", "f"} <= stored.keys()
    return stored | {"header": migrations.of_header(stored["header"])} if whole else None
