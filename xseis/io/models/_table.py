"""An Earth model in a table: a row a layer, a depth, or a node of a grid."""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from xseis.core import (
    IMAGE_VOLUMES,
    MODEL,
    SEA_LEVEL,
    TOMOGRAPHY,
    Array,
    FileError,
    ParameterError,
    check_elastic,
    check_velocity,
    checked_datum,
    density_from_vp,
    vp_from_vs,
    warn,
    with_datum,
)
from xseis.earth import layers, profile

from ..files._batch import some
from ..files._text import Text, WrongFormat, fields, is_finite, to_number
from ..netcdf._axes import VOLUME
from ..tables._headings import Column, Vocabulary, squeeze
from ..tables._read import read_table
from ..tables._rows import bare_rows
from ..tables._station_table import LATITUDE, LONGITUDE
from ..tables._table import Table
from ._datum import GROUND_ELEVATION, as_remarked, with_elevation
from ._grid import DERIVED_VP, GRID_FIELDS, by_ratio, finish_grid
from ._usable import first_model, without_core

#: What a table may hold beside the material, by the headings that `write_model` gives it.
_OTHERS = {
    **{
        n: f.attributes for n, f in GRID_FIELDS.items() if n not in ("vp", "vs", "density", "vp_vs")
    },
    **{
        f"q{wave}": {"units": "1", "long_name": f"quality factor of {wave.upper()} waves"}
        for wave in "ps"
    },
}
_BELOW_SEA = "depthbsl depthbelowsealevel"
#: A table of scattered points would fill the memory as a grid.
_MOST_NODES_PER_ROW = 50
_COLUMNS = Vocabulary(
    "thickness, vp, vs, density",
    thickness=Column("h thick thk dz layerthickness kalinlik", "km"),
    depth=Column(f"z dep derinlik {_BELOW_SEA}", "km"),
    top=Column("topdepth depthtop ztop depthtotop layertop", "km"),
    bottom=Column("bottomdepth depthbottom zbottom zbot base depthtobottom layerbottom", "km"),
    vp=Column("alpha α pvelocity pvel velp velocityp pwave pwavevelocity", "km/s"),
    vs=Column("beta β svelocity svel vels velocitys swave swavevelocity shearvelocity", "km/s"),
    density=Column("rho ρ dens den yogunluk", "g/cm3"),
    vp_vs=Column("vpvsratio", "1"),
    datum=Column("depthdatum"),
    ground_elevation=Column("groundelev surfaceelevation topography topo", "m"),
    latitude=Column(LATITUDE, "degree"),
    longitude=Column(LONGITUDE, "degree"),
    **{
        name: Column(f"{name}percent" * (labels["units"] == "percent"), labels["units"])
        for name, labels in _OTHERS.items()
    },
)


def read_model_table(text: Text, columns: Sequence[str] | None, vp_vs: float | None) -> xr.Dataset:
    try:
        table = read_table(text, _COLUMNS, columns)
    except WrongFormat:
        columns = _usual_columns(text)
        model = _build(read_table(text, _COLUMNS, columns), vp_vs)
        warn(
            f"{text.path} has no header; its columns are assumed to be {', '.join(columns)}. "
            "Confirm or change that with columns=."
        )
        return as_remarked(model, text)
    return as_remarked(_build(table, vp_vs), text)


def _usual_columns(text: Text) -> list[str]:
    """Thicknesses end with the half-space's 0, and depths start at the surface and rise."""
    _, rows = bare_rows(text)
    first = np.array([to_number(row.cells[0]) for row in rows], dtype=float)
    above = [fields(line) or [line] for number, line in text.content() if number < rows[0].line]
    # A line above the rows that holds a number or a name may change what they mean.
    plain = not any(
        is_finite(words[0]) or any(_COLUMNS.recognise(word) for word in words) for words in above
    )
    if plain and len(rows) > 1 and len(rows[0].cells) in (3, 4):
        others = ["vp", "vs", "density"][: len(rows[0].cells) - 1]
        if np.all(first[:-1] > 0) and first[-1] in (0, np.inf):
            return ["thickness", *others]
        if first[0] <= 0 < first[-1] and np.all(np.diff(first) >= 0):
            return ["depth", *others]
    raise WrongFormat(
        f"{text.path} is not model96, and does not say what its columns are. Add a header, or "
        "pass one such as columns=['thickness', 'vp', 'vs', 'density']; 'depth' or 'top' may "
        "stand for 'thickness'."
    )


