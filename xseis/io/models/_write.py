"""Earth models for other programs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xseis import core
from xseis.core import DataError, ParameterError, PathLike, conform, require
from xseis.earth import top_down

from ..files._writing import (
    choose_format,
    heading,
    numeric_over,
    only_one,
    warn_left_out,
    write_csv,
    write_lines,
    writer,
)
from ..netcdf._axes import VOLUME, on_rising_axes
from ._emc import write_emc
from ._grid import check_material
from ._model96 import write_model96

_SUFFIXES = {
    ".nc": "emc",
    ".mod": "model96",
    ".model96": "model96",
    ".csv": "csv",
    ".txt": "text",
    ".dat": "text",
    ".xyz": "text",
}
_MODELS = (core.LAYERS, core.MODEL, core.TOMOGRAPHY, core.IMAGE_VOLUMES)


@writer(*_MODELS, suffixes=_SUFFIXES)
def write_model(
    model: xr.Dataset,
    path: PathLike,
    format: str | None = None,
    *,
    metadata: Mapping[str, Any] | None = None,
) -> Path:
    """Write a model as EarthScope EMC netCDF, model96, CSV or plain text, and return the path.

    Parameters
    ----------
    model
        Layers, a 1-D or 3-D model, or a volume from `to_geographic`. What the format has no
        place for is named in a warning.
    path
        The file appears whole or not at all. Missing folders are made.
    format
        "emc" (.nc); "model96" (.mod), for one profile, whose gradients are cut into uniform
        layers; "csv" (.csv) or "text" (.txt, .dat, .xyz), with a row a layer or a node. By default
        it follows the suffix.
    metadata
        EMC's global attributes, such as `author_name`, `reference` and `reference_pid`.
    """
    format = choose_format(path, format, _SUFFIXES)
    if metadata is not None and format != "emc":
        raise ParameterError(f"Only EMC files hold metadata; leave it out for {format}.")
    model = conform(model, _MODELS, "write_model")
    keys = [model[name] for kind in _MODELS for name in kind.key if name in model.data_vars]
    dims = ["layer"] if "layer" in keys[0].dims else [d for d in VOLUME if d in keys[0].dims]
    batch = [dim for dim in keys[0].dims if dim not in dims]
    model = only_one(model, batch, "A file holds one model")
    if dims == ["layer"]:
        require(model, "write_model", "thickness")
        model = top_down(model, "layer") if model.layer.dtype.kind in "iuf" else model
        if not np.all(model.thickness.values[:-1] >= 0):
            raise DataError(f"A thickness is missing or negative in {model.thickness.values}.")
    elif len(dims) == 2:
        raise core.ProductError(f"A model needs both latitude and longitude; this has {dims}.")
    else:
        model = on_rising_axes(top_down(model))
    check_material(model)
    if format == "model96":
        write_model96(model, path)
        return Path(path)
    held = numeric_over(model, dims)
    warn_left_out(model, held, "An EMC file" if format == "emc" else "A table")
    model = model[held].reset_coords(drop=True).transpose(*dims)
    if format == "emc":
        write_emc(_stepped(model) if dims == ["layer"] else model, path, metadata or {})
    elif format == "csv":
        write_csv(path, _columns(model))
    else:
        columns = _columns(model)
        rows = (" ".join(map(str, row)) for row in zip(*columns.values(), strict=True))
        names = " ".join("_".join(name.split()) for name in columns)
        write_lines(path, (f"# {names}", *(row.replace("nan", "NaN") for row in rows)))
    return Path(path)


def _stepped(layers: xr.Dataset) -> xr.Dataset:
    """Layers as a profile that has each interface twice."""
    tops = np.r_[0, np.cumsum(layers.thickness.values[:-1])]
    datum = {"datum": layers.layer.attrs.get("datum", "ground surface")}
    steps = layers.isel(layer=np.repeat(np.arange(tops.size), 2)[:-1])
    steps = steps.drop_vars(["thickness", "layer"], errors="ignore").rename(layer="depth")
    return core.MODEL.annotate(steps.assign_coords(depth=("depth", np.repeat(tops, 2)[1:], datum)))


def _columns(model: xr.Dataset) -> dict[str, list[float]]:
    """Longitude, latitude and depth come first, as GMT expects, and longitude varies fastest."""
    usual = (*VOLUME[::-1], "thickness", "vp", "vs", "density")
    names = dict.fromkeys(str(name) for name in (*usual, *model) if name in model.variables)
    columns = {}
    for name in names:
        values = model[name].variable.set_dims(dict(model[next(iter(model))].sizes)).values.ravel()
        # Through text, a float32 becomes the decimal that it stands for.
        values = (values.astype(str) if values.dtype == np.float32 else values).astype(float) + 0.0
        if name == "thickness":
            values[-1] = 0
        below_sea = name == "depth" and "sea" in model.depth.attrs["datum"]
        columns[heading("depth_bsl" if below_sea else name, model[name])] = values.tolist()
    return columns
