"""A grid's axes as other programs need them: in order, without repeats or a jump in longitude."""

import numpy as np
import xarray as xr

from xseis.core import Array, DataError, check_positions, unwrap_longitude

#: The order of a volume's dimensions in CF, GMT, VTK and EMC.
VOLUME = ("depth", "latitude", "longitude")


def rising(name: str, axis: Array) -> tuple[Array, Array]:
    """The order that makes an axis rise strictly, and its values in that order.

    The upper side of a discontinuity is moved up by the least step that a float allows.

    >>> rising("longitude", np.array([-179.0, 179.0]))
    (array([1, 0]), array([179., 181.]))
    """
    if name == "longitude" and _wraps(axis):
        axis = unwrap_longitude(axis)
    order = np.arange(axis.size)[:: -1 if axis.size and axis[0] > axis[-1] else 1]
    order = order[np.argsort(axis[order], kind="stable")]
    values = axis[order]
    if name == "depth" and not np.diff(values).all():
        values = values.astype(float)
        for index in range(values.size - 2, -1, -1):
            below = values[index + 1]
            values[index] = min(values[index], below - np.spacing(max(abs(below), 1)))
    return order, values


def on_rising_axes(grid: xr.Dataset, *, part_repeats: bool = False) -> xr.Dataset:
    """A grid in order. A discontinuity keeps its one depth unless `part_repeats`."""
    for name in (name for name in VOLUME if name in grid.dims):
        axis = grid[name].values
        if axis.dtype.kind not in "iuf" or not np.isfinite(axis).all():
            raise DataError(f"Every {name} of the grid must be a number; got {axis}.")
        order, values = rising(name, axis)
        if not np.diff(values).all():
            raise DataError(f"The grid has a {name} twice. Use .drop_duplicates({name!r}).")
        values = axis[order] if name == "depth" and not part_repeats else values
        grid = grid.isel({name: order}).assign_coords({name: (name, values, grid[name].attrs)})
    check_positions(grid.coords.get("latitude", 0), grid.coords.get("longitude", 0))
    return grid


def _wraps(longitude: Array) -> bool:
    """Whether the date line, or 0°, runs through a regional grid."""
    return longitude.size > 1 and np.diff(np.sort(longitude)).max() > 180
