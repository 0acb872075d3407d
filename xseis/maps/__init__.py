"""Velocity maps from the dispersion between pairs of stations."""

from ._anisotropy import anisotropy
from ._invert import invert_maps
from ._resolution import checkerboard, spike, trade_off

__all__ = ["anisotropy", "checkerboard", "invert_maps", "spike", "trade_off"]
