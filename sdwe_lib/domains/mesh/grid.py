"""A stored run on a mesh: its cells as simplices, and its values at any points.

A quadratic cell is stored as the small simplices between its nodes. They follow a pattern of their
own, by which the cell is put together again to give values of the element's full order.
"""

from itertools import permutations, product

import numpy as np
import xarray as xr
from scipy import sparse

from ...checks import Array
from .cells import Cells, Index, barycentric, flat, sharing, split

# How a quadrilateral and a hexahedron are stored, by dimension and number of nodes.
_STORED = {
    (2, 4): [[0, 1, 3], [1, 2, 3]],
    (3, 8): [[0, 1, 3, 4], [0, 3, 2, 4], [2, 3, 4, 6], [3, 4, 6, 7], [3, 4, 5, 7], [1, 3, 4, 5]],
}


def simplices(cells: Cells) -> Index:
    """The coordinate `cell_nodes`, of shape (d + 1, simplices)."""
    d, corners = cells.dimension, cells.corners
    lattice, pattern = _quadratic(d, simplex=len(corners) == d + 1)
    if len(cells.table) == len(lattice):
        local = abs(2 * cells.element.doflocs - lattice[:, None]).sum(axis=2).argmin(axis=1)
        stored = cells.table[local].T[:, pattern].reshape(-1, d + 1).T
    else:
        stored = np.hstack([corners[rows] for rows in _STORED.get((d, len(corners)), [...])])
        if (d, len(corners)) == (2, 4):
            stored.sort(axis=0)
        elif len(corners) == 8 and _leaves_gaps(cells, stored):
            stored = split(corners, cells.nodes, d)[0]
    return stored.astype(np.int32)


def extent(run: xr.Dataset) -> list[tuple[float, float]]:
    nodes, cells = _mesh(run)
    return [(axis.min(), axis.max()) for axis in nodes[cells.ravel()].T]


def outline(run: xr.Dataset) -> Array:
    """The boundary of a 2D mesh, as segments of shape (segments, 2 ends, 2 axes)."""
    nodes, cells = _mesh(run)
    edges = cells[(cells != np.roll(cells, 1, axis=1)).all(axis=1)].T[[[0, 1, 2], [1, 2, 0]]]
    return nodes[edges[:, sharing(edges, 2)[1] == 1].T]


def on_grid(run: xr.Dataset, coefficients: Array, axes: list[Array]) -> Array:
    """Rows of coefficients to values on a tensor grid, which are NaN off the mesh."""
    nodes, cells = _mesh(run)
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    point, support, weights = _quadratic_weights(nodes, cells, axes, grid) or _linear_weights(
        nodes, cells, axes, grid
    )
    # On a facet several cells hold a point. The last one counts.
    point, last = np.unique(point[::-1], return_index=True)
    support, weights = support[::-1][last], weights[::-1][last]
    entries = weights.ravel(), (np.arange(len(point)).repeat(weights.shape[1]), support.ravel())
    interpolation = sparse.csr_array(entries, shape=(len(point), len(nodes)))
    nodal = run["eigenfunction"].transpose("node", "mode").values @ coefficients.T
    values = np.full((len(coefficients), len(grid)), np.nan)
    values[:, point] = (interpolation @ nodal).T
    return values.reshape(-1, *map(len, axes))


def _leaves_gaps(cells: Cells, tetrahedra: Index) -> bool:
    """Whether two hexahedra cut a face along different diagonals, and some face is not plane."""
    triangles = tetrahedra[[[0, 0, 0, 1], [1, 1, 2, 2], [2, 3, 3, 3]]]
    unmatched = (sharing(triangles, 3)[1] == 1).sum() > 2 * cells.boundary.sum()
    return bool(unmatched and not flat(cells.nodes.T[cells.facet_corners.reshape(4, -1).T]).all())


def _mesh(run: xr.Dataset) -> tuple[Array, Index]:
    """Positions (nodes, d) and simplices (simplices, d + 1), less the padding of a joined run."""
    nodes, cells = (
        run[name].expand_dims([dim for dim in dims if dim not in run[name].dims]).transpose(*dims)
        for name, dims in (("node_position", ("node", "axis")), ("cell_nodes", ("cell", "corner")))
    )  # `squeeze` takes the one axis of a 1D mesh
    return nodes.values, cells.dropna("cell", how="all").values.astype(int)


def _linear_weights(
    nodes: Array, cells: Index, axes: list[Array], grid: Array
) -> tuple[Index, Index, Array]:
    """The grid points on the mesh, the nodes that give each its value, and their weights."""
    point, cell, weights = _candidates(nodes[cells], axes, grid, 1e-9)
    return point, cells[cell], weights


