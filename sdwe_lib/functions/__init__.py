"""The one door for users' functions.

`calls` binds and calls them, and names them in errors. `trials` looks for the mistakes that would
give a plausible wrong number. `fingerprints` recognises a function again by its values.
"""

from . import fingerprints
from .calls import PointFunction, UserFunction, is_own, of_eigenvalues, warn_unless_of_eigenvalues
from .trials import (
    attempt,
    check_quadrature,
    check_samples_apart,
    evaluated,
    is_pointwise,
    missed,
    silence,
)

__all__ = [
    "PointFunction",
    "UserFunction",
    "attempt",
    "check_quadrature",
    "check_samples_apart",
    "evaluated",
    "fingerprints",
    "is_own",
    "is_pointwise",
    "missed",
    "of_eigenvalues",
    "silence",
    "warn_unless_of_eigenvalues",
]
