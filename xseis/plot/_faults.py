"""Fault lines, from GMT's text files, from GeoJSON and from arrays."""

import csv
import json
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from xseis.core import Array, DataError, FileError, ParameterError, check_positions
from xseis.io import Text, fields, read_text, to_number

from ._view import view

_SEXAGESIMAL = re.compile(r"([+-]?)([\d.,]+)(?::([\d.,]+))?(?::([\d.,]+))?°?([NSEW]?)", re.I)
_HEADINGS = (r"lon(g|gitude)?|lng|x", r"lat(itude)?|y")
#: Before the first point, other lines are titles.
_LIKE_DATA = re.compile(r"^\W*\d|\d[.,]\d")
#: How deep the lines lie in the coordinates of each kind of GeoJSON geometry.
_NESTING = {"LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}
_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}


def fault_lines(source: Any) -> list[Array]:
    """Each line as rows of longitude and latitude.

    >>> fault_lines(([30, 31, 32], [40, 41, 41]))[0][-1].tolist()
    [32.0, 41.0]
    """
    source = getattr(source, "__geo_interface__", source)
    if isinstance(source, str | os.PathLike):
        return _from_file(read_text(source))
    if isinstance(source, Mapping):
        return list(_from_geojson(source, "faults"))
    try:
        points = np.asarray(source, dtype=float)
    except (TypeError, ValueError):
        points = np.empty((0, 0, 0))
    if points.ndim != 2:
        if not isinstance(source, list | tuple | np.ndarray) or (points.ndim < 2 and points.size):
            raise _not_lines(source)
        return [line for each in source for line in fault_lines(each)]
    # Two points look the same either way, so there a tuple of two lists means two columns.
    as_columns = isinstance(source, tuple) and not isinstance(source[0], tuple)
    if len(points) == 2 and (points.shape[1] != 2 or as_columns):
        points = points.T
    if points.shape[1] != 2:
        raise _not_lines(source)
    return _split(_checked(points, "faults"))


def _not_lines(source: Any) -> ParameterError:
    return ParameterError(
        "faults must be a GMT or GeoJSON file, rows of (longitude, latitude), a pair "
        f"(longitudes, latitudes) of equal length, or a list of these; got {source!r:.80}."
    )


def _checked(points: Array, where: str) -> Array:
    if view().crs:  # they may be x and y
        return points
    try:
        check_positions(points[:, 1], points[:, 0])
    except DataError as error:
        raise DataError(f"{where}: {error} Longitude comes first.") from None
    return points


def _split(points: Array) -> list[Array]:
    """NaN ends a line."""
    parts = np.split(points, np.flatnonzero(np.isnan(points).any(axis=1)))
    lines = (part[~np.isnan(part).any(axis=1)] for part in parts)
    return [line for line in lines if len(line) > 1]


def _from_file(text: Text) -> list[Array]:
    whole = "\n".join(text.lines)
    if whole.lstrip().startswith("<"):
        raise FileError(f"{text.path} is XML, such as KML. Convert it to GeoJSON or GMT text.")
    if whole.lstrip().startswith(("{", "[")):
        try:
            content = json.loads(whole, strict=False, parse_int=float)
            lines = list(_from_geojson(content, str(text.path)))
        except RecursionError:
            raise FileError(f"{text.path} is nested too deeply to be GeoJSON.") from None
        except json.JSONDecodeError as error:
            raise text.error(error.lineno, f"this is not valid JSON: {error.msg}.") from None
    else:
        lines = _from_table(text)
    if not lines:
        raise FileError(f"{text.path} holds no line of two or more points of longitude, latitude.")
    return lines


def _from_table(text: Text) -> list[Array]:
    """As in GMT, `>` begins a line and blank lines mean nothing. A heading may name the columns."""
    rows: list[tuple[float, ...]] = []
    columns, begun = [0, 1], False
    for number, line in text.content():
        if line.lstrip(' \t"').startswith(">"):
            rows.append((number, np.nan, np.nan))
            continue
        readings = [_cells(line), fields(line)]
        if not begun and (named := _first(_named_columns(words) for words in readings)):
            columns = named
        elif point := _first(_point(words, columns) for words in readings):
            rows.append((number, *point))
            begun = True
        elif begun or _LIKE_DATA.search(line):
            raise text.error(
                number,
                f"expected longitude and latitude, but found {line.strip()[:80]!r}. "
                "Begin a comment with # and a new fault with >.",
            )
    table = np.reshape(rows, (-1, 3))
    for number, *point in table[(np.abs(table[:, 1:]) > (360, 90)).any(axis=1)]:
        _checked(np.array([point]), f"{text.path}, line {number:.0f}")
    return _split(table[:, 1:])


def _first(readings: Iterator[Any]) -> Any:
    return next(filter(None, readings), None)


def _cells(line: str) -> list[str]:
    """A spreadsheet's row, whose cells may hold spaces."""
    delimiter = next((mark for mark in ";\t" if mark in line), ",")
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))]


def _point(words: list[str], columns: list[int]) -> tuple[float, float] | None:
    if max(columns) >= len(words):
        return None
    pair = [words[index] for index in columns]
    if pair[0].endswith(("N", "S")) and pair[1].endswith(("E", "W")):
        pair.reverse()
    east, north = map(_degrees, pair)
    return None if east is None or north is None else (east, north)


def _named_columns(words: list[str]) -> list[int]:
    names = [re.split("[^a-z]", word.lower())[0] for word in words if word[:1] not in "(["]
    found = [[i for i, name in enumerate(names) if re.fullmatch(each, name)] for each in _HEADINGS]
    return [each[0] for each in found] if all(found) else []


def _degrees(word: str) -> float | None:
    """A number, or GMT's degrees:minutes:seconds with a hemisphere.

    >>> _degrees("30:15W"), _degrees("-0:30"), _degrees("40.5°N")
    (-30.25, -0.5, 40.5)
    """
    if (number := to_number(word)) is not None or not (match := _SEXAGESIMAL.fullmatch(word)):
        return number
    sign, *parts, hemisphere = match.groups("0")
    numbers = [number for part in parts if (number := to_number(part)) is not None]
    if len(numbers) < 3 or max(numbers[1:]) >= 60:
        return None
    size = numbers[0] + numbers[1] / 60 + numbers[2] / 3600
    return -size if sign == "-" or hemisphere.upper() in ("S", "W") else size


def _from_geojson(item: Any, where: str) -> Iterator[Array]:
    kind = str(item.get("type")) if isinstance(item, Mapping) else None
    if kind in _MEMBERS and isinstance(members := item.get(_MEMBERS[kind]), list | tuple):
        for number, member in enumerate(members, 1):
            yield from _from_geojson(member, f"{where}, feature {number}")
    elif kind == "Feature":
        if item.get("geometry") is not None:
            yield from _from_geojson(item["geometry"], where)
    elif kind in _NESTING:
        try:
            lines = [item["coordinates"]]
            for _ in range(_NESTING[kind]):
                lines = [line for group in lines for line in group]
            arrays = [np.array([(p[0] + 0, p[1] + 0) for p in line], float) for line in lines]
        except (LookupError, OverflowError, TypeError, ValueError):
            cause = f"the coordinates of this {kind} are not lists of [longitude, latitude]."
            raise DataError(f"{where}: {cause}") from None
        for points in arrays:
            yield from _split(_checked(points.reshape(-1, 2), where))
    elif kind not in ("Point", "MultiPoint"):
        raise DataError(f"{where}: expected GeoJSON lines or features, but found {item!r:.80}.")
