"""The earthquakes to cut records for, from a catalogue or from SAC headers."""

import contextlib
import io
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from xseis.core import DataError, FileError, check_positions, raise_if_bug, warn

from ..files._batch import counted, read_each, some
from ..files._paths import find_files
from ..files._text import Text, WrongFormat, read_bytes, read_text
from ..picks._columns import COLUMNS, first_of, frame_as_text, has_calendar, times
from ..tables._read import read_table
from ..traces._sac import UNSET, is_sac, open_sac, reference_time
from ..waveforms._segments import SECOND, timestamp

#: km. No earthquake is deeper, so a larger number is in metres.
DEEPEST = 800.0
#: Reports within this many seconds and degrees of one another are of one earthquake.
_SAME_TIME, _SAME_PLACE = 2.0, 0.5
#: The value of SAC's `iztype` when the reference time is the origin time.
_REFERS_TO_ORIGIN = 11
#: Seconds of `o` that keep a time within the years that nanoseconds can count.
_LONGEST_OFFSET = 4e9
_HYPOCENTRE = ("evla", "evlo", "evdp")


class Earthquake(NamedTuple):
    """Nanoseconds since 1970, degrees and km. An unknown magnitude is NaN."""

    time: int
    latitude: float
    longitude: float
    depth: float
    magnitude: float
    #: Whether the time is only SAC's reference time, which the data have yet to confirm.
    assumed: bool = False


def read_catalog(catalog: Any) -> list[Earthquake]:
    """The earthquakes in ObsPy Catalogs or Events, in DataFrames or in files, in order."""
    from obspy.core.event import Catalog, Event

    reports, named = [], []
    for entry in catalog if isinstance(catalog, list | tuple) else [catalog]:
        if isinstance(entry, Catalog | Event):
            reports += _from_obspy([entry] if isinstance(entry, Event) else entry)
        elif isinstance(entry, pd.DataFrame):
            reports += _from_table(frame_as_text(entry))
        else:
            named.append(entry)
    if named:
        reports += [
            each for own in read_each(find_files(named), _read_file, "earthquakes") for each in own
        ]
    found = [each for each in reports if isinstance(each, Earthquake)]
    unlocated = [each for each in reports if isinstance(each, str)]
    if not found:
        raise DataError("The catalog holds no earthquake with a time, an epicentre and a depth.")
    if unlocated:
        warn(
            f"Left out {counted(len(unlocated), 'event')} without a time, an epicentre or a "
            f"depth: {some(unlocated)}."
        )
    return _distinct(found)


def _from_obspy(events: Any) -> list[Earthquake | str]:
    """Each earthquake; or its name, if it has no whole origin."""
    reports: list[Earthquake | str] = []
    for event in (event for event in events if event.event_type != "not existing"):
        origin: Any = event.preferred_origin() or next(iter(event.origins), None)
        size = event.preferred_magnitude() or next(iter(event.magnitudes), None)
        facts = [getattr(origin, name, None) for name in ("time", "latitude", "longitude", "depth")]
        if any(fact is None for fact in facts):
            reports.append(str(event.resource_id))
            continue
        magnitude = math.nan if size is None or size.mag is None else float(size.mag)
        place = float(origin.latitude), float(origin.longitude), origin.depth / 1000
        reports.append(Earthquake(origin.time.ns, *place, magnitude))
    return reports


def _from_table(text: Text) -> list[Earthquake | str]:
    table = read_table(text, COLUMNS).in_frame()
    prefix = "event_" * ("event_latitude" in table)
    names = [f"{prefix}latitude", f"{prefix}longitude", first_of(table, "event_depth") or "depth"]
    clock = first_of(table, "origin_time", "time", "date")
    table.require(*names, *([] if clock or has_calendar(table) else ["time"]))
    numbers = np.column_stack([table.numbers(name) for name in (*names, "magnitude")]).tolist()
    return [
        f"line {row.line} of {text.path.name}"
        if time is None or not math.isfinite(sum(own[:3]))
        else Earthquake(time, *own)
        for row, time, own in zip(table.rows, times(table, clock), numbers, strict=True)
    ]


def _read_file(path: Path) -> list[Earthquake | str]:
    import obspy

    content = read_bytes(path)
    try:
        events = obspy.read_events(io.BytesIO(content))
    except Exception as error:  # ObsPy's errors have no common base
        raise_if_bug(error)
        if b"quakeml" in content[:4096].lower():
            try:
                ElementTree.fromstring(content)
            except (ElementTree.ParseError, ValueError) as fault:
                raise FileError(f"{path} is damaged QuakeML: {fault}.") from error
    else:
        return _from_obspy(events)
    try:
        return _from_table(read_text(path))
    except WrongFormat:
        raise WrongFormat(
            f"{path} is not valid QuakeML, nor another catalogue that ObsPy reads, nor a table "
            "with the columns time, latitude, longitude and depth."
        ) from None


def header_earthquakes(source: Any, depth_units: str | None) -> list[Earthquake]:
    """The earthquakes that the SAC headers of files or of a Stream describe, in order.

    Where no file of a hypocentre has `o`, and all have one reference time, that may be its origin.
    """
    headers, found, lacking = list(_headers(source)), [], []
    references, timed = defaultdict(list), set()
    for _, header in headers:
        place = tuple(map(header.get, _HYPOCENTRE))
        references[place].append(reference_time(header))
        if origin_time(header) is not None:
            timed.add(place)
    shared = {
        place
        for place, own in references.items()
        if place not in timed and None not in own and np.ptp(np.array(own)) <= _SAME_TIME * SECOND
    }
    for name, header in headers:
        assumed = tuple(map(header.get, _HYPOCENTRE)) in shared
        time = reference_time(header) if assumed else origin_time(header)
        unset = [key for key in _HYPOCENTRE if header.get(key) is None]
        if time is None or unset:
            lacking.append(f"{name} ({', '.join(unset + ['o'] * (origin_time(header) is None))})")
            continue
        # Some programs write 0 for a magnitude that they do not know.
        magnitude = header.get("mag") or math.nan
        found.append(
            Earthquake(time, header["evla"], header["evlo"], header["evdp"], magnitude, assumed)
        )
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


def origin_time(header: Mapping[str, Any]) -> int | None:
    reference, offset = reference_time(header), header.get("o")
    if offset is None and header.get("iztype") == _REFERS_TO_ORIGIN:
        offset = 0
    if reference is None or offset is None or abs(offset) > _LONGEST_OFFSET:
        return None
    return reference + round(offset * SECOND)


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
        if isinstance(value, int | float | np.number) and value != UNSET and np.isfinite(value)
    }


def _distinct(quakes: list[Earthquake]) -> list[Earthquake]:
    """Each earthquake once, with a magnitude if any report of it has one."""
    kept: list[Earthquake] = []
    for quake in sorted(quakes):
        check_positions(quake.latitude, quake.longitude)
        if quake.depth > DEEPEST:
            raise DataError(
                f"The earthquake of {timestamp(quake.time)} is said to be {quake.depth:g} km deep. "
                "QuakeML counts metres; for SAC headers in metres, give depth_units='m', and "
                "in a table, head the column `depth (m)`."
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
