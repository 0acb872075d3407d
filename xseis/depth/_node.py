"""One node's inversion: the search or a given start, then the refinement."""

from typing import Any, NamedTuple

import numpy as np

from xseis.core import Array

from ._column import Column
from ._depths import Depths
from ._faults import fastest_rock, is_implausible, likely_cause
from ._reach import noise_of, sensed_depth
from ._refine import Profile, refine, smooth_error
from ._search import Search
from ._sounding import Sounding

#: The second start must fit this many times better, in squares, to displace the first.
_BETTER = 2.0
#: The half-space is this much faster than every wave, which could otherwise leak into it.
_TRAPPING = 1.05


class Node(NamedTuple):
    sounding: Sounding
    moho: float | None
    #: Vs at the regular depths, in place of the search.
    start: Array | None


def invert_node(node: Node, search: Search, depths: Depths, iterate: bool) -> dict[str, Any] | None:
    """The node's share of each of the model's variables; None if no model fits."""
    sounding, depths = node.sounding, depths.with_moho(node.moho)
    allowed = np.outer(search.vs_range or (np.inf, 0), np.ones(len(depths.regular)))
    if node.start is not None:
        allowed = np.outer([1 / _TRAPPING, _TRAPPING], node.start)
    ceiling = np.maximum(fastest_rock(depths.regular), allowed[1])
    if _TRAPPING * sounding.data.max() > ceiling[-1]:  # no rock will do: fit them, to show that
        ceiling = np.maximum(ceiling, 1.25 * sounding.data.max())
    column = Column(sounding, depths, node.start, ceiling)
    if node.start is not None:
        found, profile = {"vs_start": node.start}, _from_start(column)
    elif (ensemble := search.run(sounding, depths)) is not None:
        mean, spread = ensemble.mean_and_spread(depths.regular)
        found = {"vs_ensemble": mean, "vs_spread": spread, "search_misfit": ensemble.misfit.min()}
        profile = _from_search(column, column.at_knots(mean), iterate)
    else:
        return None
    if profile is None:
        return None
    vp, vs, density = sounding.elastic(
        column.profile(profile.vs) if iterate else found["vs_ensemble"]
    )
    predicted = sounding.of_profiles(depths.regular, vs[None])[0]
    sensed = sensed_depth(sounding, depths.knots, profile)
    allowed_at_knots = column.at_knots(allowed[0]), column.at_knots(allowed[1])
    return found | {
        "vs": vs,
        "vs_error": column.at_depths(smooth_error(profile, column.change(profile.vs))),
        "vp": vp,
        "density": density,
        "misfit": sounding.misfit(predicted),
        "resolved_depth": sensed,
        "noise": column.at_depths(noise_of(sounding, profile, searched=node.start is None)),
        "stuck": not profile.converged,
        "poor": sounding.is_missed_by(predicted),
        "implausible": is_implausible(sounding, depths.knots, profile.vs, sensed, allowed_at_knots),
        "cause": likely_cause(sounding, predicted),
        **sounding.curves(predicted),
    }


def _from_search(column: Column, mean: Array, iterate: bool) -> Profile | None:
    starts = [mean]
    if iterate:  # the search's steps lie where chance put them, and the data would not erase them
        starts = [smooth := column.smoothed(mean), _from_wavelengths(column, smooth)]
    sounding, stacks, prior = column.sounding, column.stacks, column.prior
    return _best(
        [refine(sounding, stacks, _trapping(column, vs), prior, iterate=iterate) for vs in starts]
    )


def _from_start(column: Column) -> Profile | None:
    """The start stays the prior's centre, even if the steps do better from elsewhere."""
    centre = column.at_knots(column.centre)
    guesses = [centre, _from_wavelengths(column, centre)]
    sounding, stacks, prior = column.sounding, column.stacks, column.prior
    return _best(
        [refine(sounding, stacks, centre, prior, guess=_trapping(column, vs)) for vs in guesses]
    )


def _best(profiles: list[Profile | None]) -> Profile | None:
    found = [each for each in profiles if each is not None]
    return min(
        found, key=lambda each: each.cost * (1 if each is found[0] else _BETTER), default=None
    )


def _trapping(column: Column, vs: Array) -> Array:
    return np.r_[vs[:-1], max(vs[-1], _TRAPPING * column.sounding.data.max())]


def _from_wavelengths(column: Column, first: Array) -> Array:
    """A second start, which unlike the search's may slow with depth: 1.1 c, at a third of λ."""
    sounding, knots = column.sounding, column.depths.knots
    phase = sounding.velocity[0] * [[1.1 if wave == "rayleigh" else 1.0] for wave in sounding.waves]
    if not np.isfinite(phase).any():
        return np.maximum(first, np.median(first[: len(first) // 2]))
    row = phase[np.isfinite(phase).sum(axis=1).argmax()]
    known = np.flatnonzero(np.isfinite(row))
    order = known[np.argsort((row * sounding.periods)[known])]
    vs = column.smoothed(np.interp(knots, (row * sounding.periods)[order] / 3.3, row[order]))
    return np.where(knots > (column.depths.moho or np.inf), first, vs)
