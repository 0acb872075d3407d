"""Columns of uniform layers, and the times that a reflected wave takes in them."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xseis.core import (
    LAYERS,
    MODEL,
    Array,
    DataError,
    ProductError,
    check,
    conform,
    require,
    unwrap_longitude,
    warn,
)
from xseis.earth import layer_stacks

#: Gradients are cut finely enough for waves of this period, in seconds.
_PERIOD = 0.05
_BISECTIONS = 50


@dataclass(frozen=True)
class Columns:
    """The top (km) and velocity (km/s) of each layer, as (..., layer). The last has no bottom."""

    top: Array
    velocity: Array

    @classmethod
    def of(
        cls, model: xr.Dataset, wave: str, user: str, *, from_ground: bool = False
    ) -> tuple["Columns", xr.DataArray]:
        """The "P" or "S" columns of a conformed model, and a template of their batch dimensions."""
        # Depths and stations are on the ground, so water above it is not on the way.
        stacks = layer_stacks(model.drop_vars("water_depth", errors="ignore"), _PERIOD, user)
        thickness, velocity = stacks.values[0], stacks.values[1 if wave == "P" else 2]
        if from_ground:
            water = stacks.values[2] == 0
            thickness, velocity = np.where(water, 0, thickness), np.where(water, 1, velocity)
        if np.any(velocity == 0):
            raise DataError("S waves do not cross this model's water. Remove that layer.")
        top = np.cumsum(thickness, axis=-1) - thickness
        if "layer" not in model.dims:
            top = np.maximum(top + min(float(model.depth.min()), 0), 0)
        return cls(top, velocity), stacks.isel(row=0, layer=0, drop=True)

    def __getitem__(self, index: int) -> "Columns":
        return Columns(self.top[index], self.velocity[index])

    def delay(self, depth: float, slowness: float | Array) -> Array:
        """The lag of a plane wave's reflection; NaN if the wave turns above `depth`."""
        crossed = self._crossed(depth)
        squared = self.velocity**-2 - np.expand_dims(slowness, -1) ** 2
        vertical = np.sqrt(np.where(squared >= 0, squared, np.nan))
        return 2 * np.sum(crossed * vertical, axis=-1, where=crossed != 0)

    def travel_time(self, depth: float, offset: float) -> Array:
        """The time of the reflection between two points `offset` apart."""
        crossed = self._crossed(depth)
        touched = (crossed != 0) if depth else (self.top == 0) & (self._bottom > 0)
        velocity = np.where(touched, self.velocity, 0)
        low, high = np.zeros(crossed.shape[:-1]), (1 - 1e-12) / velocity.max(axis=-1)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            sine = middle[..., None] * velocity
            short = 2 * np.sum(crossed * sine / np.sqrt(1 - sine**2), axis=-1) < offset
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return self.delay(depth, low) + np.where(np.isnan(high), np.nan, low) * offset

    def depth_at(self, time: Array) -> Array:
        """In one column, the depths that have these vertical two-way times."""
        return _ramp(time, self._top_times, self.top, self.velocity / 2)

    def time_at(self, depth: Array) -> Array:
        """In one column, the vertical two-way times of these depths."""
        return _ramp(depth, self.top, self._top_times, 2 / self.velocity)

    @property
    def _top_times(self) -> Array:
        return np.r_[0, np.cumsum(2 * np.diff(self.top) / self.velocity[:-1])]

    @property
    def _bottom(self) -> Array:
        return np.concatenate([self.top[..., 1:], np.full_like(self.top[..., :1], np.inf)], axis=-1)

    def _crossed(self, depth: float) -> Array:
        return np.maximum(np.minimum(self._bottom, depth) - self.top, 0)


def beneath(data: xr.Dataset, model: xr.Dataset, user: str) -> dict[tuple[int, int], Columns]:
    """The column of each (station, component): P waves on Z, and S waves on the horizontals."""
    model = conform(model, (LAYERS, MODEL), f"The model of {user}")
    if "depth" in model.dims and "sea" in model.depth.attrs.get("datum", ""):
        warn(
            "This model's depths are below sea level. Every station is taken to be at its depth "
            "0, so the depths found are below the station."
        )
    model = _at_stations(data, model, user)
    found, unknown = {}, np.zeros(data.sizes["station"], bool)
    for component, letter in enumerate(data.component.values):
        if letter not in tuple("ZNERT12"):
            raise ProductError(
                f"{user} cannot tell if the component {str(letter)!r} is vertical. Label the "
                "vertical 'Z', and horizontals 'N', 'E', 'R', 'T', '1' or '2'."
            )
        columns, batch = Columns.of(model, "P" if letter == "Z" else "S", user, from_ground=True)
        if surplus := [dim for dim in batch.dims if dim != "station"]:
            raise ProductError(
                f"{user} takes one model, but this has the dimension {surplus[0]!r}. Select one "
                f"with .isel({surplus[0]}=0), or give one for each station along 'station'."
            )
        unknown |= np.isnan(columns.velocity[..., 0])
        for station in range(unknown.size):
            found[station, component] = columns[station] if batch.dims else columns
    if unknown.all():
        raise DataError(
            "The model has no velocities beneath any station. Check that it covers them."
        )
    if unknown.any():
        warn(
            f"The model has no velocities beneath {check.listing(data.station.values[unknown])}, "
            "whose depths are therefore NaN."
        )
    return found


def _at_stations(data: xr.Dataset, model: xr.Dataset, user: str) -> xr.Dataset:
    """A 1-D model as it is; of any other, one column for each station."""
    model = model[[name for name in ("thickness", "vp", "vs", "density") if name in model]]
    if "station" in model.dims:
        require(model, user, "station")
        return model.reindex(station=data.station.values)
    single = [dim for dim, size in model.sizes.items() if size == 1]
    model = model.squeeze([dim for dim in single if dim not in ("layer", "depth")], drop=True)
    if not {"latitude", "longitude"} <= set(model.dims):
        return model
    require(data, user, "latitude", "longitude")
    nearest, inside = {}, np.ones(data.sizes["station"], bool)
    for axis in ("latitude", "longitude"):
        nodes = unwrap_longitude(model[axis].values)
        apart = np.abs((data[axis].values[:, None] - nodes + 180) % 360 - 180)
        nearest[axis] = xr.DataArray(np.nan_to_num(apart).argmin(axis=1), dims="station")
        inside &= apart.min(axis=1) <= 0.501 * np.abs(np.diff(nodes)).max()
    columns = model.isel(nearest)
    covered = xr.DataArray(inside, dims="station")
    return columns.assign(vp=columns.vp.where(covered), vs=columns.vs.where(covered))


def _ramp(x: Array, knots: Array, values: Array, slopes: Array) -> Array:
    """A piecewise linear function that keeps its last slope. NaN knots, if any, come last."""
    piece = np.maximum(np.searchsorted(knots, x, side="right") - 1, 0)
    return values[piece] + slopes[piece] * (x - knots[piece])
