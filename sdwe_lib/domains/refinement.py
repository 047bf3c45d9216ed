"""A domain resolved better or worse, for the calls that compare resolutions."""

from dataclasses import replace
from math import inf, prod

import numpy as np
from numpy.typing import NDArray

from .. import checks
from .basis import Basis, Modes
from .box import Box, BoxBasis
from .mesh import Mesh

Domain = Box | Mesh


def has_exact_modes(domain: Domain) -> bool:
    """Whether its eigenfunctions are exact, so that `finer` changes only the quadrature."""
    return isinstance(domain, Box)


def finer(domain: Domain) -> Domain:
    """A box with many more quadrature points, or a mesh with each cell halved along each axis."""
    if isinstance(domain, Box):
        factor = 8 if domain.dimension == 1 else 2
        return _oversampled(domain, factor * max(1, domain.oversampling))
    cells, clamped = domain._cells.refined(domain._clamped)
    groups = {"clamped": np.flatnonzero(clamped)} if clamped.any() else {}
    return Mesh(replace(cells, groups=groups), domain.coefficient, clamped=list(groups))


def holding(domain: Domain, modes: int) -> Domain:
    """The domain, made finer if it has too few points for so many modes."""
    if isinstance(domain, Box):
        return _oversampled(domain, max(domain.oversampling, 0.7))  # enough for any count
    return domain if domain.max_modes >= modes else holding(finer(domain), modes)


def most_modes(domain: Domain) -> float:
    return inf if isinstance(domain, Box) else domain.max_modes


def coarsest_modes(domain: Domain) -> Modes:
    """Two on the shortest axis and as fine on the others, but odd on a periodic one."""
    if not isinstance(domain, Box):
        return (min(2**domain.dimension, domain.max_modes),)
    counts = [round(2 * side / min(domain.sides)) for side in domain.sides]
    return tuple(n | (end == "periodic") for n, end in zip(counts, domain.boundary, strict=True))


def finer_modes(domain: Domain, modes: Modes) -> Modes:
    """Those that halve the shortest wavelength, as far as the domain has them."""
    if not isinstance(domain, Box):
        return (min(modes[0] * 2**domain.dimension, domain.max_modes),)
    axes = zip(modes, domain.boundary, strict=True)
    return tuple(max(2 * n - 1, 3) if end == "periodic" else 2 * n for n, end in axes)


def basis(domain: Domain, modes: Modes) -> Basis:
    """The domain's basis. A box's oversampling gives way where it is too low for the modes."""
    if not isinstance(domain, Box):
        return domain.basis(modes[0])
    try:
        return domain.basis(modes)
    except ValueError:
        return _oversampled(domain, 1).basis(modes)


def nested(fine: Basis, coarse: Basis) -> tuple[Basis, NDArray[np.intp] | None]:
    """The coarse basis as a part of the fine one, and where its modes stand there if it has fewer.

    Two solutions of a mesh's eigenproblem need not agree in their signs, so the fine one serves.
    """
    if coarse.modes == fine.modes:
        return fine, None
    if not isinstance(fine, BoxBasis):
        return fine.restrict(coarse.modes[0])
    return coarse, fine.restrict(coarse.modes)[1]


def with_rough_rule(basis: Basis) -> Basis:
    """The same modes with few points to spare."""
    if not isinstance(basis, BoxBasis):
        return basis
    return replace(basis, wanted=tuple(map(min, basis.wanted, (2 * n + 4 for n in basis.modes))))


def with_fine_rule(basis: Basis) -> Basis:
    """The same modes with more points than initial data get. A mesh keeps its rule.

    The factor is no whole number, since nested points could miss a jump in the same way.
    """
    if not isinstance(basis, BoxBasis):
        return basis
    more = basis.box.oversampling * 2.37 ** (1 / basis.box.dimension)
    return _oversampled(basis.box, more).basis(basis.modes).for_data()


def products_per_point(basis: Basis) -> int:
    """The multiplications behind one point value, where no fast transform gives it."""
    return 0 if isinstance(basis, BoxBasis) else basis.modes[0]


def modes_of_coefficients(name: str, count: int, domain: Domain, given: Modes | None) -> Modes:
    """To which modes so many coefficients belong. On several axes only `given` can tell."""
    if count > most_modes(domain):
        raise checks.refusal(name, "no more coefficients than the mesh has modes", count)
    if len(coarsest_modes(domain)) == 1:
        return (count,)
    if given is None or prod(given) != count:
        allowed = f"the counts on each axis to which {name}'s {count} coefficients belong"
        raise checks.refusal("modes", allowed, given)
    return given


def warn_if_coarse(domain: Domain, modes: Modes, share: float) -> None:
    """All bases share a mesh's error, which is guessed from its lowest eigenvalue above zero."""
    if isinstance(domain, Box):
        return
    if domain.resolved_modes(share) <= np.count_nonzero(basis(domain, modes).eigenvalues == 0):
        checks.warn(
            "the tolerance and the interval hold for the equation on this mesh. The mesh's own "
            f"error may be larger: even its lowest eigenvalue is wrong by over {100 * share:.2g}%. "
            "Refine it, and compare",
            checks.AccuracyWarning,
        )


def _oversampled(box: Box, oversampling: float) -> Box:
    return Box(box.sides, boundary=box.boundary, oversampling=oversampling)
