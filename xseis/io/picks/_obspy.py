"""Events and stations in any format that ObsPy reads."""

import io
import math
import re
import tempfile
import warnings
from pathlib import Path
from statistics import NormalDist
from typing import Any

from xseis.core import DataError, FileError, raise_if_bug, warn

from ..files._batch import counted, some
from ..files._text import WrongFormat, to_number
from ._identifiers import WEIGHT_NOTE, label_of
from ._phases import wave_of
from ._records import FOREVER, Bulletin, Code, Event, Pick, Site
from ._weights import QUALITY

#: What ObsPy makes up, anew at each reading, for a format without identifiers.
_MADE_UP = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
#: SEED's instrument codes for sensors of ground motion.
_SEISMIC = ("H", "L", "N", "P", "G")
#: ObsPy's mark on the made-up position that it gives to channels from RESP files.
_NO_ELEVATION = 123456
#: Each of the ellipsoid's variables in QuakeML, and the factor to there.
ELLIPSOID = {
    "ellipsoid_major": ("semi_major_axis_length", 1000),
    "ellipsoid_middle": ("semi_intermediate_axis_length", 1000),
    "ellipsoid_minor": ("semi_minor_axis_length", 1000),
    "ellipsoid_azimuth": ("major_axis_azimuth", 1),
    "ellipsoid_plunge": ("major_axis_plunge", 1),
    "ellipsoid_rotation": ("major_axis_rotation", 1),
}
CONFIDENCE = 68.0


def read_events(path: Path, content: bytes, kind: str | None) -> Bulletin:
    """`kind` is ObsPy's name of the format, if the file shows it."""
    import obspy

    try:
        # Several of ObsPy's readers need a file, and one whose name is no glob.
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            (copy := Path(folder, "events")).write_bytes(content)
            if kind is None:  # every format gets a try, and may complain
                warnings.simplefilter("ignore")
            catalog = obspy.read_events(str(copy), format=kind, check_compression=False)
    except Exception as error:  # ObsPy's errors have no common base
        raise_if_bug(error)
        if kind is None:
            raise WrongFormat(f"{path} is in no known format of picks or stations.") from error
        raise FileError(f"{path} is not valid {kind}: {error}") from error
    bulletin = from_catalog(catalog, str(path))
    for event in bulletin.events:
        if kind != "QUAKEML" and _MADE_UP.search(event.label):
            event.label = ""
    return bulletin


def from_catalog(catalog: Any, name: str) -> Bulletin:
    events, deleted = [], []
    for event in catalog:
        if event.event_type == "not existing":  # how an agency withdraws a false event
            deleted.append(label_of(str(event.resource_id)))
            continue
        try:
            events.append(_event(event))
        except DataError as error:
            raise DataError(f"{name}, event {event.resource_id}: {error}") from None
    if deleted:
        count = counted(len(deleted), "event")
        warn(f"{name}: passed over {count} of the type 'not existing': {some(deleted)}.")
    return Bulletin(name, events)


def _preferred(items: list[Any], identifier: Any) -> Any:
    # ObsPy's own look-up may find another catalogue's object of the same name.
    named = [item for item in items if str(item.resource_id) == str(identifier)]
    standing = [item for item in items if item.evaluation_status != "rejected"]
    return max(named or standing, key=lambda item: len(item.get("arrivals", ())), default=None)


def _event(source: Any) -> Event:
    nordic = source.get("extra", {}).get("nordic_event_id", {}).get("value")
    label = label_of(str(source.resource_id))
    event = Event(str(nordic).strip() if nordic and _MADE_UP.search(label) else label)
    origin = _preferred(source.origins, source.preferred_origin_id)
    if origin is not None and None not in (origin.latitude, origin.longitude):
        event.place(origin.latitude, origin.longitude, _number(origin.depth) / 1000)
    if event.facts and origin.time is not None:
        event.time = origin.time.ns
        event.facts |= _quality(origin)
    if (magnitude := _preferred(source.magnitudes, source.preferred_magnitude_id)) is not None:
        event.facts["magnitude"] = _number(magnitude.mag)

    arrivals = {str(each.pick_id): each for each in ([] if origin is None else origin.arrivals)}
    linked = [arrivals.get(str(pick.resource_id)) for pick in source.picks]
    picks = [_pick(pick, arrival) for pick, arrival in zip(source.picks, linked, strict=True)]
    # An event keeps the picks of its earlier origins too.
    rays = [(pick.code.label, wave_of(pick.phase)) for pick in picks]
    chosen = {ray for ray, arrival in zip(rays, linked, strict=True) if arrival is not None}
    event.picks = [
        pick._replace(superseded=arrival is None and ray in chosen and ray[1] != "")
        for pick, ray, arrival in zip(picks, rays, linked, strict=True)
    ]
    return event


