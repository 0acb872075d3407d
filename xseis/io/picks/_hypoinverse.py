"""Hypoinverse: archive and phase files, with years of four digits or of two, and station files."""

import itertools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from xseis.core import DataError

from ..files._text import Text, to_number
from ._hypodd import located_event
from ._records import Bulletin, Code, Event, Pick, Site
from ._times import civil, later
from ._weights import QUALITY

_SNIFFED_LINES = 20
#: The seconds of a P that was not read, on the line of an S.
_UNREAD = 99.99
_CLOCK = r"(?P<month>[ 01]\d)(?P<day>[ 0-3]\d)(?P<hour>[ 0-2]\d)(?P<minute>[ 0-6]\d)"
_CALENDAR = ("year", "month", "day", "hour", "minute")
_ORIGIN = (
    _CLOCK
    + r"(?P<second>[ \d]{4})(?P<latitude>[ \d]{2})(?P<south>[ SN])(?P<north_minutes>[ \d]{4})"
    r"(?P<longitude>[ \d]{3})(?P<east>[ EW])(?P<east_minutes>[ \d]{4})(?P<depth>[ \d-]{5})"
)


class _Layout(NamedTuple):
    origin: re.Pattern[str]
    reading: re.Pattern[str]


_LAYOUTS = (
    _Layout(
        re.compile(
            rf"(?P<year>(19|20)\d\d){_ORIGIN}.{{12}}(?P<rms>.{{4}}).{{18}}(?P<coda>.{{3}}).{{12}}"
            r"(?P<across>.{4})(?P<down>.{4}).{43}(?P<id>.{10}).(?P<magnitude>.{3})"
        ),
        re.compile(
            r"(?P<station>.{5})(?P<network>..)..(?P<channel>...).(?P<p_remark>..).(?P<p_code>[ \d])"
            rf"(?P<year>(19|20)\d\d){_CLOCK}(?P<p>.{{5}}).{{7}}(?P<s>.{{5}})(?P<s_remark>..)."
            r"(?P<s_code>.).{61}(?P<location>..)"
        ),
    ),
    _Layout(
        re.compile(
            rf"(?P<year>[ \d]\d){_ORIGIN}.{{11}}(?P<rms>.{{4}}).{{18}}(?P<coda>..).{{11}}"
            r"(?P<across>.{4})(?P<down>.{4}).{40}(?P<id>.{10}).(?P<magnitude>.{3})"
        ),
        re.compile(
            r"(?P<station>.{4})(?P<p_remark>.[Pp ]).(?P<p_code>[ \d])."
            rf"(?P<year>[ \d]\d){_CLOCK}(?P<p>[ \d.]{{5}}).{{7}}(?P<s>.{{5}})(?P<s_remark>..)."
            r"(?P<s_code>.).{55}(?P<channel>...)(?P<network>..)(?P<location>)"
        ),
    ),
)
_STATIONS = (
    re.compile(
        r"(?P<station>.{5}) (?P<network>..) .(?P<channel>...) .(?P<latitude>[ \d]\d) "
        r"(?P<north_minutes>[ \d]\d\.[ \d]{4})(?P<south>[ SN])(?P<longitude>[ \d]{2}\d) "
        r"(?P<east_minutes>[ \d]\d\.[ \d]{4})(?P<east>[ EW])(?P<elevation>[ \d-]{4}).{38}"
        r"(?P<location>..)...(?P<sign>.)"
    ),
    re.compile(
        r"(?P<station>.{4}).(?P<latitude>[ \d]\d) (?P<north_minutes>[ \d]\d\.\d\d)(?P<south>[ SN])"
        r"(?P<longitude>[ \d]{2}\d) (?P<east_minutes>[ \d]\d\.\d\d)(?P<east>[ EW])"
        r"(?P<elevation>[ \d-]{4})(?P<network>)(?P<channel>)(?P<location>)(?P<sign>)"
    ),
)


def _lines(text: Text) -> Iterator[tuple[int, str]]:
    """At full width, and without the shadow lines."""
    return (
        (n, line.ljust(160)) for n, line in enumerate(text.lines, 1) if line[:1] not in ("$", "#")
    )


