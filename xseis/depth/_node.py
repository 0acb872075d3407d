"""One node's inversion: the search, then the refinement."""

import functools
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from xseis.core import Array

from ._depths import Depths
from ._refine import refine, smooth_prior
from ._search import Search
from ._sounding import Sounding

#: The share of a datum's sensitivity that lies above the depth that it resolves.
_SENSED = 2 / 3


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
    predict = functools.partial(sounding.of_profiles, depths.knots)
    profile = refine(sounding, predict, start, smooth_prior(len(start)), iterate=iterate)
    if profile is None:
        return None
    vs, error = (np.interp(depths.regular, depths.knots, values) for values in profile[:2])
    vp, vs, density = sounding.elastic(vs if iterate else mean)
    predicted = sounding.of_profiles(depths.regular, vs[None])[0]
    half_wavelength = np.nanmax(sounding.velocity * sounding.periods) / 2
    return {
        "vs": vs,
        "vs_error": error,
        "vp": vp,
        "density": density,
        "vs_ensemble": mean,
        "vs_spread": spread,
        "misfit": sounding.misfit(predicted),
        "search_misfit": ensemble.misfit.min(),
        "resolved_depth": min(_sensed_depth(depths.knots, profile.problem.matrix), half_wavelength),
        "poor": sounding.is_missed_by(predicted),
        **sounding.curves(predicted),
    }


def _sensed_depth(knots: Array, derivatives: Array) -> float:
    above = np.cumsum(np.abs(derivatives), axis=1)
    bottoms = np.append((knots[:-1] + knots[1:]) / 2, knots[-1])
    return max(float(np.interp(_SENSED * row[-1], row, bottoms)) for row in above)
