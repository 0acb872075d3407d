"""The netCDF files of EarthScope's Earth Model Collaboration (EMC)."""

import datetime
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xseis import core
from xseis.core import Array, DataError, ParameterError, PathLike, conversion_factor, warn
from xseis.earth import as_profile

from ..files._paths import replacing
from ..files._text import WrongFormat, read_bytes, to_number
from ..netcdf._axes import on_rising_axes
from ..netcdf._cf import value_range
from ..netcdf._classic import check_whole
from ..netcdf._files import NETCDF_LOCK, open_netcdf, write_netcdf
from ..tables._headings import squeeze
from ._datum import GROUND_ELEVATION, with_elevation
from ._grid import GRID_FIELDS, finish_grid, only_fields

_MISSING = 99999.0
_DATA_DERIVED = "data-derived"
_STATED_DATUM = "xseis_datum"
#: What only a model's authors can say. It is blank unless they do.
_CREDITS = (
    "summary",
    "reference",
    "reference_pid",
    "repository_pid",
    "author_name",
    "author_institution",
)
_UNITS = {"km/s": "km.s-1", "g/cm3": "g.cm-3"}
_GEOSPATIAL = {"latitude": "lat", "longitude": "lon", "depth": "vertical"}
_EVERYWHERE = {"latitude": [-90.0, 90.0], "longitude": [-180.0, 180.0]}
_NAMES = {
    alias: name
    for name, aliases in {
        "latitude": "latitude lat",
        "longitude": "longitude lon long",
        "depth": "depth dep z",
        "vp": "vp vpiso vpvoigt pvelocity alpha",
        "vs": "vs vsiso vsvoigt svelocity beta",
        "density": "density rho dens",
        "vp_vs": "vpvs vpvsratio",
        "dvp": "dvp dlnvp",
        "dvs": "dvs dlnvs",
        **{name: name for name in ("vpv", "vph", "vsv", "vsh", "qp", "qs")},
    }.items()
    for alias in aliases.split()
}
_POLARISED = {"vp": ("vpv", "vph"), "vs": ("vsv", "vsh")}
#: The share of the vertical velocity's square in the Voigt average, for weak anisotropy.
_VOIGT = {"vp": 1 / 5, "vs": 2 / 3}


def write_emc(
    model: xr.Dataset, path: PathLike, dims: list[str], metadata: Mapping[str, Any]
) -> None:
    model = only_fields(model, dims, "An EMC file")
    model = on_rising_axes(as_profile(model) if dims == ["layer"] else model, part_repeats=True)
    if (count := len(model.dims)) == 1:  # EMC wants a latitude and a longitude even of these
        model = core.MODEL.annotate(model.assign_coords(_EVERYWHERE))
    axes = {str(name): _axis(model[name]) for name in model.dims}
    variables = {
        "rho" if name == "density" else name: _variable(values)
        for name, values in model.data_vars.items()
    }
    if "elevation" in model.coords:
        variables[GROUND_ELEVATION] = _variable(model.elevation)
    attributes = _global_attributes(model, Path(path).stem, count) | _checked(metadata)
    encoding: dict[Any, Any] = {name: {"_FillValue": None} for name in axes}
    filled = {"_FillValue": _MISSING, "missing_value": _MISSING, "zlib": True}
    with replacing(path) as scratch:
        encoding |= dict.fromkeys(variables, filled)
        write_netcdf(xr.Dataset(variables, axes, attributes), scratch, encoding, "NETCDF4_CLASSIC")


def _axis(axis: xr.DataArray) -> xr.Variable:
    kept = ("long_name", "standard_name", "units", "positive", "datum")
    attributes = {key: axis.attrs[key] for key in kept if key in axis.attrs}
    if axis.name == "depth" and "datum" in axis.coords:
        attributes["long_name"] = f"depth below {attributes['datum']}"
        attributes[_STATED_DATUM] = axis.coords["datum"].item()
    else:
        attributes.pop("datum", None)
    values = xr.Variable(axis.dims, axis.values.astype(float))
    return xr.Variable(axis.dims, values.values, attributes | value_range(values))


def _variable(given: xr.DataArray) -> xr.Variable:
    values = given.variable if given.dtype.kind == "f" else given.variable.astype(float)
    long_name, units = given.attrs.get("long_name", given.name), given.attrs.get("units", "1")
    attributes = {
        "long_name": long_name,
        "display_name": long_name if units == "1" else f"{long_name} ({units})",
        "units": _UNITS.get(units, units),
        "source": given.attrs.get("comment", _DATA_DERIVED),
    }
    return xr.Variable(given.dims, values.values, attributes | value_range(values))


