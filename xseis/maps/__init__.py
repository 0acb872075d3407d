"""Velocity maps from the dispersion between pairs of stations."""

from ._invert import invert_maps

__all__ = ["invert_maps"]
