"""STATION0.HYP, the station file of Nordic picks: fixed columns, degrees and minutes."""

import math
import re

from ..files._text import Text, is_finite
from ._records import Code, Site

_MINUTES = r"[ \d][ \d][\d.]\d[ \d]"
_STATION = re.compile(
    rf"(?P<name>.{{6}})(?P<latitude>[ \d]{{2}}{_MINUTES}[NS])"
    rf"(?P<longitude>[ \d]{{3}}{_MINUTES}[EW])(?P<elevation>.{{0,4}})"
)


def is_station0(text: Text) -> bool:
    return any(_STATION.match(line) for line in text.lines[:500])


def read_station0(text: Text) -> list[Site]:
    lines = [(number, _STATION.match(line)) for number, line in text.content()]
    listed = [index for index, (_, found) in enumerate(lines) if found]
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
        elevation = float(height.replace(",", ".")) if height else math.nan
        if found["name"].startswith("-"):  # four columns leave no room for the sign of -1000
            elevation = -abs(elevation)
        latitude, longitude = (_angle(found[name]) for name in ("latitude", "longitude"))
        site = Site(Code("", found["name"].lstrip("-").strip()), latitude, longitude, elevation)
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