def _global_attributes(model: xr.Dataset, stem: str, count: int) -> dict[str, Any]:
    name = re.sub(r"\.r\d+\.\d+$", "", stem)
    described = {
        "title": name,
        "id": stem,
        "model": name,
        "model_type": f"{count}-D Earth model",
        "model_subtype": ", ".join(str(v.attrs.get("long_name", k)) for k, v in model.items()),
        "year": str(datetime.date.today().year),
        "data_revision": stem[len(name) + 1 :] or "r0.0",
        **dict.fromkeys(_CREDITS, ""),
    }
    attributes: dict[str, Any] = {
        **{key: str(model.attrs.get(key, usual)) for key, usual in described.items()},
        "Conventions": "CF-1.0",
        "Metadata_Conventions": "Unidata Dataset Discovery v1.0",
        "repository_name": "EMC",
        "repository_institution": "EarthScope DS",
        "grid_ref": "latitude_longitude",
        "grid_dim": f"{count}D",
        "data_layout": "vertex",
        "history": str(model.attrs.get("history", f"written by xseis {core.__version__}")),
        "geospatial_vertical_positive": "down",
    }
    for dim in model.dims:
        axis, prefix = model[dim].values.astype(float), f"geospatial_{_GEOSPATIAL[str(dim)]}_"
        extent = {"min": axis[0], "max": axis[-1], "units": model[dim].attrs["units"]}
        if dim != "depth" and count > 1:
            extent["resolution"] = np.ptp(axis) / max(axis.size - 1, 1)
        attributes |= {prefix + key: value for key, value in extent.items()}
    return attributes


def _checked(metadata: Any) -> dict[str, Any]:
    if not isinstance(metadata, Mapping) or not all(
        re.fullmatch(r"[A-Za-z]\w*", str(key), re.ASCII) and isinstance(value, str | int | float)
        for key, value in metadata.items()
    ):
        raise ParameterError(
            "metadata must give text for names of letters, digits and underscores, as in "
            f"{{'reference_pid': 'doi:…'}}; got {metadata!r}."
        )
    # EMC wants the extents as numbers, and all else as text.
    return {k: v if k.startswith("geospatial_") else str(v) for k, v in metadata.items()}


def is_netcdf(path: Path) -> bool:
    return read_bytes(path, 4) in (b"\x89HDF", b"CDF\1", b"CDF\2", b"CDF\5")


def read_emc(path: Path, vp_vs: float | None) -> xr.Dataset:
    check_whole(path)
    try:
        # Not decoded: published files have fill values that are text, or that disagree.
        with NETCDF_LOCK, open_netcdf(path, decode_cf=False) as raw:
            return _read_grid(raw, path, vp_vs)
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
    except core.XseisError:
        raise
    except (OSError, RuntimeError, UnicodeError) as error:
        raise WrongFormat(f"{path} is not a whole netCDF file ({error}).") from error


def _read_grid(raw: xr.Dataset, path: Path, vp_vs: float | None) -> xr.Dataset:
    if core.FORMAT_ATTRIBUTE in raw.attrs:
        raise WrongFormat(f"{path} was written by .seis.save, and is opened by xseis.load.")
    given: dict[str, xr.Variable] = {}
    for key, variable in raw.variables.items():
        name = _NAMES.get(squeeze(str(key)), str(key))
        given[str(key) if name in given or name in raw.variables else name] = variable
    axes = {name: given.pop(name) for name in _GEOSPATIAL if name in given}
    used = {dim for variable in given.values() for dim in variable.dims}
    if (
        "depth" in axes
        and used
        and not any(used & {*axes[n].dims} for n in _EVERYWHERE if n in axes)
    ):
        axes = {"depth": axes["depth"]}  # the others only say where a 1-D model holds
    dims = {axis.dims[0]: name for name, axis in axes.items() if axis.ndim == 1}
    if len(dims) != len(axes) or set(axes) not in ({"depth"}, set(_GEOSPATIAL)):
        raise WrongFormat(
            f"{path} has the dimensions ({', '.join(map(str, raw.dims))}), but a model needs an "
            "axis of depth, alone or with axes of latitude and longitude. Open a surface or a "
            "projected grid with xarray."
        )
    grid = xr.Dataset(coords={name: _read_axis(name, axis) for name, axis in axes.items()})
    if (ground := given.get(GROUND_ELEVATION)) is not None and set(ground.dims) < set(dims):
        metres = _decoded(given.pop(GROUND_ELEVATION)) * _factor(ground, "m")
        grid = with_elevation(grid, xr.Variable([dims[dim] for dim in ground.dims], metres))
    for name, variable in given.items():
        variable = variable.squeeze(
            [d for d, n in variable.sizes.items() if n == 1 and d not in dims]
        )
        if set(variable.dims) == set(dims) and variable.dtype.kind in "iuf":
            name, values, attributes = _read_variable(name, variable)
            grid[name] = ([dims[dim] for dim in variable.dims], values, attributes)
        elif variable.ndim:
            warn(f"Left out {name} of {path}, which does not lie on the model's grid.")
    grid = _isotropic(grid, path)
    if core.identify(grid) is None:
        raise WrongFormat(
            f"{path} holds no velocity, but {', '.join(given) or 'nothing'}. Open it with xarray."
        )
    credit = ("title", "id", "model", "year", "data_revision", *_CREDITS)
    grid.attrs = {key: str(raw.attrs[key]) for key in credit if str(raw.attrs.get(key, ""))}
    stated = " ".join(map(str, axes["depth"].attrs.values())).lower()
    datum = core.SEA_LEVEL if re.search(r"sea.?level|\bmsl\b", stated) else None
    # EMC's template says "below earth surface", also of profiles and of files that start higher.
    if (
        not datum
        and re.search("ground|surface", stated)
        and len(dims) > 1
        and grid.depth.min() >= 0
    ):
        datum = core.GROUND
    datum = axes["depth"].attrs.get(_STATED_DATUM, datum)
    return core.with_datum(finish_grid(grid, path, vp_vs), datum)


