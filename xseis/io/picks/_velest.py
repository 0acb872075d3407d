"""VELEST: events and picks in .cnv, and stations in .sta.

Fields are found by their form, since versions of the program differ in the width of a code.
"""

import itertools
import math
import re

from xseis.core import DataError

from ..files._text import COMMENT, NUMBERED, Text
from ._records import Bulletin, Code, Event, Pick, Site
from ._times import civil, later
from ._weights import QUALITY

_POSITION = r"(\d\d?\.\d+) ?([NS]) *(\d{1,3}\.\d+) ?([EW])"
_ORIGIN = re.compile(
    r" {0,3}(\d{4}|\d\d?)([ \d]\d)([ \d]\d) {1,2}(\d\d?)([ \d]\d) *(-?\d\d?\.\d+) +"
    rf"{_POSITION} *(-?\d*\.\d+)(?: *(-?\d*\.\d+))?"
)
_PICK = re.compile(
    r" *(\S{1,8}?) *([PSpsMm-]) *(\d) *(-?\d{0,4}\.\d\d(?:\d(?= *$))?|\*{6})", re.ASCII
)
_STATION = re.compile(rf" {{0,3}}(\S{{1,8}}?) *{_POSITION} *(-?\d+)?(?!\S)")
_FORMAT = re.compile(r"\s*\(a\d, *f\d", re.I)
_PHASES = {"M": "PmP", "-": "S-P"}
_END_OF_FILE = "9999"


def is_cnv(text: Text) -> bool:
    return any(_ORIGIN.match(line) for _, line in itertools.islice(text.content(), 3))


def read_cnv(text: Text) -> Bulletin:
    events: list[Event] = []
    for number, line in text.numbered():
        line = line.expandtabs(1).rstrip()
        try:
            if origin := _ORIGIN.match(line):
                events.append(_event(origin))
            elif events and (picks := _picks(line, events[-1].time)):
                events[-1].picks += picks
            elif COMMENT.match(line) or line.strip(" ,;") in ("", _END_OF_FILE):
                continue
            elif events or _PICK.match(line) or re.search(_POSITION, line):  # else a title
                raise text.error(
                    number,
                    "expected an origin such as '210301 0000  2.00 40.0500N  30.0500E   8.00' "
                    f"or picks such as 'ABCDP0  3.10', but found {line[:80]!r}.",
                )
        except DataError as error:
            raise text.blamed(number, error) from None
    return Bulletin(str(text.path), events)


def _event(origin: re.Match[str]) -> Event:
    label = re.search(r"EVID: *(\S+)", origin.string)
    event = Event(label[1] if label else "", civil(*map(float, origin.groups()[:6])))
    event.place(*_position(*origin.groups()[6:10]), float(origin[11]))
    if origin[12] and -9 < float(origin[12]) < 9.9:
        event.facts["magnitude"] = float(origin[12])
    return event


def _picks(line: str, origin: int | None) -> list[Pick]:
    """None at all, unless the whole line is picks."""
    picks, at = [], 0
    while found := _PICK.match(line, at):
        name, phase, quality, time = found.groups()
        arrival = None if "*" in time else later(origin, float(time))
        phase = _PHASES.get(phase.upper(), phase)
        picks.append(Pick(Code.parse(name), phase, arrival, QUALITY.get(int(quality), 0)))
        at = found.end()
    return picks if at == len(line) else []


def _position(latitude: str, north: str, longitude: str, east: str) -> tuple[float, float]:
    return float(latitude) * (-1) ** (north == "S"), float(longitude) * (-1) ** (east == "W")


def is_station_file(text: Text) -> bool:
    return any(_FORMAT.match(line) for _, line in itertools.islice(text.content(), 3))


def read_station_file(text: Text) -> list[Site]:
    """A Fortran format, then a line a station. The delays that follow the elevation are unused."""
    sites = []
    hidden = []
    for number, line in itertools.dropwhile(lambda row: not _FORMAT.match(row[1]), text.numbered()):
        found = _STATION.match(line.expandtabs(1))
        if COMMENT.match(line) and not (found and NUMBERED.match(found[1])):
            hidden += [number] * bool(found)
            continue
        if _FORMAT.match(line) or not line.strip(" \t,;"):
            continue
        if not found:
            raise text.error(
                number,
                f"expected a station such as 'ABCD40.1000N  29.1000E  100', but found "
                f"{line[:40]!r}.",
            )
        elevation = float(found[6] or math.nan)
        with text.blaming(number):
            sites.append(
                Site(Code.parse(found[1]), *_position(*found.groups()[1:5]), elevation).checked()
            )
    text.warn_of_comments(hidden)
    return sites
