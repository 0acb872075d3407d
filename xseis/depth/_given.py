"""What the user knows beforehand, brought to the nodes: a starting model and a Moho."""

from dataclasses import replace

import numpy as np
import xarray as xr

from xseis.core import (
    GROUND,
    SEA_LEVEL,
    Array,
    DataError,
    ParameterError,
    check,
    conversion_factor,
    datum_of,
    station_points,
    unwrap_longitude,
    warn,
)
from xseis.earth import (
    NODES,
    Frame,
    as_layers,
    between_stations,
    nearest_known,
    read_earth,
    report_gaps,
)

#: km. The thickest crust, under Tibet, has about 90.
_DEEPEST_MOHO = 100.0


def start_columns(
    start: xr.Dataset, data: xr.Dataset, nodes: xr.DataArray, usable: Array, water: Array, at: Array
) -> tuple[Array, Array]:
    """Vs (usable node, depth) at depths below the ground, and the km of sea above each."""
    earth, (latitude, longitude) = read_earth(start, "invert_vs", GROUND).single(), _places(nodes)
    latitude, longitude = latitude[usable], longitude[usable]
    earth.require("vs")
    if earth.frame is not None and np.isnan(latitude + longitude).any():
        typical = as_layers(start, data.period.values.min(), "invert_vs")
        earth = read_earth(typical, "invert_vs", GROUND).single()
    if earth.frame is not None:
        _check_cover(earth.frame, latitude, longitude, "start")
    stations = None
    if "pair" in data.dims:
        stations = np.vstack(
            [station_points(data, "pair", end) for end in ("source_", "receiver_")]
        )
    ground = np.where(water > 0, water, earth.ground_at(latitude, longitude, stations))
    columns = earth.filled().at(latitude, longitude).from_surface(ground)
    sea = columns.solid().water
    if (rock := replace(columns, water=None).solid()).water is not None:
        rock = rock.below(rock.water)
    rock = rock.at_depths(at)
    if rock.gaps is not None:
        report_gaps(rock.gaps.max(axis=-1) > 0.5, "profiles", "invert_vs")
    return rock.fields["vs"], np.zeros(len(usable)) if sea is None else np.nan_to_num(sea)


def moho_depths(
    moho: float | xr.DataArray | xr.Dataset, nodes: xr.DataArray, usable: Array
) -> Array:
    """km below the ground at each usable node."""
    if isinstance(moho, xr.Dataset):
        if "moho_depth" not in moho:
            raise ParameterError(
                "moho_depth must be a number, a DataArray or the result of .seis.hk_stack. This "
                "Dataset has no variable `moho_depth`."
            )
        doubted = "status" in moho and "latitude" not in moho.moho_depth.dims
        moho = moho.moho_depth.where(moho.status == 0) if doubted else moho.moho_depth
    if not isinstance(moho, xr.DataArray):
        moho = xr.DataArray(check.positive("moho_depth", moho))
    if datum_of(moho.to_dataset(name="given")) == SEA_LEVEL:
        raise ParameterError(
            "moho_depth counts from the ground, but this one counts from sea level. Add the "
            "elevation in km, and say so with .assign_coords(datum='ground')."
        )
    moho = moho.astype(float) * conversion_factor(str(moho.attrs.get("units", "")), "km")
    if moho.isnull().all():
        raise DataError("moho_depth holds no depth, or none whose `status` is ok.")
    if moho.min() <= 0 or moho.max() > _DEEPEST_MOHO:
        raise ParameterError(
            f"moho_depth must be 0 to {_DEEPEST_MOHO:g} km, positive down, but runs from "
            f"{float(moho.min()):g} to {float(moho.max()):g}. If it is in metres, divide it by "
            "1,000. Mark missing values with NaN."
        )
    return _at_nodes(moho.squeeze() if moho.size == 1 else moho, nodes, usable)


def _at_nodes(moho: xr.DataArray, nodes: xr.DataArray, usable: Array) -> Array:
    if all(dim in nodes.dims and np.array_equal(moho[dim], nodes[dim]) for dim in moho.dims):
        depths = moho.variable.set_dims(dict(nodes.sizes)).values.ravel()[usable]
        if np.isfinite(depths).all():
            return depths
    latitude, longitude = (each[usable] for each in _places(nodes))
    if nodes.size == 1 and np.isnan(latitude + longitude).all():
        return np.full(1, float(moho.mean()))  # a curve without a place stands for the whole array
    if np.isfinite(latitude + longitude).all():
        if set(moho.dims) <= set(NODES) <= set(moho.coords):
            moho = moho.expand_dims([dim for dim in NODES if dim not in moho.dims])
            moho = moho.assign_coords(longitude=unwrap_longitude(moho.longitude))
            moho = moho.sortby(list(NODES)).transpose(*NODES)
            frame = Frame(*(moho[dim].values.astype(float) for dim in NODES))
            _check_cover(frame, latitude, longitude, "moho_depth")
            if gaps := np.isnan(frame.interpolate(moho.values, latitude, longitude)).sum():
                warn(f"moho_depth has gaps at {gaps} nodes, which take its nearest values.")
            return frame.interpolate(nearest_known(moho.values), latitude, longitude)
        points = np.column_stack([moho.values.ravel(), *_places(moho)])
        if moho.ndim == 1 and (known := np.isfinite(points).all(axis=1)).any():
            return between_stations(points[known], latitude, longitude)
    raise ParameterError(
        "moho_depth cannot be placed under these curves. Give one number, a grid on latitude and "
        "longitude, or stations with their positions."
    )


def _places(values: xr.DataArray) -> list[Array]:
    """The latitude and the longitude of each value; NaN if it has none."""
    for prefix in ("", "station_"):
        if all(prefix + name in values.coords for name in NODES):
            places = (values[prefix + name].variable.set_dims(dict(values.sizes)) for name in NODES)
            return [place.values.ravel().astype(float) for place in places]
    return [np.full(values.size, np.nan)] * 2


def _check_cover(frame: Frame, latitude: Array, longitude: Array, name: str) -> None:
    outside = ~frame.covers(latitude, longitude)
    if outside.all():
        raise DataError(
            f"{name} spans {frame.span}, away from every node. Are latitude and longitude swapped?"
        )
    if outside.any():
        warn(
            f"{outside.sum()} of {outside.size} nodes lie outside {name}, which spans "
            f"{frame.span}. Its edges are continued outwards."
        )