def _read_axis(name: str, axis: xr.Variable) -> Array:
    values = _decoded(axis)
    if axis.dtype == np.float32:  # the decimals that were meant: 0.1, not 0.10000000149
        values = values.astype(np.float32).astype(str).astype(float)
    if name != "depth":
        return values
    # Some files count depth down and yet call it positive up.
    upward = str(axis.attrs.get("positive")).lower() == "up" and -values.min() > values.max()
    values = values * _factor(axis, "km") * (-1 if upward else 1)
    return np.round(values, 10) + 0.0  # joins the two sides of a discontinuity


def _read_variable(name: str, variable: xr.Variable) -> tuple[str, Array, dict[str, Any]]:
    values, declared = _decoded(variable), str(variable.attrs.get("units", "")).strip()
    attributes = {"long_name": str(variable.attrs.get("long_name", name)), "units": declared or "1"}
    if (source := str(variable.attrs.get("source", _DATA_DERIVED))) != _DATA_DERIVED:
        attributes["comment"] = source
    velocity = re.fullmatch("d?(v[ps])([vh]?)(_anomaly)?", name)
    if velocity and declared.lower() in ("%", "percent"):
        return f"{velocity[1]}{velocity[2]}_anomaly", values, attributes | {"units": "percent"}
    if name in ("dvp", "dvs") and not re.search("m", declared):
        raise DataError(f"{name} is in {declared!r}, which is neither percent nor a velocity.")
    units = GRID_FIELDS[name].units if name in GRID_FIELDS else "km/s" if velocity else None
    if units:
        values, attributes["units"] = values * _factor(variable, units), units
    return name, values, attributes


def _decoded(variable: xr.Variable) -> Array:
    from netCDF4 import default_fillvals

    raw = variable.values
    packing = [variable.attrs.get("scale_factor", 1), variable.attrs.get("add_offset", 0)]
    scale, offset = (to_number(" ".join(map(str, np.ravel(each).tolist()))) for each in packing)
    if raw.dtype.kind not in "iuf" or not raw.size or scale is None or offset is None:
        raise DataError(f"what lies along {variable.dims} is empty, or not numbers.")
    stated = (np.ravel(variable.attrs.get(key, [])) for key in ("_FillValue", "missing_value"))
    marks = [to_number(str(mark).strip().rstrip("f")) for marks in stated for mark in marks]
    values = np.array(
        raw, np.result_type(raw.dtype, np.float32) if raw.dtype.kind == "f" else float
    )
    unstated = [_MISSING, default_fillvals[raw.dtype.str[1:]]]
    values[np.isin(values, np.array([*marks, *unstated], dtype=values.dtype))] = np.nan
    return values * scale + offset


def _factor(variable: xr.Variable, wanted: str) -> float:
    return conversion_factor(str(variable.attrs.get("units", "")), wanted)


def _isotropic(grid: xr.Dataset, path: Path) -> xr.Dataset:
    """With Vp and Vs from the polarised velocities, where the file has only those."""
    for name, pair in _POLARISED.items():
        for ending in ("", "_anomaly"):
            have = [each + ending for each in pair if each + ending in grid]
            if name + ending in grid or not have:
                continue
            vertical, horizontal = grid[have[0]].variable, grid[have[-1]].variable
            power = 1 if ending else 2
            mean = _VOIGT[name] * vertical**power + (1 - _VOIGT[name]) * horizontal**power
            values = mean if ending else (mean**0.5).where(~((vertical < 0) | (horizontal < 0)))
            how = f"the Voigt average of {' and '.join(have)}" if have[1:] else have[0]
            grid[name + ending] = (values.dims, values.values, {"comment": f"taken as {how}"})
            warn(f"{path} has no isotropic {name + ending}, which is taken as {how}.")
    return grid
