"""Between a Dataset's events and the arrays of a solution."""

import numpy as np
import xarray as xr

from xseis.core import (
    HELD_LINKS,
    PICKS,
    Array,
    DataError,
    EventStatus,
    PickStatus,
    check_positions,
    pick_links,
    warn,
    whole_turns,
)

from ._arrivals import LEAST_PICKS, Arrivals
from ._quality import location_quality, unconstrained
from ._search import DEEPEST
from ._solution import Solution

POINT = ("event_depth", "event_latitude", "event_longitude")


def catalogue_points(picks: xr.Dataset, arrivals: Arrivals) -> Array:
    """Where the Dataset has the arrivals' events, or NaN."""
    missing = np.full(picks.sizes["event"], np.nan)
    points = np.column_stack([picks[name].values if name in picks else missing for name in POINT])
    points = points[arrivals.event_index].astype(float)
    check_positions(points[:, 1], points[:, 2])
    if np.any(points[:, 0] > DEEPEST):
        raise DataError(
            f"event_depth reaches {np.nanmax(points[:, 0]):g}, deeper than any earthquake in km. "
            "If it is in metres, divide it by 1,000 or declare its units."
        )
    points[:, 2] += whole_turns(points[:, 2], arrivals.stations[:, 2].mean())
    return points


def relocated(picks: xr.Dataset, solution: Solution, verdict: Array) -> xr.Dataset:
    """The picks with new origins. Arrival times stay as they were; unlocated events are NaN.

    `verdict` is the status of each event of the solution.
    """
    arrivals, events = solution.arrivals, solution.events
    picks = picks.drop_vars(
        [*HELD_LINKS, "link_count", "cluster"], errors="ignore"
    )  # of old origins

    def spread(dim: str, values: Array, fill: float = np.nan) -> Array:
        whole = np.full(picks.sizes[dim], fill)
        whole[arrivals.event_index if dim == "event" else arrivals.pick_index] = values
        return whole

    event_status, status = picks.event_status.values.copy(), picks.status.values.copy()
    event_status[arrivals.event_index] = verdict
    status[arrivals.pick_index] = np.select(
        [verdict[arrivals.event] != 0, solution.trust == 0],
        [PickStatus.EVENT_LEFT_OUT, PickStatus.OUTLIER],
    )
    failed = np.where(event_status < EventStatus.FEW_PICKS, event_status, 0)
    if failed.any():
        warn(
            f"Of {len(failed)} events, {np.count_nonzero(failed)} are not located or not to be "
            f"trusted ({EventStatus.summary(failed)}); see `event_status`."
        )

    shift = spread("event", np.round(events.origin, 6), 0.0)
    before = picks.origin_time.values if "origin_time" in picks else np.datetime64(0, "ns")
    points = events.points.copy()
    points[:, 2] += whole_turns(points[:, 2], 0)
    quality = location_quality(solution)
    variables = {
        **{name: spread("event", values) for name, values in zip(POINT, points.T, strict=True)},
        **{name: spread("event", values) for name, values in quality.items()},
        "pick_count": spread("event", quality["pick_count"], 0),
        "origin_time": before + np.round(1e9 * shift).astype("timedelta64[ns]"),
        "event_status": event_status,
        "travel_time": picks.travel_time.values - np.append(shift, 0)[pick_links(picks)[0]],
        "residual": spread(
            "pick", np.where(verdict[arrivals.event] == 0, solution.residual, np.nan)
        ),
        "status": status,
    }
    labelled = PICKS.annotate(
        picks.assign({name: (PICKS.fields[name].dims, v) for name, v in variables.items()})
    )
    if "origin_time" in picks:
        labelled.origin_time.attrs.update(picks.origin_time.attrs)
    return labelled


def event_verdicts(solution: Solution) -> Array:
    """The status that each event earns by its location."""
    few = solution.arrivals.event_sums((solution.trust > 0).astype(int)) < LEAST_PICKS
    return np.select(
        [few, unconstrained(solution), solution.events.at_edge],
        [EventStatus.TOO_FEW_PICKS, EventStatus.UNCONSTRAINED, EventStatus.AT_EDGE_OF_SEARCH],
    )