def _layout(text: Text) -> _Layout | None:
    lines = [line for _, line in itertools.islice(_lines(text), _SNIFFED_LINES) if line[:4].strip()]
    for layout in _LAYOUTS:
        readings = sum(bool(layout.reading.match(line)) for line in lines)
        if readings and 2 * readings >= len(lines):
            return layout
    return None


def is_archive(text: Text) -> bool:
    return _layout(text) is not None


def read_archive(text: Text) -> Bulletin:
    """An event is a summary line or none, its readings, and a line that begins with blanks."""
    layout, ended = _layout(text) or _LAYOUTS[0], True
    events: list[Event] = []
    for number, line in _lines(text):
        try:
            if not line[:4].strip():
                if not ended and line[62:72].strip():
                    events[-1].label = line[62:72].strip()
                ended = True
            elif reading := layout.reading.match(line):
                events += [Event()] * ended
                events[-1].picks += _picks(reading)
                ended = False
            elif origin := layout.origin.match(line):
                events.append(_event(origin))
                ended = False
            else:
                raise text.error(number, f"{line[:46]!r} is not in the columns of Hypoinverse.")
        except DataError as error:
            raise text.blamed(number, error) from None
    return Bulletin(str(text.path), events)


def _number(field: str, decimals: int = 0) -> float:
    """As Fortran reads it: blank is 0, and without a point the last digits are decimals."""
    if (value := to_number(field.strip() or "0")) is None or not math.isfinite(value):
        raise DataError(f"{field!r} is not a number.")
    return value if "." in field else value / 10**decimals


def _minute(found: re.Match[str]) -> int:
    year, month, day, hour, minute = (_number(found[name]) for name in _CALENDAR)
    return civil(year, month, day, hour, minute, 0)


def _position(found: re.Match[str]) -> tuple[float, float]:
    """Without a letter, a position is north and west."""
    latitude = _number(found["latitude"]) + _number(found["north_minutes"], 2) / 60
    longitude = _number(found["longitude"]) + _number(found["east_minutes"], 2) / 60
    return (-1 if found["south"] == "S" else 1) * latitude, (
        1 if found["east"] == "E" else -1
    ) * longitude


def _code(found: re.Match[str]) -> Code:
    return Code(*(found[name].strip() for name in Code._fields))


def _event(found: re.Match[str]) -> Event:
    place = *_position(found), _number(found["depth"], 2)
    magnitude = _number(found["magnitude"], 2) or _number(found["coda"], len(found["coda"]) - 1)
    errors = (
        math.nan if "*" in found[n] else _number(found[n], 2) for n in ("across", "down", "rms")
    )
    time = _minute(found) + round(1e7 * _number(found["second"]))
    event = located_event(
        found["id"].strip(), time, place, list(map(str, (magnitude or math.nan, *errors)))
    )
    if not any(place[:2]):  # a heading that only dates the event
        event.time = None
    return event


def _picks(found: re.Match[str]) -> Iterator[Pick]:
    for wave in "ps":
        second, marked = _number(found[wave], 2), found[f"{wave}_remark"].strip()
        if (marked or (second and wave == "s")) and second != _UNREAD:
            weight = QUALITY.get(int(_number(found[f"{wave}_code"])), 0.0)
            yield Pick(_code(found), wave.upper(), later(_minute(found), second), weight)


def _station(line: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.match(line.ljust(90)) for pattern in _STATIONS)), None)


def is_station_file(text: Text) -> bool:
    return bool(_station(next(text.content(), (0, ""))[1]))


def read_station_file(text: Text) -> list[Site]:
    sites = []
    for number, line in text.content():
        if not (found := _station(line)):
            raise text.error(number, f"{line[:42]!r} is not in the columns of Hypoinverse.")
        with text.blaming(number):
            height = _number(found["elevation"]) if found["elevation"].strip() else math.nan
            height = -abs(height) if found["sign"] == "-" else height
            sites.append(Site(_code(found), *_position(found), height).checked())
    return sites
