"""hypoDD: phase files, as ph2dt takes them, and station.dat."""

import itertools
import math
import re

from xseis.core import DataError

from ..files._text import COMMENT, Text, fields, is_finite
from ._records import Bulletin, Code, Event, Pick, Site
from ._times import civil, later

_ORIGIN = "year month day hour minute second latitude longitude depth"
_EXTRAS = ("magnitude", "horizontal_error", "depth_error", "rms")
_SNIFFED_LINES = 200
_HEADER = re.compile(r'\s*"?#[\s,;"]*(?=\d)')


def is_phase_file(text: Text) -> bool:
    for _, line in itertools.islice(text.numbered(), _SNIFFED_LINES):
        if header := _HEADER.match(line):
            words = fields(line[header.end() :])
            return len(words) >= 9 and all(word.isdecimal() for word in words[:5])
        if not COMMENT.match(line) and any(map(is_finite, fields(line)[1:3])):
            break
    return False


def read_phase_file(text: Text) -> Bulletin:
    events: list[Event] = []
    for number, line in text.numbered():
        try:
            if header := _HEADER.match(line):
                events.append(_event(text, number, fields(line[header.end() :])))
            elif events and not COMMENT.match(line) and (words := fields(line)):
                events[-1].picks.append(_pick(text, number, words, events[-1].time))
        except DataError as error:
            raise text.blamed(number, error) from None
    return Bulletin(str(text.path), events, may_hold_codes=True)


def _event(text: Text, line: int, words: list[str]) -> Event:
    *time, latitude, longitude, depth = text.numbers(line, words, _ORIGIN)
    event = Event(words[13] if len(words) > 13 else "", civil(*time))
    event.place(latitude, longitude, depth)
    for name, word in zip(_EXTRAS, words[9:], strict=False):
        value = text.numbers(line, [word], name)[0] if is_finite(word) else math.nan
        if value > (-9 if name == "magnitude" else 0):  # the rest stand for "unknown"
            event.facts[name] = value
    return event


def _pick(text: Text, line: int, words: list[str], origin: int | None) -> Pick:
    if len(words) < 4:
        raise text.error(line, f"expected `station time weight phase`, but found {words}.")
    time, weight = text.numbers(line, words[1:], "time weight")
    # A minus sign only tells ph2dt to keep the pick.
    return Pick(Code.parse(words[0]), words[3], later(origin, time), abs(weight))


def is_station_file(text: Text) -> bool:
    words = fields(next(text.content(), (0, ""))[1])
    return (
        3 <= len(words) <= 5
        and (words[0].isdecimal() or not is_finite(words[0]))
        and all(map(is_finite, words[1:]))
        and not all(word.isdecimal() for word in words[1:3])
    )


def read_station_file(text: Text) -> list[Site]:
    sites = []
    for row, (number, line) in enumerate(text.content(), 1):
        name, *words = fields(line) or [""]
        layout = "latitude longitude" + " elevation" * (len(words) > 2)
        latitude, longitude, elevation, *_ = *text.numbers(number, words, layout), math.nan
        with text.blaming(number):
            sites.append(Site(Code.parse(name), latitude, longitude, elevation, row=row).checked())
    return sites
