"""Where a model's columns stand on the map, and the shape of the ground between them."""

from dataclasses import dataclass

import numpy as np

from xseis.core import Array, whole_turns

#: A place this share of a cell beyond the outer nodes still belongs to them.
_RIM = 0.501


@dataclass(frozen=True)
class Frame:
    """The rising axes of a grid of columns. Only `place` knows that they are in degrees."""

    north: Array
    east: Array

    @property
    def nodes(self) -> tuple[Array, Array]:
        """The latitude and longitude of every node."""
        latitude, longitude = np.meshgrid(self.north, self.east, indexing="ij")
        return latitude, longitude

    @property
    def span(self) -> str:
        return (
            f"{self.north[0]:g} to {self.north[-1]:g}°N and {self.east[0]:g} to {self.east[-1]:g}°E"
        )

    def place(self, latitude: Array, longitude: Array) -> tuple[Array, Array]:
        """Positions along the two axes."""
        return latitude, longitude + whole_turns(longitude, self.east.mean())

    def covers(self, latitude: Array, longitude: Array) -> Array:
        """Whether each place is in some node's cell. An axis of one node has no end."""
        inside = np.isfinite(latitude + longitude)
        for axis, at in zip((self.north, self.east), self.place(latitude, longitude), strict=True):
            if len(axis) > 1:
                first, last = _RIM * np.diff(axis)[[0, -1]]
                inside &= (at >= axis[0] - first) & (at <= axis[-1] + last)
        return inside

    def corners(
        self, latitude: Array, longitude: Array, *, nearest: bool = False
    ) -> list[tuple[Array, Array, Array]]:
        """The row, column and weight of the nodes around each place. The edges run on outwards."""
        sides = []
        for axis, at in zip((self.north, self.east), self.place(latitude, longitude), strict=True):
            index = np.interp(np.nan_to_num(at), axis, np.arange(len(axis)))
            # Rounding keeps a node's own value from mixing with a neighbour's NaN.
            index = np.round(index, 0 if nearest else 9)
            low = np.floor(index).astype(int)
            sides.append([(low, 1 - (index - low)), (np.ceil(index).astype(int), index - low)])
        return [(j, i, down * along) for j, down in sides[0] for i, along in sides[1]]

    def interpolate(
        self, values: Array, latitude: Array, longitude: Array, *, nearest: bool = False
    ) -> Array:
        """Values (north, east, ...) at some places, bilinear between the nodes."""
        trailing = (..., *[None] * (values.ndim - 2))
        corners = self.corners(latitude, longitude, nearest=nearest)
        return np.sum([weight[trailing] * values[j, i] for j, i, weight in corners], axis=0)


def between_stations(stations: Array, latitude: Array, longitude: Array) -> Array:
    """The depth of a ground that is level at each station (depth, latitude, longitude)."""
    total, weights = np.zeros((2, *np.broadcast(latitude, longitude).shape))
    stations = np.unique(stations, axis=0)
    squeeze = np.cos(np.radians(stations[:, 1].mean()))
    for depth, north, east in stations:
        across = ((longitude - east + 180) % 360 - 180) * squeeze
        weight = 1 / ((latitude - north) ** 2 + across**2 + 1e-12) ** 2
        total += weight * depth
        weights += weight
    return total / weights
