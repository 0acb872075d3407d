"""Dispersion curves for other programs."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xseis import core
from xseis.core import KINDS, STATUS_OF, DataError, DispersionStatus, PathLike, conform

from ..files._writing import (
    choose_format,
    heading,
    numeric_over,
    only_one,
    warn_left_out,
    write_csv,
    writer,
)
from ..pairs._ends import pair_ends
from ._dsurftomo import write_dsurftomo
from ._surf96 import write_surf96

_SUFFIXES = {
    ".dsp": "surf96",
    ".disp": "surf96",
    ".surf96": "surf96",
    ".dat": "dsurftomo",
    ".csv": "csv",
}
_CURVES = (core.DISPERSION, core.MAPS)
_VELOCITIES = [f"{kind}_velocity" for kind in KINDS]
_ROLES, _POSITION = ("source", "receiver"), ("latitude", "longitude", "elevation")


@writer(*_CURVES, suffixes=_SUFFIXES)
def write_dispersion(dispersion: xr.Dataset, path: PathLike, format: str | None = None) -> Path:
    """Write dispersion as SURF96, a DSurfTomo table or CSV, and return the path.

    Parameters
    ----------
    dispersion
        Curves, or maps at one node. What the format has no place for is named in a warning.
    path
        The file appears whole or not at all. Missing folders are made.
    format
        "surf96" (.dsp, .disp), for one curve; "dsurftomo" (.dat), for pairs, with the periods that
        its indices count in PATH.periods.in beside it; or "csv" (.csv), with a row a pair, wave
        and period. By default it follows the suffix.
    """
    format = choose_format(path, format, _SUFFIXES)
    curves = conform(dispersion, _CURVES, "write_dispersion")
    present = [name for name in _VELOCITIES if name in curves]
    batch = {d: 0 for name in present for d in curves[name].dims if d not in core.DISPERSION.dims}
    curves = only_one(curves, batch, "A file holds one set of curves").sortby("period")
    if format == "surf96" and "pair" in curves[present[0]].dims:
        curves = only_one(curves, ["pair"], "SURF96 holds one curve", ", or use .seis.average()")
    dims = tuple(dim for dim in core.DISPERSION.dims if dim in curves[present[0]].dims)
    place = [
        f"the {dim}" for dim in ("pair", *batch) if dim in curves.coords and dim not in curves.dims
    ]
    velocities, errors = core.measured_velocities(curves, dims)
    if np.isnan(velocities).all():
        raise DataError("write_dispersion has nothing to write: every velocity is missing.")
    mode = core.check.whole("mode", curves["mode"].values[()]) if "mode" in curves.coords else 0
    # A missing row says as much as a status that knows no reason.
    held = present + [
        name
        for name in STATUS_OF.values()
        if name in curves and not (curves[name] > DispersionStatus.NO_DATA).any()
    ]
    if format == "csv":
        warn_left_out(curves, held := numeric_over(curves, dims), "A table", *place)
        write_csv(path, _columns(curves, dims, held, mode))
    elif format == "surf96":
        warn_left_out(curves, held + [f"{name}_error" for name in present], "SURF96", *place)
        write_surf96(path, curves, velocities, errors, mode)
    else:
        if "pair" not in dims or mode:
            raise core.ProductError(
                "DSurfTomo takes the fundamental mode between pairs of stations. Write one "
                "curve, or a higher mode, as SURF96 or CSV."
            )
        write_dsurftomo(path, curves, velocities)
        warn_left_out(curves, held, "DSurfTomo", "the stations' codes and elevations", *place)
    return Path(path)


def _columns(
    curves: xr.Dataset, dims: tuple[str, ...], names: list[str], mode: int
) -> dict[str, list[Any]]:
    cells: dict[str, xr.DataArray] = {}
    if "pair" in dims:
        codes = np.array([[end.code for end in ends] for ends in pair_ends(curves)]).T
        cells = {
            role: xr.DataArray(own, dims="pair") for role, own in zip(_ROLES, codes, strict=True)
        }
        places = [f"{role}_{axis}" for role in _ROLES for axis in _POSITION]
        cells |= {name: curves[name] for name in (*places, "distance") if name in curves.coords}
    cells |= {"wave": curves.wave, "period": curves.period}
    cells |= {"mode": xr.DataArray(mode)} if mode else {}
    cells |= {name: curves[name] for name in names}
    sizes = {dim: curves.sizes[dim] for dim in dims}
    columns = {}
    reasons = {flag.value: flag.name.lower() for flag in DispersionStatus}
    for name, values in cells.items():
        column = values.variable.set_dims(sizes).values.ravel().tolist()
        if name in STATUS_OF.values():
            column = [reasons.get(flag, flag) for flag in column]
        columns[heading(name, values)] = column
    return columns
