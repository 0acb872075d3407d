"""Latitudes and longitudes as tables give them: with hemispheres, minutes and seconds."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from ._headings import Heading, squeeze
from ._rows import Rows

#: The letters of the positive and the negative hemisphere.
HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_ANGLE = re.compile(r"([NSEW]?)\s*([^\sNSEW°]+)\s*[°]?\s*([NSEW]?)", re.I)
_OWNERS = {"latitude": "lat(?:itude)?", "longitude": "lon(?:g|gitude)?"}
_PARTS = {
    "minutes": "min|mins|minutes?",
    "seconds": "sec|secs|seconds?",
    "hemisphere": "{letters}|hem|hemi|hemisphere|dir|direction|ref",
}
_UNOWNED = re.compile(f"{_PARTS['minutes']}|{_PARTS['seconds']}")
_FRACTION = re.compile(r"[.,]\d*[1-9]")
#: The columns of an angle's minutes, seconds and hemisphere; and a stray one that may be its own.
Parts: TypeAlias = dict[str, int]


def without_hemisphere(cell: str, letters: str) -> tuple[str, int]:
    """The number in "40.5°S", and its sign. Anything else is left to be refused as a number."""
    if angle := _ANGLE.fullmatch(cell):
        letter = (angle[1] + angle[3]).upper()
        if not letter or (letter in tuple(letters) and not angle[2].startswith("-")):
            return angle[2], -1 if letter == letters[1] else 1
    return cell, 1


def with_parts(
    cells: Sequence[str], headings: Sequence[Heading | None], rows: Rows
) -> tuple[list[Heading | None], dict[int, Parts]]:
    """The headings without those that complete an angle, and each angle's parts by its column."""
    names = [heading.name if heading else "" for heading in headings]
    angles = {i: own for i, name in enumerate(names) if (own := name.split("_")[-1]) in HEMISPHERES}
    spare = _spare(cells, names)
    if not angles or not spare:
        return list(headings), {}
    whole = {i for i in angles if not any(map(_FRACTION.search, rows.distinct(i)[0]))}
    unowned = [index for index, word in spare.items() if _UNOWNED.fullmatch(word)]

    def reading(step: int) -> tuple[list[int], dict[int, Parts]]:
        found = {i: _parts_of(angle, i, spare, step) for i, angle in angles.items()}
        for index in angles.keys() - whole:  # lat_min is a least latitude, or says the same again
            found[index] = {p: i for p, i in found[index].items() if p == "hemisphere"}
        taken = {column for parts in found.values() for column in parts.values()}
        return [i for i in unowned if i not in taken], found

    # Parts stand before their degrees only where the order of the columns was reversed.
    strays, found = min(reading(1), reading(-1), key=lambda each: len(each[0]))
    taken = {column for parts in found.values() for column in parts.values()}
    for index in whole if strays and "hour" not in names else ():
        found[index]["stray"] = strays[0]
    return [None if i in taken else heading for i, heading in enumerate(headings)], found


def _spare(cells: Sequence[str], names: list[str]) -> dict[int, str]:
    """The headings that mean nothing else. A clock keeps its only minutes, and a max its min."""
    words = list(map(squeeze, cells))
    free = {"", *(n for n in ("minute", "second") if "hour" not in names or names.count(n) > 1)}
    return {
        index: word
        for index, (word, name) in enumerate(zip(words, names, strict=True))
        if name in free and not (word == "min" and "max" in words)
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
        owner = f"(?:{_OWNERS[angle]}){'?' * (column == index + step * (len(found) + 1))}"
        for part, names in _PARTS.items():
            is_letters = part == "hemisphere" and word == letters
            if is_letters or re.fullmatch(f"{owner}(?:{names.format(letters=letters)})", word):
                found.setdefault(part, column)
    return found
