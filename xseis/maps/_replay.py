"""The inversion behind a set of maps, rebuilt from what the maps hold."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xseis.core import KINDS, Array, ProductError, check, path_ends, require, whole_turns
from xseis.traveltime import Grid, great_circles

if TYPE_CHECKING:
    from ._tomography import Paths, Tomography

Index = tuple[int, int]


def chosen_kind(product: xr.Dataset, kind: str | None) -> str:
    """The kind of velocity that was asked for, or else the first that the product has."""
    return check.choice("kind", kind or next(k for k in KINDS if f"{k}_velocity" in product), KINDS)


class Replay:
    """The paths, weights, grid and regularisation of one kind of map, by (wave, period)."""

    def __init__(self, maps: xr.Dataset, kind: str | None, user: str) -> None:
        self.kind = chosen_kind(maps, kind)
        names = ("velocity", "residual", "start_residual", "weight", "start_velocity", "damping")
        try:
            require(maps, user, "smoothing", *(f"{self.kind}_{name}" for name in names))
        except ProductError:
            raise ProductError(
                f"{user} needs {self.kind} maps as .seis.invert_maps made them, with their paths."
            ) from None
        self.maps = maps = maps.sortby(["latitude", "longitude"])
        self.grid = Grid(np.zeros(1), maps.latitude.values, maps.longitude.values)
        self.have = np.isfinite(self["residual"])
        used = np.asarray(self.have.any(axis=(1, 2)))
        ends = np.array(path_ends(maps, used, user))
        ends[..., 2] += whole_turns(ends[:, used, 2].mean(), self.grid.longitude.mean())
        steps = [np.diff(axis) for axis in self.grid.axes[1:]]
        if not all(len(step) and np.allclose(step, step[0]) for step in steps) or not np.all(
            self.grid.contains(ends[:, used])
        ):
            raise ProductError(f"{user} needs the maps' whole grid. Select nodes afterwards.")
        self.sources, self.receivers = ends
        self.indices: list[Index] = [
            (int(a), int(b)) for a, b in np.argwhere(self.have.any(axis=0))
        ]

    def __getitem__(self, name: str) -> Array:
        return self.maps[f"{self.kind}_{name}"].values

    def bends(self, index: Index) -> bool:
        return f"{self.kind}_bent" not in self.maps or bool(np.any(self["bent"][index] > 0))

    def tomography(self, damping: float | None) -> "Tomography":
        from ._tomography import Tomography

        return Tomography(self.grid, float(self.maps.smoothing), damping)

    def paths(self, index: Index) -> tuple["Paths", Array]:
        """The measurements as they were weighted, and their lengths."""
        from ._tomography import Paths

        rows = (self.have[:, *index], *index)
        sources, receivers = self.sources[rows[0]], self.receivers[rows[0]]
        lengths = great_circles(sources, receivers, 1)[1]
        times = self["start_residual"][rows] + lengths / self["start_velocity"][index]
        return Paths(sources, receivers, lengths / times, 0 * times, self["weight"][rows]), lengths
