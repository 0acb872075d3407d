"""The periods in a parameter file: four lists for DSurfTomo, and one for DAzimSurfTomo."""

import itertools
import re
from pathlib import Path
from typing import NamedTuple

from xseis.core import FileError

from ..files._batch import some
from ..files._text import Text, WrongFormat, fields, is_finite, read_text, to_number

#: The lists in their order, and how the remarks name them after "kmax".
LISTS = {
    ("rayleigh", "phase"): "Rc",
    ("rayleigh", "group"): "Rg",
    ("love", "phase"): "Lc",
    ("love", "group"): "Lg",
}
Periods = dict[tuple[str, str], list[float]]


class _Line(NamedTuple):
    """The numbers that a line begins with, and the remark after them."""

    number: int
    values: list[float]
    remark: str

    @property
    def is_count(self) -> bool:
        return len(self.values) == 1 and self.values[0].is_integer()


def parameter_files(folder: Path) -> list[Path]:
    """The files in which the periods of a folder's tables are looked for."""
    return sorted(folder.glob("[!.]*.[iI][nN]"))


def periods_beside(path: Path) -> Periods:
    """The periods of the parameter files in a table's folder; first of those that name it."""
    naming: dict[str, Periods] = {}
    others: dict[str, Periods] = {}
    faults = []
    for file in parameter_files(path.parent):
        try:
            text = read_text(file)
        except WrongFormat:
            continue
        names_it = any(fields(line)[:1] == [path.name] for _, line in text.content())
        try:
            if lists := _period_lists(text):
                (naming if names_it else others)[file.name] = lists
        except FileError as error:
            faults.append((names_it, error))
    for names_it, fault in sorted(faults, key=lambda each: not each[0]):
        if not naming and (names_it or not others):
            raise fault
    found = naming or others
    first = next(iter(found.values()), None)
    if first is None or any(lists != first for lists in found.values()):
        cause = f"{some(list(found))} disagree" if found else "no .in file beside it lists them"
        raise FileError(
            f"{path} gives its periods only by index, and {cause}. Pass them as `periods`."
        )
    return first


def _period_lists(text: Text) -> Periods | None:
    lines = []
    for number, line in text.content():
        words = fields(line)
        if values := [to_number(word) or 0.0 for word in itertools.takewhile(is_finite, words)]:
            lines.append(_Line(number, values, " ".join(words[len(values) :])))
    starts = {
        curve: index
        for curve, name in LISTS.items()
        for index, line in enumerate(lines)
        if line.is_count and re.search(f"kmax{name}", line.remark, re.I)
    }
    if len(starts) < len(LISTS) and (lists := _four_in_a_row(lines)):
        return lists
    if not starts:  # without remarks, a count shows by the rising numbers under it
        counts = [
            index
            for index, (line, below) in enumerate(itertools.pairwise(lines))
            if line.is_count and len(below.values) > 2 and _are_periods(below.values)
        ]
        for index in counts:
            _listed(text, lines, index)
        starts = dict(zip(LISTS, counts, strict=False)) if len(counts) == 1 else {}
        if starts and lines[counts[0] - 1].values == [0]:  # then it may not be the first list
            return None
    lists = {
        curve: _listed(text, lines, starts[curve]) if curve in starts else [] for curve in LISTS
    }
    return lists if any(lists.values()) else None


def _listed(text: Text, lines: list[_Line], start: int) -> list[float]:
    """The periods under a count. They may run over several lines."""
    count, values = lines[start].values[0], list[float]()
    for line in lines[start + 1 :]:
        remarked = "kmax" in line.remark.lower() if not values else line.remark
        if len(values) >= count or remarked or not _are_periods(values + line.values):
            if not values and count > 0 and len(line.values) == count:
                raise text.error(line.number, "the periods must be positive, and in order.")
            break
        values += line.values
    if len(values) != count:
        raise text.error(
            lines[start].number,
            f"it declares {count:g} periods and lists {len(values)}. Mend the count or the list, "
            "or pass the periods as `periods`.",
        )
    return values


def _four_in_a_row(lines: list[_Line]) -> Periods | None:
    """The first run of four counts, each followed by that many periods."""
    for start in range(len(lines)):
        following, lists = (line.values for line in itertools.islice(lines, start, None)), {}
        for curve in LISTS:
            count = next(following, [])
            values: list[float] = []
            if len(count) != 1:
                break
            while len(values) < count[0] and (more := next(following, [])):
                values += more
            if len(values) != count[0] or not _are_periods(values):
                break
            lists[curve] = values
        if len(lists) == len(LISTS) and any(lists.values()):
            return lists
    return None


def _are_periods(values: list[float]) -> bool:
    ordered = sorted(set(values))
    return values in (ordered, ordered[::-1]) and all(value > 0 for value in values)
