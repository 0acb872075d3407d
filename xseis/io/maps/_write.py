"""Maps and depth slices for GIS programs and Google Earth: a polygon a node."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np
import xarray as xr

from xseis import core
from xseis.core import Array, DataError, PathLike, ProductError, conform

from ..files._paths import replacing
from ..files._writing import (
    choose_format,
    numeric_over,
    only_one,
    warn_left_out,
    write_lines,
    writer,
)
from ..netcdf._axes import on_rising_axes

_SUFFIXES = {".geojson": "geojson", ".json": "geojson", ".kml": "kml"}
_GRIDS = (core.MAPS, core.MODEL, core.TOMOGRAPHY, core.IMAGE_VOLUMES)
_NODE = ("latitude", "longitude")
#: Decimals of a degree; the last is a centimetre.
_DECIMALS = 7
_SHADES, _OPACITY = 64, "cc"


class _Cell(NamedTuple):
    #: Anticlockwise rings of (longitude, latitude): two if the date line runs through the cell.
    rings: list[list[tuple[float, float]]]
    #: None stands for a missing value.
    properties: dict[str, Any]


@writer(*_GRIDS, suffixes=_SUFFIXES)
def write_map(
    grid: xr.Dataset, path: PathLike, format: str | None = None, *, variable: str | None = None
) -> Path:
    """Write one map or depth slice as GeoJSON or KML, and return the path.

    Each node becomes a cell that reaches halfway to its neighbours and carries all its values.

    Parameters
    ----------
    grid
        Maps at one wave and period; or a model, or a volume from `to_geographic`, at one depth.
    path
        The file appears whole or not at all. Missing folders are made.
    format
        "geojson" (.geojson, .json) or "kml" (.kml). By default it follows the suffix.
    variable
        The one that colours KML's cells, low values warm. Nodes that lack it get no cell. By
        default the first velocity, and only nodes that have no velocity at all are left out.
    """
    format = choose_format(path, format, _SUFFIXES)
    kind = core.recognise(grid, _GRIDS, "write_map")
    grid = conform(grid, _GRIDS, "write_map")
    if any(grid.sizes.get(dim, 1) < 2 for dim in _NODE):
        raise ProductError("write_map needs two or more latitudes and longitudes.")
    main = [name for name in kind.key if name in grid.data_vars]
    levels = [dim for dim in grid[main[0]].dims if dim not in _NODE]
    grid = on_rising_axes(only_one(grid, levels, "A file holds one map"))
    names = numeric_over(grid, _NODE)
    if variable is not None:
        main = [core.check.choice("variable", variable, names)]
    main = [name for name in main if name in names and np.isfinite(grid[name]).any()]
    if not main:
        raise DataError("write_map has nothing to write: every node is missing.")
    shared = [str(name) for name in (*levels, *numeric_over(grid, ())) if name in grid.variables]
    warn_left_out(grid, names + shared, "GeoJSON" if format == "geojson" else "KML")
    units = {name: str(grid[name].attrs.get("units", "1")) for name in (*_NODE, *shared, *names)}
    cells = list(_cells(grid, shared, names, main))
    if format == "geojson":
        write_lines(path, [_geojson(cells, units)])
    else:
        title = [str(grid[main[0]].attrs.get("long_name", main[0]))]
        title += [_worded(_plain(grid[d].values), units[d]) for d in map(str, levels) if d in units]
        with replacing(path) as scratch:
            _kml(cells, units, main[0], ", ".join(title)).write(scratch, "utf-8", True)
    return Path(path)


def _cells(
    grid: xr.Dataset, shared: list[str], names: list[str], main: list[str]
) -> Iterator[_Cell]:
    latitude, longitude = (grid[dim].values.astype(float) for dim in _NODE)
    parallels, meridians = np.clip(_edges(latitude), -90, 90), _edges(longitude)
    values = {name: grid[name].transpose(*_NODE).values for name in names}
    constants = {name: _plain(grid[name].values) for name in shared}
    for row, column in np.argwhere(np.any([np.isfinite(values[name]) for name in main], axis=0)):
        south, north = np.round(parallels[row : row + 2], _DECIMALS).tolist()
        west, east = np.round(meridians[column : column + 2], _DECIMALS).tolist()
        turn = 360 * math.floor((west + 180) / 360)
        west, east = round(west - turn, _DECIMALS), round(east - turn, _DECIMALS)
        spans = (
            [(west, east)] if east <= 180 else [(west, 180), (-180, round(east - 360, _DECIMALS))]
        )
        centre = longitude[column] + core.whole_turns(longitude[column], 0)
        yield _Cell(
            [[(w, south), (e, south), (e, north), (w, north), (w, south)] for w, e in spans],
            {"latitude": _plain(latitude[row]), "longitude": _plain(centre), **constants}
            | {name: _plain(values[name][row, column]) for name in names},
        )


def _edges(nodes: Array) -> Array:
    beyond = np.r_[2 * nodes[0] - nodes[1], nodes, 2 * nodes[-1] - nodes[-2]]
    return (beyond[1:] + beyond[:-1]) / 2


def _plain(value: Any) -> Any:
    """A value as JSON can hold it."""
    if value.dtype.kind == "f":
        return float(str(value)) if np.isfinite(value) else None
    return value.item() if value.dtype.kind in "biu" else str(value)


def _worded(value: Any, units: str) -> str:
    return (f"{value:.4g}" if isinstance(value, float) else str(value)) + f" {units}" * (
        units != "1"
    )


def _geojson(cells: list[_Cell], units: dict[str, str]) -> str:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "MultiPolygon", "coordinates": [[ring] for ring in cell.rings]}
            if cell.rings[1:]
            else {"type": "Polygon", "coordinates": cell.rings},
            "properties": cell.properties,
        }
        for cell in cells
    ]
    collection = {"type": "FeatureCollection", "units": units, "features": features}
    return json.dumps(collection, allow_nan=False, separators=(",", ":"))


def _kml(cells: list[_Cell], units: dict[str, str], variable: str, title: str) -> ElementTree:
    from cmcrameri import cm

    values = np.array([cell.properties[variable] for cell in cells], dtype=float)
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if low < 0 < high:  # an anomaly, whose 0 belongs in the middle
        low, high = min(low, -high), max(high, -low)
    scaled = (values - low) / (high - low) if high > low else values * 0 + 0.5
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _nested(root, "Document")
    _nested(document, "name", title)
    ends = [_worded(end, units[variable]) for end in (low, high)]
    _nested(document, "description", f"From {ends[0]} in red to {ends[1]} in blue.")
    for shade in range(_SHADES):
        red, green, blue, _ = cm.roma(shade / (_SHADES - 1), bytes=True)
        fill = SubElement(SubElement(document, "Style", id=f"shade{shade}"), "PolyStyle")
        _nested(fill, "color", f"{_OPACITY}{blue:02x}{green:02x}{red:02x}")
        _nested(fill, "outline", "0")
    _nested(SubElement(document, "Style", id="missing"), "PolyStyle/fill", "0")
    for cell, place in zip(cells, scaled.tolist(), strict=True):
        mark = _nested(document, "Placemark")
        style = "missing" if math.isnan(place) else f"shade{round(place * (_SHADES - 1))}"
        _nested(mark, "styleUrl", f"#{style}")
        facts = _nested(mark, "ExtendedData")
        for name, value in cell.properties.items():
            if value is not None:
                fact = SubElement(facts, "Data", name=name)
                _nested(fact, "displayName", name + f" ({units[name]})" * (units[name] != "1"))
                _nested(fact, "value", str(value))
        shapes = _nested(mark, "MultiGeometry") if cell.rings[1:] else mark
        for ring in cell.rings:
            corners = " ".join(f"{x:.{_DECIMALS}f},{y:.{_DECIMALS}f}" for x, y in ring)
            _nested(shapes, "Polygon/outerBoundaryIs/LinearRing/coordinates", corners)
    return ElementTree(root)


def _nested(parent: Element, tags: str, text: str | None = None) -> Element:
    """New elements, one within another, and the innermost with this text."""
    for tag in tags.split("/"):
        parent = SubElement(parent, tag)
    parent.text = text
    return parent
