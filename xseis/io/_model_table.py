"""An Earth model in a table: a row a layer, or a row a depth."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import xarray as xr

from xseis.core import Array, check_elastic, check_velocity, density_from_vp, vp_from_vs, warn
from xseis.models import layers, profile

from ._batch import some
from ._headings import Column, Vocabulary
from ._station_table import LATITUDE, LONGITUDE
from ._table import Table, bare_rows, read_table
from ._text import Text, WrongFormat, fields, is_finite, to_number

_COLUMNS = Vocabulary(
    "thickness, vp, vs, density",
    thickness=Column("h thick thk dz layerthickness kalinlik", "km"),
    depth=Column("z dep derinlik", "km"),
    top=Column("topdepth depthtop ztop depthtotop layertop", "km"),
    bottom=Column("bottomdepth depthbottom zbottom zbot base depthtobottom layerbottom", "km"),
    vp=Column("alpha α pvelocity pvel velp velocityp pwave pwavevelocity", "km/s"),
    vs=Column("beta β svelocity svel vels velocitys swave swavevelocity shearvelocity", "km/s"),
    density=Column("rho ρ dens den yogunluk", "g/cm3"),
    vp_vs=Column("vpvsratio", "1"),
    latitude=Column(LATITUDE, "degree"),
    longitude=Column(LONGITUDE, "degree"),
)
_DERIVED_VP = "derived from vs by Brocher's (2005) regression"


def read_model_table(text: Text, columns: Sequence[str] | None) -> xr.Dataset:
    try:
        table = read_table(text, _COLUMNS, columns)
    except WrongFormat:
        columns = _usual_columns(text)
        model = _build(read_table(text, _COLUMNS, columns))
        warn(
            f"{text.path} has no header; its columns are assumed to be {', '.join(columns)}. "
            "Confirm or change that with columns=."
        )
        return model
    return _build(table)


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


def _build(table: Table) -> xr.Dataset:
    if not any(name in table for name in ("thickness", "top", "bottom", "depth")):
        raise WrongFormat(
            f"{table.text.path}, line {table.header.line}: there is no column of thickness, top, "
            f"bottom or depth among {table.header.cells}."
        )
    for name in ("latitude", "longitude"):
        if len(set(table.words(name))) > 1:
            raise table.text.error(
                table.header.line, f"the {name} varies, but only a 1-D model can be read."
            )
    material = _material(table)
    with table.text.blaming():
        model = _geometry(table, material)
    if "vp" not in table and "vp_vs" not in table:
        model.vp.attrs["comment"] = _DERIVED_VP
    derived = [name for name in ("vp", "density") if "comment" in model[name].attrs]
    if derived and table.unknown:
        warn(
            f"{table.text.path} has no column named {' or '.join(derived)}, so that was derived. "
            f"If it is among {some(table.unknown)}, rename its column."
        )
    return model


def _material(table: Table) -> list[Array]:
    """Vp, Vs and, if it is given, density."""
    if "vs" not in table and not ("vp" in table and "vp_vs" in table):
        table.require("vs")
    vp, vs, density = (table.numbers(name, required=True) for name in ("vp", "vs", "density"))
    if "vp" not in table or "vs" not in table:
        ratio = table.numbers("vp_vs", required=True)
        if (low := np.flatnonzero(ratio <= 1)).size:
            raise table.error(low[0], f"Vp/Vs must exceed 1, but is {ratio[low[0]]:g}.")
        vs = vs if "vs" in table else vp / ratio
        vp = vp if "vp" in table else vs * ratio if "vp_vs" in table else vp_from_vs(vs)
    densities = density if "density" in table else density_from_vp(vp)
    for row, *values in zip(table.rows, vp, vs, densities, strict=True):
        with table.text.blaming(row.line):
            check_velocity("vs", values[1], or_zero="vp" in table)
            check_elastic(*values)
    return [vp, vs, density] if "density" in table else [vp, vs]


def _geometry(table: Table, material: list[Array]) -> xr.Dataset:
    if "top" in table:
        tops = _rising(table, "top", table.numbers("top", required=True))
        if tops[0] == 0:
            return layers(np.diff(tops), *material)
        # Layers start at depth 0, so these keep their depths as steps in a profile.
        return profile(np.repeat(tops, 2)[1:], *(np.repeat(v, 2)[:-1] for v in material))
    if "thickness" in table:
        return layers(_above_half_space(table, "thickness"), *material)
    if "bottom" in table:
        bottoms = _rising(table, "bottom", _above_half_space(table, "bottom"))
        return layers(np.diff(bottoms, prepend=0), *material)
    depth = table.numbers("depth", required=True)
    if depth[-1] >= 0 and np.all(np.diff(depth) <= 0) and depth[0] > depth[-1]:
        return profile(depth[::-1], *(values[::-1] for values in material))
    return profile(_rising(table, "depth", depth), *material)


def _above_half_space(table: Table, name: str) -> Array:
    """A column without its last cell, which may hold anything, such as "half-space"."""
    values = dataclasses.replace(table, rows=table.rows[:-1]).numbers(name, required=True)
    if (negative := np.flatnonzero(values < 0)).size:
        raise table.error(negative[0], f"the {name} must not be negative.")
    return values


def _rising(table: Table, name: str, values: Array) -> Array:
    if (falls := np.flatnonzero(np.diff(values) < 0)).size:
        raise table.error(
            falls[0] + 1, f"the {name} decreases. List the rows from the top, positive down."
        )
    return values
