"""STATION0.HYP, the station file of Nordic picks: fixed columns, degrees and minutes."""

import math
import re

from xseis.core import warn

from ..files._batch import some
from ..files._text import COMMENT, NUMBERED, Text, is_finite
from ._records import Code, Site

_MINUTES = r"[ \d][ \d][\d.]\d[ \d]"
#: A name has six columns. A line that has slid, or an elevation that has, is read all the same.
_STATION = re.compile(
    rf"(?P<name>.{{3,9}}?)(?P<latitude>[ \d]{{2}}{_MINUTES}[NS])"
    rf"(?P<longitude>[ \d]{{3}}{_MINUTES}[EW])(?P<elevation>.{{3}}[ \d]\d(?!\S)|.{{0,4}})",
    re.ASCII,
)
_NAME_COLUMNS = 6
_NEARLY = re.compile(r".{1,12}\d\d ?[NS][ \d.]{5,11}[EW]")


def is_station0(text: Text) -> bool:
    found = filter(None, map(_STATION.match, text.lines[:500]))
    return any(len(each["name"]) == _NAME_COLUMNS for each in found)


def read_station0(text: Text) -> list[Site]:
    rows = [row for row in text.numbered() if NUMBERED.match(row[1]) or not COMMENT.match(row[1])]
    read = {number for number, _ in rows}
    text.warn_of_comments(
        [n for n, line in text.numbered() if n not in read and _NEARLY.match(line)]
    )
    lines = [(number, _STATION.match(line)) for number, line in rows]
    listed = [i for i, (_, found) in enumerate(lines) if found or _NEARLY.match(rows[i][1])]
    if not listed:
        return []
    if slid := [n for n, found in lines if found and len(found["name"]) != _NAME_COLUMNS]:
        warn(f"{text.path}, line {some(slid)}: a station is out of its columns, but was read.")
    sites = []
    # Settings come before the stations, and the velocity model after them.
    for number, found in lines[listed[0] : listed[-1] + 1]:
        height = found["elevation"].strip() if found else ""
        if not found or (height and not is_finite(height)):
            raise text.error(
                number,
                "expected a station in fixed columns, such as '  BER 6023.03N  520.09E  21', but "
                f"found {text.lines[number - 1][:40]!r}.",
            )
        elevation = text.numbers(number, [height], "elevation")[0] if height else math.nan
        if (
            found["name"].lstrip().startswith("-")
        ):  # four columns leave no room for the sign of -1000
            elevation = -abs(elevation)
        latitude, longitude = (_angle(found[name]) for name in ("latitude", "longitude"))
        site = Site(Code("", found["name"].lstrip("- ").strip()), latitude, longitude, elevation)
        with text.blaming(number):
            sites.append(site.checked())
    return sites


def _angle(word: str) -> float:
    """Minutes without a decimal point have three decimals.

    >>> _angle("6030.00N"), _angle(" 7030000W")
    (60.5, -70.5)
    """
    degrees, minutes = word[:-6].replace(" ", "0"), word[-6:-1].replace(" ", "0")
    angle = int(degrees) + float(minutes) / (60 if "." in minutes else 60_000)
    return -angle if word[-1] in "SW" else angle