def _build(table: Table, vp_vs: float | None) -> xr.Dataset:
    if not any(name in table for name in ("thickness", "top", "bottom", "depth")):
        raise WrongFormat(
            f"{table.text.path}, line {table.header.line}: there is no column of thickness, top, "
            f"bottom or depth among {table.header.cells}."
        )
    table = _with_one_depth(table).in_frame()
    varying = [name for name in VOLUME[1:] if len(set(table.words(name))) > 1]
    if varying:
        return _grid(table, varying[0], vp_vs)
    if not table.rows:
        raise table.text.error(table.header.line, "there are no rows under this header.")
    table = _usable(table)
    material = _material(table, vp_vs)
    with table.text.blaming():
        model, rows = _geometry(table, material)
    for name in (name for name in _OTHERS if name in table):
        try:
            model[name] = (model.vs.dims, table.numbers(name)[rows], _OTHERS[name])
        except FileError as error:
            warn(f"The column of {name} was passed over. {error}")
    if len(heights := np.unique(table.numbers(GROUND_ELEVATION))) > 1:
        raise table.text.error(table.header.line, "the ground of one profile has several heights.")
    model = with_datum(model, _datum(table))
    model = with_elevation(model, xr.Variable((), heights[0])) if np.isfinite(heights[0]) else model
    for name in (name for name in ("vp", "vs") if name not in table and "vp_vs" not in table):
        model[name].attrs["comment"] = DERIVED_VP if vp_vs is None else by_ratio(vp_vs)
    derived = [name for name in ("vp", "density") if "comment" in model[name].attrs]
    if derived and table.unknown:
        warn(
            f"{table.text.path} has no column named {' or '.join(derived)}, so that was derived. "
            f"If it is among {some(table.unknown)}, rename its column."
        )
    return model


def _usable(table: Table) -> Table:
    """The rows of one model, down to the core."""
    lines = list(table.rows.lines)
    vp, vs = table.numbers("vp"), table.numbers("vs")
    kept = slice(None)
    if "thickness" in table and "top" not in table:
        header = table.text.lines[table.header.line - 1].strip()
        between = (table.text.lines[a : b - 1] for a, b in itertools.pairwise([*lines, 0]))
        headed = np.array([header in map(str.strip, own) for own in between])
        thick = np.array([0 < (to_number(word) or 0) < 999 for word in table.words("thickness")])
        kept = first_model(table.text, lines, vs if "vs" in table else vp / 1.75, headed | ~thick)
    mantle = without_core(table.text, lines[kept], vp[kept], vs[kept])
    return table.keeping(range(len(lines))[kept][mantle])


def _with_one_depth(table: Table) -> Table:
    """Of a plain depth and one below sea level, the plain one."""
    depths = _depth_columns(table)
    if all(depths.values()):
        return table
    headings = [None if depths.get(i) else head for i, head in enumerate(table.headings)]
    return dataclasses.replace(table, headings=headings)


def _depth_columns(table: Table) -> dict[int, bool]:
    """The position of each, and whether it counts from sea level."""
    return {
        index: squeeze(table.header.cells[index]).startswith(tuple(_BELOW_SEA.split()))
        for index, heading in enumerate(table.headings)
        if heading and heading.name == "depth"
    }


def _datum(table: Table) -> str | None:
    """What the heading of the depths, or a column of its own, says."""
    found = {SEA_LEVEL} if any(_depth_columns(table).values()) else set()
    for word in set(table.words("datum")) - {""}:
        try:
            found.add(checked_datum(word))
        except ParameterError:  # such as WGS84, which is not of the depths
            warn(f"{table.text.path}: the datum {word!r} is neither sea level nor the ground.")
    if len(found) > 1:
        raise table.text.error(table.header.line, "the depths have two datums. Keep one.")
    return found.pop() if found else None


