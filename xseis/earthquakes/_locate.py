"""Locations from arrival times."""

from collections.abc import Sequence

import xarray as xr

from xseis.core import PICKS, verb, warn

from ._arrivals import usable_arrivals
from ._catalogue import catalogue_points, event_verdicts, relocated
from ._medium import corrections_of, medium_of, report_gap_rays
from ._search import corrected, depth_range, locate_anywhere


@verb(PICKS)
def locate(
    picks: xr.Dataset,
    model: xr.Dataset,
    *,
    phases: str | Sequence[str] = ("P", "S"),
    phase_weights: Sequence[float] = (1.0, 0.5),
    reweight: bool = True,
    min_depth: float | None = None,
    max_depth: float | None = None,
    datum: str | None = None,
) -> xr.Dataset:
    """Locate each event by a grid search and a refinement that outliers do not sway.

    Parameters
    ----------
    picks
        First arrivals. The events need no starting positions.
    model
        Layers, a profile or a 3-D model. The station corrections of a result of `invert_1d` or
        `invert_travel_times` are applied.
    phases
        "P", "S" or both.
    phase_weights
        Factors on the `weight` of P and of S picks.
    reweight
        Where the catalogue's residuals show that errors grow with distance, or that the model's
        errors outweigh the picks', allow for that in the weights. Without it, the given weights
        stand.
    min_depth, max_depth
        km below sea level; equal values fix the depth. By default events lie anywhere below the
        highest station.
    datum
        What the model's depths are measured from: "sea level" or "ground". By default the
        model's own `datum`, or else sea level.

    Returns
    -------
    The picks with new origins, and each event's `rms`, `gap`, errors and ellipsoid. Each
    `travel_time` is measured from the new origin, so that arrival times are unchanged. `status`
    and `event_status` say what was left out. Events that the top of the search holds down are
    kept, and counted in a warning.
    """
    depths = depth_range(min_depth, max_depth)
    arrivals, picks = usable_arrivals(picks, phases, phase_weights, "locate")
    names = picks.station.values
    medium = medium_of(model, datum, arrivals, names, "locate")
    arrivals = corrected(arrivals, corrections_of(model, names[arrivals.station_index]))
    solution = locate_anywhere(
        medium, arrivals, depths, catalogue_points(picks, arrivals), reweight
    )
    verdicts, events = event_verdicts(solution), solution.events
    report_gap_rays(medium, arrivals, events.points)
    top = arrivals.stations[:, 0].min() if min_depth is None else min_depth
    if (held := (events.points[:, 0] <= top + 1e-9) & ~events.fixed_depth & (verdicts == 0)).any():
        warn(
            f"Of {picks.sizes['event']} events, {held.sum()} end at the top of the search, at a "
            f"depth of {top:.4g} km, so their depths are not to be trusted. The model may not suit "
            "them, or they may lack near stations. They keep the `event_status` ok: leave them "
            "out by `event_depth`."
        )
    return relocated(picks, solution, verdicts)
