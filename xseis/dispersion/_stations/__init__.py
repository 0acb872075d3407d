"""Faulty stations, as correlations show them."""

from ._check import check_correlations
from ._correct import correct_correlations, suspect_pairs
