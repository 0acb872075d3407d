"""One node's inversion: the search, then the refinement."""

from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ._depths import Depths
from ._refine import refine
from ._search import Search
from ._sounding import Sounding

#: A fit is poor if it misses by this many standard errors, and by this share, both rms.
_POOR_ERRORS, _POOR_SHARE = 3.0, 0.03


def invert_node(
    sounding: Sounding, search: Search, depths: Depths, iterate: bool
) -> dict[str, Any] | None:
    """The node's share of each of the model's variables; None if no model fits."""
    if (ensemble := search.run(sounding)) is None:
        return None
    mean, spread = ensemble.mean_and_spread(depths.regular)
    start = np.interp(depths.knots, depths.regular, mean)
    if iterate:  # the search's steps lie where chance put them, and the data would not erase them
        start = gaussian_filter1d(start, 1.0, mode="nearest")
    # A model that is cut off at max_depth could otherwise leak its longest waves.
    start[-1] = max(start[-1], 1.05 * sounding.data.max())
    profile = refine(sounding, depths.knots, start, iterate=iterate)
    if profile is None:
        return None
    vs, error = (np.interp(depths.regular, depths.knots, values) for values in profile[:2])
    vp, vs, density = sounding.elastic(vs if iterate else mean)
    predicted = np.full(sounding.velocity.shape, np.nan)
    predicted[sounding.measured] = fit = sounding.of_profiles(depths.regular, vs[None])[0]
    residual = fit / sounding.data - 1
    misfit = np.sqrt(np.mean(residual**2))
    return {
        "vs": vs,
        "vs_error": error,
        "vp": vp,
        "density": density,
        "vs_ensemble": mean,
        "vs_spread": spread,
        "misfit": misfit,
        "search_misfit": ensemble.misfit.min(),
        "resolved_depth": profile.resolved_depth,
        "predicted": predicted,
        "poor": misfit > _POOR_SHARE
        and np.mean((residual / sounding.errors) ** 2) > _POOR_ERRORS**2,
    }
