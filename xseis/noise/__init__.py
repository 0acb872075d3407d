"""From windows of continuous noise to stacked, rotated correlations."""

from ._correlate import correlate
from ._filters import bandpass, whiten
from ._normalise import clip, one_bit, reject_transients, running_mean
from ._rotate import rotate
from ._stack import stack, symmetrize

__all__ = [
    "bandpass",
    "clip",
    "correlate",
    "one_bit",
    "reject_transients",
    "rotate",
    "running_mean",
    "stack",
    "symmetrize",
    "whiten",
]
