"""Regularised least squares and global search. Importing this loads SciPy."""

from ._least_squares import LeastSquares, grid_regulariser
from ._tuning import Fit, Scales, tuned_fit

__all__ = ["Fit", "LeastSquares", "Scales", "grid_regulariser", "tuned_fit"]
