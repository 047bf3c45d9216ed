"""Geometry and ends: the eigenvalues of A, and the way from coefficients to values and back."""

from . import refinement, stored
from .basis import AXES, Basis, Modes
from .box import Box, ends_of
from .mesh import Mesh
from .refinement import Domain

__all__ = ["AXES", "Basis", "Box", "Domain", "Mesh", "Modes", "ends_of", "refinement", "stored"]
