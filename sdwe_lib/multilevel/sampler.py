"""One level: the quantity at a fine and a coarse resolution, on paths that no other level has."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from ..ensemble import Plan, Resources, simulate
from ..method import Position, Streams
from .hierarchy import PER_STEP, Difference
from .statistics import Tally
from .task import Task

_BATCH = 2**20  # samples in memory at once


class Sampler:
    """`values` tallies the quantity at the fine resolution, and `differences` the level itself."""

    def __init__(self, task: Task, seed: int, resources: Resources, level: Difference) -> None:
        self.task, self.resources, self.level = task, resources, level
        self.cost = task.hierarchy.cost(level)
        self.values, self.differences = Tally(), Tally()
        self.warnings: list[warnings.WarningMessage] = []
        key = [n for modes, steps in filter(None, level[:2]) for n in (*modes, steps)]
        self.name = "_".join(map(str, ["check" if level.fine_rule else "level", *key]))
        words = np.random.SeedSequence(seed, spawn_key=key).generate_state(4)
        self.seed = sum(int(word) << 32 * i for i, word in enumerate(words))

    def work(self, samples: float) -> float:
        """Nominal seconds for so many more."""
        return samples * self.cost + PER_STEP * self.level.fine.steps if samples > 0 else 0.0

    def extend(self, count: int, report: Callable[[float], None]) -> None:
        """Bring it to so many samples. `report` hears how many nominal seconds of that are done."""
        first, folder = self.differences.count, self.resources.checkpoint

        def progress(done: float) -> None:
            report((self.differences.count - first + done) * self.cost)

        try:
            initial = self._prepared[1]
            size = _BATCH if len(initial) == 1 else max(1, 8 * _BATCH // initial[0].size)
            for start in range(first, count, size):
                own = folder and Path(folder, self.name, str(start))
                labels = range(start, min(start + size, count))
                kept = self.run(labels, initial, checkpoint=own, progress=progress)
                self.values.add(kept[:, 0])
                self.differences.add(kept[:, 0] - kept[:, 1:].sum(axis=1))
        except (IndexError, ValueError) as error:
            if re.search("mismatch|not aligned|be broadcast|out of bounds", str(error)):
                error.add_note(
                    "A function in an estimate must take any number of modes, and any s.sample. "
                    f"This level has {self.level.fine}; modes= sets the fewest."
                )
            raise

    def run(self, labels: range, initial: Array, **resources: Any) -> Array:
        """The quantity at each resolution. Each sample draws one of the rows of `initial`."""
        plan = self._prepared[0]
        if len(initial) > 1:
            rng = np.random.default_rng([labels.start, self.seed])
            initial = initial[rng.integers(len(initial), size=len(labels))]
        streams = plan.path.streams(self.seed, labels, _seeded_together)
        start = Position(labels, [initial], streams=streams)
        return simulate(plan, start, replace(self.resources, **resources)).kept["quantity"][:, 0]

    @cached_property
    def _prepared(self) -> tuple[Plan, Array]:
        """Warnings are held back, since finer levels correct what a coarse one misses."""
        with checks.withheld("always") as self.warnings:
            plan = self.task.plan(self.level, self.seed)
            return plan, self.task.initial(self.task.hierarchy.basis(self.level.fine.modes))


def _seeded_together(seed: int, samples: range, which: int) -> Streams:
    """The first states of the samples' streams, as consecutive words of one generator.

    This is not the rule of `solve`, and stored checkpoints of estimates rest on it.
    """
    source = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(which,)))
    source.advance(4 * samples.start)
    odd_increment = np.array([0, 0, 0, 1], np.uint64)
    return source.random_raw((len(samples), 4)) | odd_increment
