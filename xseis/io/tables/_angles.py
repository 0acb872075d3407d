"""Latitudes and longitudes as tables give them: with hemispheres, minutes and seconds."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from ._headings import Heading, squeeze

#: The letters of the positive and the negative hemisphere.
HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_ANGLE = re.compile(r"([NSEW]?)\s*([^\sNSEW°]+)\s*[°]?\s*([NSEW]?)", re.I)
_OWNERS = {"latitude": "lat(?:itude)?", "longitude": "lon(?:g|gitude)?"}
_PARTS = {
    "minutes": "min|mins|minutes?",
    "seconds": "sec|secs|seconds?",
    "hemisphere": "{letters}|hem|hemi|hemisphere|dir|direction|ref",
}
#: The columns of an angle's minutes, seconds and hemisphere; and a stray one that may be minutes.
Parts: TypeAlias = dict[str, int]


def without_hemisphere(cell: str, letters: str) -> tuple[str, int]:
    """The number in "40.5°S", and its sign. Anything else is left to be refused as a number."""
    if angle := _ANGLE.fullmatch(cell):
        letter = (angle[1] + angle[3]).upper()
        if not letter or (letter in tuple(letters) and not angle[2].startswith("-")):
            return angle[2], -1 if letter == letters[1] else 1
    return cell, 1


def with_parts(
    cells: Sequence[str], headings: Sequence[Heading | None]
) -> tuple[list[Heading | None], dict[int, Parts]]:
    """The headings without those that complete an angle, and each angle's parts by its column."""
    names = [heading.name if heading else "" for heading in headings]
    angles = {i: own for i, name in enumerate(names) if (own := name.split("_")[-1]) in HEMISPHERES}
    spare = _spare(cells, names)
    found, backward = (
        {index: _parts_of(angle, index, spare, step) for index, angle in angles.items()}
        for step in (1, -1)
    )
    # Minutes stand before their degrees where the order of the columns was reversed.
    if any("minutes" in parts for parts in backward.values()):
        found = max(found, backward, key=lambda each: sum(map(len, each.values())))
    taken = {column for parts in found.values() for column in parts.values()}
    strays = [index for index, word in spare.items() if re.fullmatch(_PARTS["minutes"], word)]
    for parts in found.values():
        if strays and "minutes" not in parts:
            parts["stray"] = strays[0]
    return [None if i in taken else heading for i, heading in enumerate(headings)], found


def _spare(cells: Sequence[str], names: list[str]) -> dict[int, str]:
    """The headings that mean nothing else. A clock keeps its only minutes, and a max its min."""
    words = list(map(squeeze, cells))
    free = {"", *(n for n in ("minute", "second") if "hour" not in names or names.count(n) > 1)}
    return {
        index: words[index]
        for index, name in enumerate(names)
        if name in free and words[index : index + 2] != ["min", "max"]
    }


def _parts_of(angle: str, index: int, spare: Mapping[int, str], step: int) -> Parts:
    """Which of the `spare` headings complete the angle in column `index`, and as what part.

    A heading names its angle, or follows on from it in the direction of `step`.

    >>> _parts_of("latitude", 1, {2: "min", 3: "ns", 5: "min", 6: "latsec"}, 1)
    {'minutes': 2, 'hemisphere': 3, 'seconds': 6}
    """
    found: Parts = {}
    letters = HEMISPHERES[angle].lower()
    for column, word in sorted(spare.items())[::step]:
        follows = column == index + step * (len(found) + 1)
        for part, names in _PARTS.items():
            in_turn = follows and (part != "seconds" or "minutes" in found)
            pattern = f"(?:{_OWNERS[angle]}){'?' * in_turn}(?:{names.format(letters=letters)})"
            if (part == "hemisphere" and word == letters) or re.fullmatch(pattern, word):
                found.setdefault(part, column)
    return found
