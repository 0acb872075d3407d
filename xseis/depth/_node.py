"""One node's inversion: the search, then the refinement."""

import functools
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from xseis.core import Array

from ._depths import Depths
from ._refine import refine, smooth_error, smooth_prior
from ._search import Search
from ._sounding import Sounding

#: The share of a datum's sensitivity that lies above the depth that it resolves.
_SENSED = 2 / 3
#: The second start must fit this many times better, in squares, to displace the search's.
_BETTER = 2.0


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
    starts = [start, _from_wavelengths(sounding, depths.knots, start)] if iterate else [start]
    stacks, prior = functools.partial(sounding.stacks, depths.knots), smooth_prior(len(start))
    profiles = []
    for each in starts:
        # A model that is cut off at max_depth could otherwise leak its longest waves.
        each[-1] = max(each[-1], 1.05 * sounding.data.max())
        if (found := refine(sounding, stacks, each, prior, iterate=iterate)) is not None:
            profiles.append(found)
    if not profiles:
        return None
    profile = min(profiles, key=lambda each: each.cost * (1 if each is profiles[0] else _BETTER))
    vs, error = (
        np.interp(depths.regular, depths.knots, values)
        for values in (profile.vs, smooth_error(profile))
    )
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
        "resolved_depth": min(
            _sensed_depth(depths.knots, profile.problem.weighted), half_wavelength
        ),
        "converged": profile.converged,
        "poor": sounding.is_missed_by(predicted),
        **sounding.curves(predicted),
    }


def _from_wavelengths(sounding: Sounding, knots: Array, searched: Array) -> Array:
    """A second start, which unlike the search's may slow with depth: 1.1 c, at a third of λ."""
    phase = sounding.velocity[0] * [[1.1 if wave == "rayleigh" else 1.0] for wave in sounding.waves]
    if not np.isfinite(phase).any():
        return np.maximum(searched, np.median(searched[: len(searched) // 2]))
    row = phase[np.isfinite(phase).sum(axis=1).argmax()]
    known = np.flatnonzero(np.isfinite(row))
    order = known[np.argsort((row * sounding.periods)[known])]
    vs = np.interp(knots, (row * sounding.periods)[order] / 3.3, row[order])
    return gaussian_filter1d(vs, 1.0, mode="nearest")


def _sensed_depth(knots: Array, derivatives: Array) -> float:
    above = np.cumsum(np.abs(derivatives), axis=1)
    bottoms = np.append((knots[:-1] + knots[1:]) / 2, knots[-1])
    return max(float(np.interp(_SENSED * row[-1], row, bottoms)) for row in above)