def _grid(table: Table, varying: str, vp_vs: float | None) -> xr.Dataset:
    """A row a node, in any order. Nodes without a row are missing."""
    if not all(name in table for name in VOLUME):
        raise table.text.error(
            table.header.line,
            f"the {varying} varies, but a 3-D model needs longitude, latitude and depth.",
        )
    names = [name for name in ("vp", "vs", "density", "vp_vs", *_OTHERS) if name in table]
    if not set(names) & {key for kind in (MODEL, TOMOGRAPHY, IMAGE_VOLUMES) for key in kind.key}:
        table.require("vs")
    nodes = pd.DataFrame({name: table.numbers(name, required=True) for name in VOLUME})
    crs = None
    if table.planar:  # the nodes are even in x and y, so those stand for degrees until the end
        nodes["longitude"], nodes["latitude"], crs = table.plane("longitude", "latitude")
    # A depth that comes twice at every node is a discontinuity.
    nodes["side"] = nodes.groupby(list(VOLUME)).cumcount()
    levels = nodes.groupby(["depth", "side"])
    sizes = levels.size().unstack()
    if sizes.shape[1] > 1 and (sizes.shape[1] > 2 or (sizes[1] < sizes[0]).any()):
        raise table.error(int(nodes.side.argmax()), "this node has had a row already.")
    across = [np.unique(nodes[name], return_inverse=True) for name in VOLUME[1:]]
    axes = [levels.depth.first().to_numpy(), *(axis for axis, _ in across)]
    shape, cells = [axis.size for axis in axes], (levels.ngroup(), *(at for _, at in across))
    if np.prod(shape) > _MOST_NODES_PER_ROW * len(nodes):
        raise table.text.error(
            table.header.line,
            f"the {len(nodes):,} rows have {shape[1]:,} latitudes and {shape[2]:,} longitudes, "
            "and so lie on no grid. Interpolate them to one.",
        )
    if np.all(np.diff(nodes.depth[(cells[1] == cells[1][0]) & (cells[2] == cells[2][0])]) <= 0):
        # Listed from the bottom, so the first side of a discontinuity is the lower.
        cells = (nodes.assign(side=-nodes.side).groupby(["depth", "side"]).ngroup(), *cells[1:])
    grid = xr.Dataset(coords=dict(zip(VOLUME, axes, strict=True)))
    for name in names:
        values = np.full(shape, np.nan)
        values[cells] = table.numbers(name)
        grid[name] = (VOLUME, values, _OTHERS.get(name))
    if GROUND_ELEVATION in table:
        heights = np.full(shape[1:], np.nan)
        heights[cells[1:]] = table.numbers(GROUND_ELEVATION)
        grid = with_elevation(grid, xr.Variable(VOLUME[1:], heights))
    if blank := [name for name in ("vp", "vs") if name in grid and grid[name].isnull().all()]:
        warn(f"In {table.text.path}, no row gives {' or '.join(blank)}. Fill or delete the column.")
    if table.unknown:
        warn(f"In {table.text.path}, the columns {some(table.unknown)} were not read.")
    with table.text.blaming():
        return with_datum(finish_grid(grid, table.text.path, vp_vs, crs), _datum(table))


def _material(table: Table, vp_vs: float | None) -> list[Array]:
    """Vp, Vs and, if it is given, density."""
    has_ratio = "vp_vs" in table or vp_vs is not None
    if "vs" not in table and "vp" in table and not has_ratio:
        raise table.text.error(
            table.header.line,
            f"there is no column of vs among {table.header.cells}. Add one, or pass a ratio such "
            "as vp_vs=1.73.",
        )
    if "vp" not in table:
        table.require("vs")
    vp, vs, density = (table.numbers(name, required=True) for name in ("vp", "vs", "density"))
    if "vp" not in table or "vs" not in table:
        ratio = table.numbers("vp_vs", required=True)
        if (low := np.flatnonzero(ratio <= 1)).size:
            raise table.error(low[0], f"Vp/Vs must exceed 1, but is {ratio[low[0]]:g}.")
        ratio = np.nan_to_num(ratio, nan=vp_vs or np.nan)
        vs = vs if "vs" in table else vp / ratio
        vp = vp if "vp" in table else vs * ratio if has_ratio else vp_from_vs(vs)
    densities = density if "density" in table else density_from_vp(vp)
    for row, *values in zip(table.rows, vp, vs, densities, strict=True):
        with table.text.blaming(row.line):
            check_velocity("vs", values[1], or_zero="vp" in table)
            check_elastic(*values)
    return [vp, vs, density] if "density" in table else [vp, vs]


def _geometry(table: Table, material: list[Array]) -> tuple[xr.Dataset, Array]:
    """The model, and the row that each of its layers or depths comes from."""
    rows = np.arange(len(table.rows))
    if "top" in table:
        depth = _rising(table, "top", table.numbers("top", required=True))
        if depth[0] == 0:
            return layers(np.diff(depth), *material), rows
        # Layers start at depth 0, so these keep their depths as steps in a profile.
        depth, rows = np.repeat(depth, 2)[1:], np.repeat(rows, 2)[:-1]
    elif "thickness" in table:
        return layers(_above_half_space(table, "thickness"), *material), rows
    elif "bottom" in table:
        bottoms = _rising(table, "bottom", _above_half_space(table, "bottom"))
        return layers(np.diff(bottoms, prepend=0), *material), rows
    else:
        depth = table.numbers("depth", required=True)
        if depth[-1] >= 0 and np.all(np.diff(depth) <= 0) and depth[0] > depth[-1]:
            depth, rows = depth[::-1], rows[::-1]
        _rising(table, "depth", depth)
    return profile(depth, *(values[rows] for values in material)), rows


def _above_half_space(table: Table, name: str) -> Array:
    """A column without its last cell, which may hold anything, such as "half-space"."""
    values = table.keeping(range(len(table.rows) - 1)).numbers(name, required=True)
    if (negative := np.flatnonzero(values < 0)).size:
        raise table.error(negative[0], f"the {name} must not be negative.")
    return values


def _rising(table: Table, name: str, values: Array) -> Array:
    if (falls := np.flatnonzero(np.diff(values) < 0)).size:
        advice = "List the rows from the top, positive down."
        if falls[0] and values[falls[0] + 1] <= values[0]:
            advice += " If two models are pasted together here, keep one in a file."
        raise table.error(falls[0] + 1, f"the {name} decreases. {advice}")
    return values
