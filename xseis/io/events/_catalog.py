"""The earthquakes to cut records for, from a catalogue or from SAC headers."""

import contextlib
import io
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from xseis.core import DataError, FileError, check_positions, warn

from ..files._batch import counted, read_each, some
from ..files._paths import find_files
from ..files._text import WrongFormat, read_bytes
from ..traces._sac import is_sac, open_sac
from ..waveforms._segments import SECOND, timestamp

#: km. No earthquake is deeper, so a larger number is in metres.
DEEPEST = 800.0
#: Reports within this many seconds and degrees of one another are of one earthquake.
_SAME_TIME, _SAME_PLACE = 2.0, 0.5
#: The value of SAC's `iztype` when the reference time is the origin time.
_REFERS_TO_ORIGIN = 11
_UNSET = -12345
_DATE = ("nzyear", "nzjday", "nzhour", "nzmin", "nzsec", "nzmsec")


class Earthquake(NamedTuple):
    """Nanoseconds since 1970, degrees and km. An unknown magnitude is NaN."""

    time: int
    latitude: float
    longitude: float
    depth: float
    magnitude: float


def read_catalog(catalog: Any) -> list[Earthquake]:
    """The earthquakes in ObsPy Catalogs or Events, or in files that ObsPy reads, in order."""
    from obspy.core.event import Catalog, Event

    entries = catalog if isinstance(catalog, list | tuple) else [catalog]
    events = [entry for entry in entries if isinstance(entry, Event)]
    catalogs = [entry for entry in entries if isinstance(entry, Catalog)]
    if named := [entry for entry in entries if not isinstance(entry, Catalog | Event)]:
        catalogs += read_each(find_files(named), _read_file, "earthquakes")
    found, unlocated = [], []
    for event in events + [event for each in catalogs for event in each]:
        origin: Any = event.preferred_origin() or next(iter(event.origins), None)
        size = event.preferred_magnitude() or next(iter(event.magnitudes), None)
        facts = [getattr(origin, name, None) for name in ("time", "latitude", "longitude", "depth")]
        if any(fact is None for fact in facts):
            unlocated.append(str(event.resource_id))
            continue
        magnitude = math.nan if size is None or size.mag is None else float(size.mag)
        place = float(origin.latitude), float(origin.longitude), origin.depth / 1000
        found.append(Earthquake(origin.time.ns, *place, magnitude))
    if not found:
        raise DataError("The catalog holds no earthquake with a time, an epicentre and a depth.")
    if unlocated:
        warn(
            f"Left out {counted(len(unlocated), 'event')} without a time, an epicentre or a "
            f"depth: {some(unlocated)}."
        )
    return _distinct(found)


def _read_file(path: Path) -> Any:
    import obspy

    content = read_bytes(path)
    try:
        return obspy.read_events(io.BytesIO(content))
    except Exception as error:  # ObsPy's errors have no common base
        if b"quakeml" in content[:4096].lower():
            try:
                ElementTree.fromstring(content)
            except (ElementTree.ParseError, ValueError) as fault:
                raise FileError(f"{path} is damaged QuakeML: {fault}.") from error
        raise WrongFormat(
            f"{path} is not valid QuakeML, nor another catalogue that ObsPy reads."
        ) from error


def header_earthquakes(source: Any, depth_units: str | None) -> list[Earthquake]:
    """The earthquakes that the SAC headers of files or of a Stream describe, in order."""
    found, lacking = [], []
    for name, header in _headers(source):
        time = origin_time(header)
        unset = [key for key in ("evla", "evlo", "evdp") if header.get(key) is None]
        if time is None or unset:
            lacking.append(f"{name} ({', '.join(unset + ['o'] * (time is None))})")
            continue
        place = header["evla"], header["evlo"], header["evdp"]
        # Some programs write 0 for a magnitude that they do not know.
        found.append(Earthquake(time, *place, header.get("mag") or math.nan))
    if not found:
        unset_in = f" These are unset: {some(lacking)}." if lacking else ""
        raise DataError(
            "The waveforms do not say which earthquakes they hold. Give catalog=, or set the SAC "
            f"headers evla, evlo, evdp and o.{unset_in}"
        )
    if lacking:
        warn(
            f"{counted(len(lacking), 'SAC header')} with unset values name no earthquake: "
            f"{some(lacking)}. Their samples serve the earthquakes that others name."
        )
    warn_of_mixed_depths([quake.depth for quake in found], depth_units)
    return _distinct([quake._replace(depth=in_km(quake.depth, depth_units)) for quake in found])


