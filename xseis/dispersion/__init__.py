"""Group and phase velocities from correlations."""

from ._average import average
from ._ftan import ftan
from ._pick import pick_dispersion

__all__ = ["average", "ftan", "pick_dispersion"]
