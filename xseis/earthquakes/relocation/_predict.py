"""Differential times from locations."""

import numpy as np
import xarray as xr

from xseis.core import PHASES, Array, DataError, ProductError, label_index, warn

from .._catalogue import POINT
from .._predict import predicted_picks
from ._links import checked_delays, later_origins, matched, paths_of, stations_of


def predicted_delays(model: xr.Dataset, delays: xr.Dataset, user: str) -> xr.Dataset:
    """The links with a model's delays, from its own hypocentres and stations where it has them."""
    delays = checked_delays(delays, user)
    holders = [each for each in (model, delays) if {"event", *POINT} <= {*each.variables}]
    if not holders or not any("station_latitude" in each.variables for each in (model, delays)):
        raise ProductError(
            f"{user} needs the positions of the events and the stations, which neither this model "
            "nor these differential times hold. Give read_differential_times the picks, or use a "
            "model from invert_travel_times."
        )
    events, stations = _events(holders), stations_of(model, delays)
    links, status = matched(delays, events.event.values, stations, user)
    usable = np.minimum(links.first, links.second) >= 0
    usable &= (links.ray >= 0) & np.isin(delays.phase.values, PHASES)
    if not usable.any():
        raise DataError(f"{user} found no P or S link with known events and a known station.")
    paths, first, second = paths_of(links[usable], events.event.values, stations)
    times = predicted_picks(model, paths.assign(events), user).travel_time.values
    origins = events.origin_time.values
    later = later_origins(delays, events.event.values, origins)
    if holders[0] is model and np.isnan(later).all():
        warn(
            "These delays are taken to count from the model's origin times. If they count from "
            "those of another catalogue, give read_differential_times its picks."
        )
    times = times + np.nan_to_num(later)[label_index(paths.pick_event.values, events.event.values)]
    predicted = np.full(len(status), np.nan)
    predicted[usable] = times[first] - times[second]
    stale = ["residual", "coefficient"]
    return delays.drop_vars(stale, errors="ignore").assign(delay=delays.delay.copy(data=predicted))


def _events(holders: list[xr.Dataset]) -> xr.Dataset:
    """Each event's origin, from the first holder that has it."""
    labels: Array = holders[-1].event.values
    if holders[1:]:
        others = holders[0].event.values
        labels = np.r_[labels, others[label_index(others, labels) < 0]]
    points, times = np.full((3, len(labels)), np.nan), np.zeros(len(labels), "datetime64[ns]")
    for holder in holders[::-1]:
        row = label_index(labels, holder.event.values)
        found = np.array([holder[name].values[row] for name in POINT])
        held = (row >= 0) & np.isfinite(found).all(axis=0)
        points[:, held] = found[:, held]
        if "origin_time" in holder.variables:
            times[held] = holder.origin_time.values[row[held]]
    columns = {"event": labels, "origin_time": times, **dict(zip(POINT, points, strict=True))}
    return xr.Dataset({name: ("event", values) for name, values in columns.items()})
