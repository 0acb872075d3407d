"""Group and phase velocities from correlations."""

from ._average import average
from ._edit import edit_picks
from ._forward import column_velocities, predict_dispersion, sensitivity
from ._ftan import ftan
from ._pick import pick_dispersion
from ._stations import check_correlations, correct_correlations
