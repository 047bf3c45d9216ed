"""The resolutions of an estimate: which comes next, which check it, and what they cost."""

from dataclasses import dataclass
from itertools import count
from math import gcd, inf, prod
from operator import ge
from typing import NamedTuple

from ..domains import Basis, Domain, Modes, refinement
from ..inputs import MAX_KERNEL_MODES

SPACE, TIME = "modes", "steps"

# Nominal seconds of one core. They are fixed, and not timed, so that a seed has one answer.
PER_SAMPLE, PER_STEP = 6e-6, 2.5e-5  # for starting a path; for a step of a whole block
PER_MODE, PER_POINT, PER_PRODUCT = 2e-8, 1e-8, 1e-10

_FAR_MODES, _NEAR_MODES = 1000, 100  # of a check in space, and of a costlier kind of it
_FAR_STEPS, _THEIR_MODES = 4096, 64  # of the check for what happens between the steps


class Resolution(NamedTuple):
    modes: Modes
    steps: int

    def __str__(self) -> str:
        return f"{'x'.join(map(str, self.modes))} modes and {self.steps} steps"

    def along(self, direction: str) -> int:
        return self.steps if direction == TIME else prod(self.modes)


class Difference(NamedTuple):
    """A level: the quantity at `fine`, less that at `coarse` on the same path."""

    fine: Resolution
    coarse: Resolution | None = None
    fine_rule: bool = False  # `fine` gets many more quadrature points than its modes need

    @property
    def direction(self) -> str:
        return TIME if self.coarse and self.coarse.steps < self.fine.steps else SPACE


@dataclass(frozen=True)
class LevelHierarchy:
    domain: Domain
    given: Modes | None  # the user's coarsest modes
    data_modes: Modes  # which hold all the coefficients of u0 and v0
    evaluations: float  # at the quadrature points in one step, in units of one of f
    has_kernel: bool
    needs_steps: bool
    reads_time: bool  # something may happen between two steps
    has_weight: bool  # the quantity may have features between two points

    @property
    def coarsest_modes(self) -> Modes:
        return self.given or refinement.coarsest_modes(self.domain)

    @property
    def most_modes(self) -> float:
        return min(refinement.most_modes(self.domain), MAX_KERNEL_MODES if self.has_kernel else inf)

    def basis(self, modes: Modes) -> Basis:
        basis = refinement.basis(self.domain, modes)
        # Most samples have the coarsest modes. The next level corrects a rough rule for those.
        is_coarsest = not self.given and modes == self.coarsest_modes
        return refinement.with_rough_rule(basis) if is_coarsest else basis

    def is_exact(self, top: Resolution, direction: str) -> bool:
        if direction == TIME:
            return not self.needs_steps
        return prod(top.modes) == refinement.most_modes(self.domain)

    def finer(self, top: Resolution, direction: str) -> Resolution:
        """Twice as fine, or `top` itself if the mesh or the kernel allows no more."""
        if direction == TIME:
            return top._replace(steps=2 * top.steps)
        modes = refinement.finer_modes(self.domain, top.modes)
        return top._replace(modes=modes) if prod(modes) <= self.most_modes else top

    def checks(self, top: Resolution, direction: str, many: int) -> dict[Difference, int]:
        """Far finer levels, with their paths, that would show what those up to `top` have missed.

        If the quantity can jump, a rare jump shows only in `many` paths.
        """
        if direction == SPACE:
            near = self._with_modes(top, _NEAR_MODES, self.data_modes)
            far = self._with_modes(top, _FAR_MODES, self.data_modes)
            found = {Difference(near if self.most_modes < inf else far, top, self.has_weight): 16}
        else:
            near = self.finer(top, TIME)
            found = {Difference(self.finer(near, TIME), top): 16}
        if direction == TIME and self.reads_time:
            start = self._with_modes(top._replace(modes=self.coarsest_modes), _THEIR_MODES)
            # A factor that no round frequency shares, or these steps too could meet only crests.
            factor = next(n for n in count(max(_FAR_STEPS // top.steps, 7)) if gcd(n, 30) == 1)
            found = {} if start.along(SPACE) >= top.along(SPACE) else found
            found[Difference(start._replace(steps=factor * top.steps), start)] = 4
        found |= {Difference(near, top): many} if many > 16 else {}
        return found if near != top else {}

    def cost(self, level: Difference) -> float:
        """Nominal seconds for one sample."""
        n, steps = level.fine.along(SPACE), level.fine.steps
        total = PER_SAMPLE + steps * n * (PER_MODE + self.has_kernel * 6 * n * PER_PRODUCT)
        for modes, steps in filter(None, (level.fine, level.coarse)):
            basis = self.basis(modes)
            if level.fine_rule and modes == level.fine.modes:
                basis = refinement.with_fine_rule(basis)
            per_point = PER_POINT + refinement.products_per_point(basis) * PER_PRODUCT
            total += prod(basis.grid) * per_point * (1 + steps * self.evaluations)
        return total

    def _with_modes(self, top: Resolution, least: int, holding: Modes = ()) -> Resolution:
        """Finer if possible, with at least so many modes in all, and those of `holding`."""
        finer = self.finer(top, SPACE)
        is_enough = finer.along(SPACE) >= least and all(map(ge, finer.modes, holding))
        return finer if is_enough or finer == top else self._with_modes(finer, least, holding)
