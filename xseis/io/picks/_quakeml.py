"""Events, with their origins, picks and arrivals, as QuakeML."""

import hashlib
import math
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xseis.core import (
    KM_PER_DEGREE,
    Array,
    PickStatus,
    __version__,
    geodesic,
    pick_links,
    screen_picks,
    warn,
)

from ..files._batch import counted
from ..files._writing import check_xml
from ._identifiers import WEIGHT_NOTE, identifier
from ._match import seed_code
from ._obspy import CONFIDENCE, ELLIPSOID
from ._records import Code

#: The schema allows no longer code of a network or a station.
_LONGEST_CODE = 8


class _Row(NamedTuple):
    station: str
    phase: str
    time: int
    status: int
    weight: float
    error: float
    residual: float
    distance: float
    azimuth: float


def write_quakeml(
    picks: xr.Dataset, events: list[dict[str, Any]], arrival: Array, path: Path
) -> None:
    from obspy.core.event import Catalog, CreationInfo

    rows = _rows(picks, events, arrival)
    check_xml({name for own in rows.values() for row in own for name in row[:2]}, "QuakeML")
    catalog = Catalog(
        [_event(event, rows[index]) for index, event in enumerate(events)],
        resource_id=identifier("catalog", _digest(events)),
        creation_info=CreationInfo(author="xseis", version=__version__),
    )
    catalog.write(str(path), format="QUAKEML")


def _rows(picks: xr.Dataset, events: list[dict[str, Any]], arrival: Array) -> dict[int, list[_Row]]:
    """The picks of each event."""

    def column(name: str, default: float, dim: str = "pick") -> Array:
        return picks[name].values if name in picks else np.full(picks.sizes[dim], default)

    event, station = pick_links(picks)
    source = [
        np.array([each.get(name, np.nan) for each in events])[event]
        for name in ("event_latitude", "event_longitude")
    ]
    sensor = {
        name: ("station", column(name, np.nan, "station"))
        for name in ("station_latitude", "station_longitude")
    }
    ends = (np.append(values, np.nan)[station] for _, values in sensor.values())
    distance, azimuth, _ = geodesic(source[0], source[1], *ends)
    status = column("status", 0) if "status" in picks else screen_picks(picks.assign_coords(sensor))
    columns = (
        picks.pick_station.values.astype(str),
        picks.phase.values.astype(str),
        arrival.view(np.int64),
        status,
        column("weight", 1),
        column("pick_error", np.nan),
        column("residual", np.nan),
        distance / KM_PER_DEGREE,
        azimuth,
    )
    timed = ~np.isnat(arrival)
    # What `where` has blanked is not wanted; what had no time to begin with is worth a word.
    if untimed := np.count_nonzero(~timed & (event >= 0) & np.isfinite(status) & (status != 0)):
        warn(f"Left out {counted(int(untimed), 'pick')} with no time, which QuakeML needs.")
    rows = defaultdict(list)
    for index, *values in zip(*(each[timed].tolist() for each in (event, *columns)), strict=True):
        rows[index].append(_Row(*values))
    return rows


def _event(facts: dict[str, Any], rows: list[_Row]) -> Any:
    from obspy.core import event as qml

    name, located = identifier("event", facts["event"]), "origin_time" in facts
    event = qml.Event(resource_id=name)
    event.picks = [_pick(f"{name}/pick/{n}", row, located) for n, row in enumerate(rows, 1)]
    if located:
        # Another solution for the same event is another resource.
        origin = _origin(f"{name}/origin/{_digest(facts)}", facts, rows, event.picks)
        event.origins, event.preferred_origin_id = [origin], str(origin.resource_id)
    if facts["status"] != "ok":
        event.comments = [_comment(f"xseis status: {facts['status']}")]
    if "magnitude" in facts:
        magnitude = qml.Magnitude(resource_id=f"{name}/magnitude", mag=facts["magnitude"])
        magnitude.origin_id = event.preferred_origin_id  # SeisComP drops one that has none
        event.magnitudes = [magnitude]
        event.preferred_magnitude_id = f"{name}/magnitude"
    return event


def _pick(name: str, row: _Row, located: bool) -> Any:
    from obspy import UTCDateTime
    from obspy.core import event as qml

    code = seed_code(Code.parse(row.station))
    network, station = code.network[:_LONGEST_CODE], code.station[:_LONGEST_CODE]
    stream = qml.WaveformStreamID(network, station)
    if Code(network, station).label != row.station:
        stream.resource_uri = identifier("station", row.station)
    pick = qml.Pick(
        resource_id=name, time=UTCDateTime(ns=row.time), waveform_id=stream, phase_hint=row.phase
    )
    if math.isfinite(row.error):
        pick.time_errors.uncertainty = row.error
    if row.status == PickStatus.LARGE_RESIDUAL or not row.weight > 0:
        pick.evaluation_status = "rejected"
    if row.weight > 0 and (row.status != PickStatus.OK or not located):
        pick.comments = [_comment(f"{WEIGHT_NOTE}{row.weight!r}")]
    return pick


def _origin(name: str, facts: dict[str, Any], rows: list[_Row], picks: list[Any]) -> Any:
    from obspy import UTCDateTime
    from obspy.core import event as qml

    def metres(key: str) -> float | None:
        return 1000 * facts[key] if key in facts else None

    used = [row for row in rows if row.status == PickStatus.OK]
    distances = [row.distance for row in used if math.isfinite(row.distance)]
    origin = qml.Origin(
        resource_id=name,
        time=UTCDateTime(ns=int(facts["origin_time"].astype(np.int64))),
        time_errors=qml.QuantityError(facts.get("time_error")),
        latitude=facts["event_latitude"],
        longitude=facts["event_longitude"],
        depth=metres("event_depth"),
        depth_errors=qml.QuantityError(metres("depth_error")),
        evaluation_status=None if facts["status"] == "ok" else "rejected",
        quality=qml.OriginQuality(
            associated_phase_count=len(rows),
            used_phase_count=int(facts.get("pick_count", len(used))),
            associated_station_count=len({row.station for row in rows}),
            used_station_count=len({row.station for row in used}),
            standard_error=facts.get("rms"),
            azimuthal_gap=facts.get("gap"),
            minimum_distance=min(distances, default=None),
            maximum_distance=max(distances, default=None),
        ),
    )
    ellipsoid = {key: facts[n] * factor for n, (key, factor) in ELLIPSOID.items() if n in facts}
    whole = len(ellipsoid) == len(ELLIPSOID)
    if whole or "horizontal_error" in facts:
        origin.origin_uncertainty = qml.OriginUncertainty(
            horizontal_uncertainty=metres("horizontal_error"),
            confidence_ellipsoid=qml.ConfidenceEllipsoid(**ellipsoid) if whole else None,
            preferred_description="confidence ellipsoid" if whole else "horizontal uncertainty",
            confidence_level=CONFIDENCE,
        )
    origin.arrivals = [
        qml.Arrival(
            resource_id=f"{name}/arrival/{number}",
            pick_id=str(pick.resource_id),
            phase=row.phase,
            time_weight=_known(row.weight) if row.status == PickStatus.OK else 0,
            time_residual=_known(row.residual),
            distance=_known(row.distance),
            azimuth=_known(row.azimuth),
        )
        for number, (row, pick) in enumerate(zip(rows, picks, strict=True), 1)
    ]
    return origin


def _comment(text: str) -> Any:
    from obspy.core.event import Comment

    return Comment(text=text, force_resource_id=False)


def _digest(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:12]


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None
