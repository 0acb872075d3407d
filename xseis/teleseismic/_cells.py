"""The box-shaped cells that scatter."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xseis.core import EARTH_RADIUS, PERTURBATIONS, Array, DataError, check_positions, require, warn

AXES = PERTURBATIONS.dims
#: An axis states its cells' size in this attribute, so that one selected cell still has a size.
_SIZE = "cell_size"


@dataclass(frozen=True)
class Cells:
    """Centres in ascending order, and the size in km along depth, y and x."""

    depth: Array
    y: Array
    x: Array
    size: tuple[float, ...]
    origin: tuple[float, float]

    @classmethod
    def of(cls, volume: xr.Dataset, user: str) -> "Cells":
        """The cells of conformed perturbations."""
        require(volume, user, "origin_latitude", "origin_longitude")
        origin = float(volume.origin_latitude), float(volume.origin_longitude)
        check_positions(*origin)
        depth, y, x = (np.sort(volume[axis].values.astype(float)) for axis in AXES)
        if not np.isfinite(np.r_[depth, y, x, origin]).all():
            raise DataError("depth, y, x and the origin must be finite.")
        if depth[-1] < 0 and depth[0] < -9:
            raise DataError("Every depth is negative, but depth is positive down. Change its sign.")
        if depth[-1] > EARTH_RADIUS / 2:
            raise DataError(
                f"depth reaches {depth[-1]:g}, too much for km. Convert depth, y and x, or declare "
                "their units."
            )
        return cls(depth, y, x, tuple(cell_size(volume[axis]) for axis in AXES), origin)

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.depth), len(self.y), len(self.x)

    @property
    def coordinates(self) -> dict[str, Any]:
        axes = zip(AXES, (self.depth, self.y, self.x), self.size, strict=True)
        return {
            **{axis: (axis, centres, {_SIZE: size}) for axis, centres, size in axes},
            "origin_latitude": self.origin[0],
            "origin_longitude": self.origin[1],
        }


def cell_size(axis: xr.DataArray) -> float:
    """The step of an even axis, from which cells may have been dropped."""
    steps = np.diff(np.sort(axis.values.astype(float)))
    if not steps.size:
        if _SIZE in axis.attrs:
            return float(axis.attrs[_SIZE])
        raise DataError(
            f"A single {axis.name} does not tell the size of its cells. Give two or more, or set "
            f"the attribute: perturbations.{axis.name}.attrs[{_SIZE!r}] = km."
        )
    least = steps.min()
    stated = float(axis.attrs.get(_SIZE, least))
    if 0 < stated < 0.75 * least and _whole(steps / stated):
        warn(
            f"The cells are {least:g} km or more apart along {axis.name}, and keep their size of "
            f"{stated:g} km. To fill the gaps, set .{axis.name}.attrs[{_SIZE!r}] = {least:g}."
        )
        return stated
    if least <= 0 or not _whole(steps / least):
        raise DataError(
            f"The cells must be evenly spaced, but {axis.name} has steps from {least:g} to "
            f"{steps.max():g} km. Resample it with .interp({axis.name}=...)."
        )
    return float(steps.sum() / np.round(steps / least).sum())


def _whole(values: Array) -> bool:
    return bool(np.abs(values - np.round(values)).max() <= 0.01)


def changes(volume: xr.Dataset) -> Array:
    """([dvp, dvs, ddensity], depth, y, x) in the order of `Cells`. What is missing is zero."""
    volume = volume.sortby(list(AXES))
    sizes = {axis: volume.sizes[axis] for axis in AXES}
    values = np.zeros((3, *sizes.values()))
    for row, name in zip(values, PERTURBATIONS.key, strict=True):
        if name in volume:
            row[:] = volume[name].variable.fillna(0).set_dims(sizes).values
            if (largest := np.abs(row).max()) > 10:
                raise DataError(
                    f"{name} reaches {largest:g}, too much for {volume[name].units}. "
                    "Convert it, or declare its units."
                )
    return values