def warn_of_mixed_depths(evdp: list[float], units: str | None) -> None:
    if units is None and {depth > DEEPEST for depth in evdp if depth > 0} == {True, False}:
        warn(
            f"Some evdp exceed {DEEPEST:g} and are taken as metres, and the others as km. If all "
            "are metres, give depth_units='m'."
        )


def in_km(depth: float, units: str | None = None) -> float:
    """SAC's `evdp`, which older programs wrote in metres.

    >>> in_km(33.0), in_km(33000.0), in_km(600.0, "m")
    (33.0, 33.0, 0.6)
    """
    return depth / 1000 if units == "m" or (units is None and abs(depth) > DEEPEST) else depth


def reference_time(header: Mapping[str, Any]) -> int | None:
    """The time from which a SAC header counts its seconds."""
    if any(header.get(name) is None for name in _DATE):
        return None
    year, day, hour, minute, second, milli = (int(header[name]) for name in _DATE)
    if not 1850 < year < 2100:
        return None
    days = int(np.datetime64(str(year), "D").astype(np.int64)) + day - 1
    return (((days * 24 + hour) * 60 + minute) * 60 + second) * SECOND + milli * SECOND // 1000


def origin_time(header: Mapping[str, Any]) -> int | None:
    reference, offset = reference_time(header), header.get("o")
    if offset is None and header.get("iztype") == _REFERS_TO_ORIGIN:
        offset = 0
    return None if reference is None or offset is None else reference + round(offset * SECOND)


def event_label(time: int) -> str:
    """A name that fits SAC's `kevnm` and any file system.

    >>> event_label(1_305_464_895_420_000_000)
    '20110515T130815'
    """
    return timestamp(time).replace("-", "").replace(":", "")


def event_labels(quakes: list[Earthquake]) -> list[str]:
    """Distinct names, even for earthquakes in the same second."""
    seen: Counter[str] = Counter()
    labels = []
    for label in (event_label(quake.time) for quake in quakes):
        seen[label] += 1
        labels.append(label if seen[label] == 1 else f"{label}-{seen[label]}")
    return labels


def _headers(source: Any) -> Iterator[tuple[str, Mapping[str, Any]]]:
    from obspy import Stream, Trace

    for entry in source if isinstance(source, list | tuple) else [source]:
        if isinstance(entry, Stream | Trace):
            for trace in [entry] if isinstance(entry, Trace) else entry:
                if "sac" in trace.stats:
                    yield trace.id, _numbers(trace.stats.sac)
            continue
        for path in find_files(entry):
            with contextlib.suppress(FileError):  # the scan of the waveforms has named it
                if is_sac(path):
                    yield path.name, open_sac(path, header_only=True)[0].numbers


def _numbers(header: Mapping[str, Any]) -> dict[str, float]:
    return {
        name: float(str(value))
        for name, value in header.items()
        if isinstance(value, int | float | np.number) and value != _UNSET and np.isfinite(value)
    }


def _distinct(quakes: list[Earthquake]) -> list[Earthquake]:
    """Each earthquake once, with a magnitude if any report of it has one."""
    kept: list[Earthquake] = []
    for quake in sorted(quakes):
        check_positions(quake.latitude, quake.longitude)
        if quake.depth > DEEPEST:
            raise DataError(
                f"The earthquake of {timestamp(quake.time)} is said to be {quake.depth:g} km deep. "
                "QuakeML counts metres; for SAC headers in metres, give depth_units='m'."
            )
        recent = range(max(len(kept) - 8, 0), len(kept))
        twin = next((index for index in recent if _same(kept[index], quake)), None)
        if twin is None:
            kept.append(quake)
        elif math.isnan(kept[twin].magnitude):
            kept[twin] = kept[twin]._replace(magnitude=quake.magnitude)
    return kept


def _same(one: Earthquake, other: Earthquake) -> bool:
    east = (one.longitude - other.longitude + 180) % 360 - 180
    apart = math.hypot(one.latitude - other.latitude, east)
    return abs(one.time - other.time) <= _SAME_TIME * SECOND and apart <= _SAME_PLACE
