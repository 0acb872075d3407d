"""Columns of uniform layers, and the times that a reflected wave takes in them."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xseis.core import Array, DataError, ProductError, check, require, station_points, warn
from xseis.earth import Earth, read_earth

#: Gradients are cut finely enough for waves of this period, in seconds.
_PERIOD = 0.05
_BISECTIONS = 50


@dataclass(frozen=True)
class Columns:
    """The top (km) and velocity (km/s) of each layer, as (..., layer). The last has no bottom."""

    top: Array
    velocity: Array

    @classmethod
    def of(cls, earth: Earth, wave: str, surface: Array | float = 0.0) -> "Columns":
        """The "P" or "S" columns of an Earth whose depth 0 lies at `surface`."""
        thickness, vp, vs, _ = earth.stacks(_PERIOD)
        if wave == "S" and np.any(vs == 0):
            raise DataError("S waves do not cross this model's water. Remove that layer.")
        top = np.cumsum(thickness, axis=-1) - thickness + np.expand_dims(surface, -1)
        return cls(top, vp if wave == "P" else vs)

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
        touched = (crossed != 0) | (
            (self.top <= depth) & (self._bottom > depth) & (crossed.sum(-1, keepdims=True) == 0)
        )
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
    earth, names = read_earth(model, user).single(by_station=True), data.station.values
    if earth.frame is not None:
        require(data, user, "latitude", "longitude")
    stations = station_points(data, "station")
    if (
        earth.stated
        and not earth.on_ground
        and earth.ground is None
        and np.isnan(stations[:, 0]).any()
    ):
        warn(
            "This model's depths are below sea level. A station without an elevation is taken to "
            "be at its depth 0."
        )
    covered = earth.covers(stations[:, 1], stations[:, 2])
    earth = earth.beneath(stations, names, nearest=True)
    earth = earth.only(covered)
    found, unknown = {}, np.zeros(len(names), bool)
    for component, letter in enumerate(data.component.values):
        if letter not in tuple("ZNERT12"):
            raise ProductError(
                f"{user} cannot tell if the component {str(letter)!r} is vertical. Label the "
                "vertical 'Z', and horizontals 'N', 'E', 'R', 'T', '1' or '2'."
            )
        columns = Columns.of(earth, "P" if letter == "Z" else "S")
        unknown |= np.isnan(columns.velocity[..., 0])
        for station in range(unknown.size):
            found[station, component] = columns[station]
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


def _ramp(x: Array, knots: Array, values: Array, slopes: Array) -> Array:
    """A piecewise linear function that keeps its last slope. NaN knots, if any, come last."""
    piece = np.maximum(np.searchsorted(knots, x, side="right") - 1, 0)
    return values[piece] + slopes[piece] * (x - knots[piece])