def _quadratic_weights(
    nodes: Array, cells: Index, axes: list[Array], grid: Array
) -> tuple[Index, Index, Array] | None:
    """As `_linear_weights`, or None if the simplices are no parts of quadratic cells."""
    d = len(axes)
    for simplex in (True, False):
        lattice, pattern = _quadratic(d, simplex)
        if d > 1 and len(cells) % len(pattern) == 0:
            parts = cells.reshape(-1, pattern.size)
            table = parts[:, np.unique(pattern, return_index=True)[1]]
            if (table[:, pattern.ravel()] == parts).all():
                break
    else:
        return None

    # A curved side bulges past its simplices, so look a little beyond them. The nearest simplex
    # of each cell then starts Newton's method for the point's place in the reference cell.
    point, part, weights = _candidates(nodes[cells], axes, grid, 0.3)
    order = np.argsort(-weights.min(axis=1))
    pair = point * len(table) + part // len(pattern)
    best = order[np.unique(pair[order], return_index=True)[1]]
    point, (cell, part) = point[best], np.divmod(part[best], len(pattern))
    place = np.einsum("pc,pcd->pd", weights[best], lattice[pattern[part]] / 2)
    to_shapes = np.linalg.inv(_monomials(lattice / 2, lattice))
    mapping = (to_shapes @ (nodes[table] - nodes[table[:, :1]]))[cell]
    target = grid[point] - nodes[table[cell, 0]]
    moving = np.arange(len(point))
    for _ in range(12):
        x, polynomial = place[moving], mapping[moving]
        miss = target[moving, None] - _monomials(x, lattice)[:, None] @ polynomial
        slopes = [lattice @ e * _monomials(x, abs(lattice - e)) for e in np.eye(d, dtype=int)]
        jacobian = np.stack(slopes, axis=1) @ polynomial
        jacobian[np.linalg.det(jacobian) == 0] = np.eye(d)
        step = np.linalg.solve(jacobian.mT, miss.mT)[..., 0]
        place[moving] = np.clip(x + step, -1, 2)
        moving = moving[abs(step).max(axis=1) > 1e-10]
    highest = place.sum(axis=1) if simplex else place.max(axis=1)
    inside = (place.min(axis=1) > -1e-9) & (highest < 1 + 1e-9)
    inside[moving] = False
    return point[inside], table[cell[inside]], _monomials(place[inside], lattice) @ to_shapes


def _candidates(
    corners: Array, axes: list[Array], grid: Array, slack: float
) -> tuple[Index, Index, Array]:
    """Pairs of a grid point and a simplex, with barycentric weights that are all above −slack."""
    margin = slack * np.ptp(corners, axis=1) + 1e-15 * abs(corners[:, 0])  # or rounding may eat it
    low, high = (
        np.stack([np.searchsorted(x, bound) for x, bound in zip(axes, bounds.T, strict=True)], 1)
        for bounds in (corners.min(axis=1) - margin, corners.max(axis=1) + margin)
    )
    # Pair each simplex with every grid point of its bounding box, then keep the points inside it.
    (met,) = np.nonzero((high > low).all(axis=1))
    met = met[~flat(corners[met])]
    low, sides = low[met], (high - low)[met]
    counts = sides.prod(axis=1)
    cell = np.repeat(np.arange(len(met)), counts)
    rank = np.arange(counts.sum()) - (counts.cumsum() - counts)[cell]
    point = np.zeros_like(cell)
    for axis, x in enumerate(axes):
        rank, offset = np.divmod(rank, sides[cell, axis])
        point = point * len(x) + low[cell, axis] + offset
    weights = barycentric(corners[met], cell, grid[point])
    inside = weights.min(axis=1) > -slack
    return point[inside], met[cell[inside]], weights[inside]


def _quadratic(d: int, simplex: bool) -> tuple[Index, Index]:
    """A quadratic cell's nodes as points of {0, 1, 2}ᵈ, and the small simplices between them.

    Each simplex is a path across a unit cube, one step along each axis. Its corners are rotated by
    its number, which no generator does, so that a linear mesh is not mistaken for a quadratic one.
    """
    paths = np.array(
        [
            np.cumsum([start, *steps], axis=0)
            for start in product((0, 1), repeat=d)
            for steps in permutations(np.eye(d, dtype=int))
        ]
    )
    if simplex:  # the part x ≥ y ≥ z of the cube, sheared into the reference simplex
        paths = -np.diff(paths, append=0)
        paths = paths[(paths >= 0).all(axis=(1, 2))]
    paths = np.array([np.roll(path, i, axis=0) for i, path in enumerate(paths)])
    lattice, pattern = np.unique(paths.reshape(-1, d), axis=0, return_inverse=True)
    return lattice, pattern.reshape(-1, d + 1)


def _monomials(points: Array, exponents: Index) -> Array:
    """Shape (points, monomials), for exponents up to 2."""
    powers = np.stack([np.ones_like(points), points, points**2], axis=-1)
    return powers[:, np.arange(points.shape[1]), exponents].prod(axis=2)
