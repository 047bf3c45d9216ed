"""A mesh as a domain: what is clamped, and how many of its modes are accurate."""

from __future__ import annotations

import os
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ... import checks
from . import clamping
from .basis import MeshBasis
from .cells import Cells

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Mesh:
    """A domain of any shape in 1D, 2D or 3D, with A = −div(l(x) grad) in finite elements.

    Print it, or call `plot`, to see its size and what is clamped.

    Parameters
    ----------
    mesh : skfem.Mesh
        The cells. The elements are the mesh's own, so linear on a straight-sided mesh.
    coefficient : float, array or function, default 1
        l: a number, a symmetric positive definite d×d matrix, or a function of x, of shape
        (d, points), that returns either.
    clamped : bool, str, function or a list of names and functions, default True
        Where u = 0: on the whole boundary (True), on a named boundary, on the part of the boundary
        where a function of x is true, or nowhere, as (). The rest is free.

    Attributes
    ----------
    max_modes : int
        The number of unclamped nodes. `resolved_modes` says how many of these modes are accurate.

    Examples
    --------
    >>> import skfem
    >>> flag = sdwe.Mesh(skfem.MeshTri().refined(3), clamped=lambda x: np.isclose(x[0], 0))
    >>> print(flag)
    Mesh in 2D: 128 cells of total area 1, in 1 connected part
    clamped on 25% of the boundary, which leaves 72 modes
    >>> print(flag.basis(1).eigenvalues.round(1))  # (π/2)²
    [2.5]
    """

    def __init__(self, mesh: Any, coefficient: Any = None, *, clamped: Any = True) -> None:
        skfem = _optional("skfem", "scikit-fem")
        from .cleaning import from_skfem
        from .operator import Operator

        if isinstance(mesh, Cells):
            self._cells, mesh = mesh, mesh.to_skfem()
        elif isinstance(mesh, skfem.Mesh):
            self._cells = from_skfem(mesh)
        else:
            allowed = "a scikit-fem mesh, such as skfem.MeshTri() (for a file, use Mesh.load)"
            raise checks.refusal("mesh", allowed, mesh)
        self.mesh, self.coefficient, self.dimension = mesh, coefficient, self._cells.dimension
        self._parts = clamping.listed(clamped)
        self._clamped = np.zeros(self._cells.nodes.shape[1], bool)
        for part in self._parts:
            self._clamped[clamping.nodes_of(part, self._cells)] = True
        self._operator = Operator(self._cells, self._clamped, coefficient)
        if callable(coefficient):
            self._operator.warn_if_missed(coefficient)
        self.max_modes = self._operator.size
        self._bases: dict[int, MeshBasis] = {}

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], coefficient: Any = None, *, clamped: Any = True
    ) -> Self:
        """The mesh in a file of any format that meshio reads, with its named boundaries.

        Parameters
        ----------
        path : str or path
            The file. Its ending gives the format, such as .msh, .inp or .vtu.
        coefficient, clamped
            As for `Mesh`. `clamped` may use the file's names, or the number of an unnamed group.

        Returns
        -------
        Mesh
            All the file's cells of the highest dimension.

        Raises
        ------
        ValueError
            If the file is damaged, or a part of it would be lost. The message says how to save it.
        """
        if not isinstance(path, str | os.PathLike):
            raise checks.refusal("path", "the path of a mesh file", path)
        _optional("skfem", "scikit-fem meshio")
        _optional("meshio", "meshio")
        from .files import read

        return cls(read(Path(path).expanduser()), coefficient, clamped=clamped)

    def __repr__(self) -> str:
        text = f"{self.dimension}D, {self._cells.table.shape[1]} cells, {self.max_modes} modes"
        if True not in self._parts:
            places = [
                f"where {getattr(part, '__name__', type(part).__name__)}"
                if callable(part)
                else f"on {part!r}"
                for part in self._parts
            ]
            text += ", clamped " + (" and ".join(places) or "nowhere")
        return f"Mesh({text})"

    def __str__(self) -> str:
        """The full description. `repr` stays as it is, since results store it."""
        cells, d = self._cells, self.dimension
        size = f"{('length', 'area', 'volume')[d - 1]} {self._operator.rule.weights.sum():.6g}"
        parts = _counted(self._operator.pieces, "connected part")
        rim = cells.facet_nodes[:, cells.boundary]
        held = self._clamped[rim].all(axis=0)
        areas = np.linalg.norm(cells.boundary_normals, axis=0)
        places = []
        if held.any():
            share = np.clip(100 * areas[held].sum() / areas.sum(), 0, 100 if held.all() else 99.9)
            places.append(f"on {share:.3g}% of the boundary")
        if others := np.setdiff1d(cells.table[self._clamped[cells.table]], rim[:, held]).size:
            places.append("at " + _counted(others, "other node" if places else "node"))
        return (
            f"Mesh in {d}D: {_counted(cells.table.shape[1], 'cell')} of total {size}, in {parts}\n"
            f"clamped {' and '.join(places) or 'nowhere'}, "
            f"which leaves {_counted(self.max_modes, 'mode')}"
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the cells, or in 3D the surface, with the clamped part in orange.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw, by default in a new figure. A 3D mesh needs `projection="3d"`.

        Returns
        -------
        Axes
        """
        from .picture import draw

        return draw(self._cells, self._clamped, ax)

    def basis(self, modes: Any) -> MeshBasis:
        """The first `modes` eigenpairs, at most `max_modes`, the number of unclamped nodes.

        Each piece of the mesh that is nowhere clamped has a constant mode, of eigenvalue 0.
        """
        modes = checks.count("modes", modes)
        if modes > self.max_modes:
            allowed = f"at most {self.max_modes}, the number of unclamped nodes (refine the mesh)"
            raise checks.refusal("modes", allowed, modes)
        if modes not in self._bases:
            self._bases[modes] = self._operator.basis(modes)
        return self._bases[modes]

    def resolved_modes(self, tolerance: float = 0.05) -> int:
        """How many leading eigenvalues have an estimated relative error within `tolerance`.

        The estimate compares with the mesh refined once, and assumes second-order convergence.
        """
        from .operator import Operator

        tolerance = checks.real("tolerance", tolerance, "> 0")
        finer = Operator(*self._cells.refined(self._clamped), self.coefficient)
        modes = min(16, self.max_modes)
        while modes:
            coarse, fine = (operator.eigenpairs(modes)[0] for operator in (self._operator, finer))
            poor = np.flatnonzero(4 / 3 * np.abs(coarse - fine) > tolerance * fine)
            if poor.size or modes == self.max_modes:
                return int(poor[0]) if poor.size else modes
            modes = min(2 * modes, self.max_modes)
        return 0


def _optional(module: str, packages: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise ImportError(
            f'Mesh needs {module}: pip install {packages} (or ".[mesh]" in a clone)'
        ) from None


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
