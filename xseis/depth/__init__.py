"""Shear velocity against depth, from dispersion curves or maps."""

from ._invert import invert_vs

__all__ = ["invert_vs"]
