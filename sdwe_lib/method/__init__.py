"""The mathematics that the notebooks teach, and nothing that merely serves it.

Read it in this order: `oscillator` (one mode), `noise` (its exact random input), `schemes` (the
weights on the force), `step`, `multiplicative` (the noise g dW), and `walk` (all resolutions on one
Brownian path). `omitted` adds further modes after a walk. Nothing here knows a domain, a process, a
file or a label.
"""

from .multiplicative import NoiseSplit, Product
from .noise import NoiseIncrements
from .oscillator import Oscillator, joint_covariance
from .schemes import SCHEMES, Scheme, Weights
from .step import BlowUpError, Force, mode_last
from .streams import Streams
from .walk import BrownianPath, Position, Stepper, walk

__all__ = [
    "SCHEMES",
    "BlowUpError",
    "BrownianPath",
    "Force",
    "NoiseIncrements",
    "NoiseSplit",
    "Oscillator",
    "Position",
    "Product",
    "Scheme",
    "Stepper",
    "Streams",
    "Weights",
    "joint_covariance",
    "mode_last",
    "walk",
]
