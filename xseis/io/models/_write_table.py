"""An Earth model as a table: a row a layer or a node."""

import numpy as np
import xarray as xr

from xseis.core import PathLike

from ..files._writing import heading, write_csv, write_lines
from ..netcdf._axes import VOLUME
from ._grid import only_fields


def as_csv(model: xr.Dataset, path: PathLike, dims: list[str]) -> None:
    write_csv(path, _columns(only_fields(model, dims, "A table")))


def as_text(model: xr.Dataset, path: PathLike, dims: list[str]) -> None:
    columns = _columns(only_fields(model, dims, "A table"))
    rows = (" ".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    names = " ".join("_".join(name.split()) for name in columns)
    write_lines(path, (f"# {names}", *(row.replace("nan", "NaN") for row in rows)))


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
