"""What comes out: a result's `labels`, and what can be read off it.

`reading` gives values in space, norms and energies, `averages` means with their intervals, from
samples without `repeats`, and `orders` turns a study's samples into errors and orders. Nothing here
takes a step or draws.
"""

from ..domains.stored import extent
from .averages import Result, as_dataset, mean, time_average
from .labels import CARRIED, FIELDS, labelled, per_axis, require_known_format
from .reading import energy, fields, norm, to_grid

__all__ = [
    "CARRIED",
    "FIELDS",
    "Result",
    "as_dataset",
    "energy",
    "extent",
    "fields",
    "labelled",
    "mean",
    "norm",
    "per_axis",
    "require_known_format",
    "time_average",
    "to_grid",
]
