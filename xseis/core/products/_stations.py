"""Where a product's stations are, even if it is a grid with no axis for them."""

import json

import numpy as np
import xarray as xr

from .._types import Array

#: A grid's stations, as a JSON list of [latitude, longitude]. As coordinates they would add a
#: dimension that none of its variables has.
STATIONS_ATTRIBUTE = "xseis_stations"
#: Of a degree: a tenth of a metre.
_DECIMALS = 6


def station_places(product: xr.Dataset) -> Array:
    """Rows of latitude and longitude."""
    found = [
        np.array([each.values.ravel() for each in xr.broadcast(*(product[n] for n in names))])
        for prefix in ("", "station_", "source_", "receiver_")
        for names in [(f"{prefix}latitude", f"{prefix}longitude")]
        if all(name in product.variables and name not in product.dims for name in names)
    ]
    noted = json.loads(product.attrs.get(STATIONS_ATTRIBUTE, "[]"))
    places = np.hstack(found) if found else np.reshape(noted, (-1, 2)).T
    return np.unique(places[:, np.isfinite(places).all(axis=0)], axis=1)


def with_stations(grid: xr.Dataset, data: xr.Dataset) -> xr.Dataset:
    """A grid that remembers the stations of the data that it was made from, for its maps."""
    places = station_places(data).round(_DECIMALS).T.tolist()
    return grid.assign_attrs({STATIONS_ATTRIBUTE: json.dumps(places)}) if places else grid


def station_points(data: xr.Dataset, dim: str, prefix: str = "") -> Array:
    """Rows of (km below sea level, latitude, longitude) along a dimension; NaN where unknown."""
    points = np.full((data.sizes[dim], 3), np.nan)
    for column, name in enumerate(("elevation", "latitude", "longitude")):
        if prefix + name in data.variables:
            points[:, column] = data[prefix + name].values
    return points / [-1000, 1, 1]
