"""A default figure for every product."""

from ._dispatch import FIGURES, plot
from ._keys import legend

__all__ = ["FIGURES", "legend", "plot"]