def _quality(origin: Any) -> dict[str, float]:
    facts = {}
    for name, errors, factor in (
        ("time_error", origin.time_errors, 1),
        ("depth_error", origin.depth_errors, 1000),
    ):
        if errors is not None and _is_standard(errors):
            facts[name] = _number(errors.uncertainty) / factor
    if origin.quality is not None:
        facts["rms"] = _number(origin.quality.standard_error)
        facts["gap"] = _number(origin.quality.azimuthal_gap)
    if (region := origin.origin_uncertainty) is not None and _is_standard(region):
        horizontal = region.horizontal_uncertainty or region.max_horizontal_uncertainty
        facts["horizontal_error"] = _number(horizontal) / 1000
        for name, (key, factor) in ELLIPSOID.items():
            facts[name] = _number(getattr(region.confidence_ellipsoid, key, None)) / factor
    return facts


def _is_standard(errors: Any) -> bool:
    return errors.confidence_level is None or abs(errors.confidence_level - CONFIDENCE) < 1


def _pick(pick: Any, arrival: Any) -> Pick:
    weight = residual = math.nan
    phase = str(pick.phase_hint or "")
    if arrival is not None:
        weight, residual = _number(arrival.time_weight), _number(arrival.time_residual)
        phase = str(arrival.phase or phase)
    quality = str(pick.get("extra", {}).get("nordic_pick_weight", {}).get("value", ""))
    if quality.isdecimal():
        weight = QUALITY.get(int(quality), 0)
    for comment in pick.comments:
        if (comment.text or "").startswith(WEIGHT_NOTE):
            weight = _number(to_number(comment.text.removeprefix(WEIGHT_NOTE)))
    time = None if pick.time is None else pick.time.ns
    factor = float(pick.evaluation_status != "rejected")
    error = _error(pick.time_errors)
    return Pick(_code(pick.waveform_id), phase.strip(), time, weight, error, residual, factor)


def _error(errors: Any) -> float:
    if errors is None:
        return math.nan
    sides = [side for side in (errors.lower_uncertainty, errors.upper_uncertainty) if side]
    error = float(errors.uncertainty or (sum(sides) / len(sides) if sides else math.nan))
    if _is_standard(errors) or not 0 < errors.confidence_level < 100:
        return error
    # The level is in percent, but some programs write a fraction.
    share = errors.confidence_level / (100 if errors.confidence_level >= 1 else 1)
    return error / NormalDist().inv_cdf(0.5 + max(share, 0.01) / 2)


def _code(stream: Any) -> Code:
    if stream is None:
        return Code("", "?")
    if (uri := str(stream.resource_uri)) != label_of(uri):
        return Code.parse(label_of(uri))
    location = stream.location_code
    return Code.parse(
        (stream.station_code or "?").strip(),
        (stream.network_code or "").strip(),
        "" if location is None else location.strip() or "--",
        stream.channel_code or "",
    )


def read_inventory(path: Path, content: bytes, kind: str | None) -> list[Site]:
    import obspy

    try:
        return from_inventory(obspy.read_inventory(io.BytesIO(content), format=kind))
    except Exception as error:
        raise_if_bug(error)
        if kind is None:
            raise WrongFormat(f"{path} is XML, but holds neither picks nor stations.") from error
        raise FileError(f"{path} is not valid {kind}: {error}") from error


def from_inventory(inventory: Any) -> list[Site]:
    sites = []
    for network in inventory:
        for station in network:
            seismic = [channel for channel in station if channel.code[1:2] in _SEISMIC]
            for channel in seismic:
                code = Code(network.code, station.code, channel.location_code or "--", channel.code)
                sites.append(_site(code, channel, station, _sensor_elevation(channel, station)))
            if not seismic:
                code = Code(network.code, station.code)
                sites.append(_site(code, station, station, _number(station.elevation)))
    return [site for site in sites if site.elevation != _NO_ELEVATION]


def _sensor_elevation(channel: Any, station: Any) -> float:
    """The standard asks for the sensor's elevation, but many files give the ground's.

    On the sea floor, some repeat the water's depth as the sensor's.
    """
    elevation, depth = _number(channel.elevation), float(channel.depth or 0)
    lowered = abs(_number(station.elevation) - depth - elevation) < abs(depth) / 2
    return elevation if lowered or elevation in (-depth, _NO_ELEVATION) else elevation - depth


def _site(code: Code, node: Any, station: Any, elevation: float) -> Site:
    dates = (node.start_date or station.start_date, node.end_date or station.end_date)
    start, end = (
        default if date is None else max(-FOREVER, min(date.ns, FOREVER))
        for date, default in zip(dates, (-FOREVER, FOREVER), strict=True)
    )
    return Site(code, float(node.latitude), float(node.longitude), elevation, start, end)


def _number(value: Any) -> float:
    return math.nan if value is None else float(value)
