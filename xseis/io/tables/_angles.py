"""Latitudes and longitudes as tables give them: with hemispheres, minutes and seconds."""

import re

from ._headings import squeeze

#: The letters of the positive and the negative hemisphere.
HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_ANGLE = re.compile(r"([NSEW]?)\s*([^\sNSEW°]+)\s*[°]?\s*([NSEW]?)", re.I)
_OWNERS = {"latitude": "lat(?:itude)?", "longitude": "lon(?:g|gitude)?"}
_PARTS = {
    "minutes": "min|mins|minutes?",
    "seconds": "sec|secs|seconds?",
    "hemisphere": "ns|ew|hem|hemi|hemisphere|dir|direction|ref",
}


def without_hemisphere(cell: str, letters: str) -> tuple[str, int]:
    """The number in "40.5°S", and its sign. Anything else is left to be refused as a number."""
    if angle := _ANGLE.fullmatch(cell):
        letter = (angle[1] + angle[3]).upper()
        if not letter or (letter in tuple(letters) and not angle[2].startswith("-")):
            return angle[2], -1 if letter == letters[1] else 1
    return cell, 1


def parts_of(angle: str, index: int, unknown: dict[int, str]) -> dict[str, int]:
    """Which of the `unknown` headings complete the angle in column `index`, and as what part.

    A heading names its angle, or follows on from it.

    >>> parts_of("latitude", 1, {2: "min", 3: "N/S", 5: "min", 6: "lat_sec"})
    {'minutes': 2, 'hemisphere': 3, 'seconds': 6}
    """
    found: dict[str, int] = {}
    for column, heading in sorted(unknown.items()):
        word = squeeze(heading)
        for part, names in _PARTS.items():
            follows = column == index + len(found) + 1
            is_letters = part == "hemisphere" and word == HEMISPHERES[angle].lower()
            if is_letters or re.fullmatch(f"(?:{_OWNERS[angle]}){'?' * follows}(?:{names})", word):
                found.setdefault(part, column)
    return found
