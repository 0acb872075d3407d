"""An Earth as travel-time solvers take it: a reference profile, and the departures from it."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xseis.core import SEA_LEVEL, Array, whole_turns
from xseis.traveltime import Grid

from ._earth import Earth
from ._knots import values_at
from ._read import read_earth
from ._reference import both_velocities, reference_of

_NAMES = ("vp", "vs")
#: km. The two sides of an interface lie this far apart, so that depths stay distinct.
THIN = 1e-6
_SAMPLES = 16
#: km. Ground that is level within this changes no time.
_LEVEL = 1e-3


@dataclass(frozen=True)
class Medium:
    """`velocity` (phase, knot) is linear between the rising `depth`s and constant beyond them.

    `ratio` (phase, depth, latitude, longitude) multiplies it, and is trilinear between its `axes`.
    Depths are below sea level. A phase that is not `known` has stand-in velocities.
    """

    depth: Array
    velocity: Array
    ratio: Array | None = None
    axes: tuple[Array, ...] = ()
    known: tuple[bool, ...] = (True, True)
    #: What it was made from, with the stations that shape the ground if the model does not.
    earth: Earth | None = None
    #: If the Earth hangs from uneven ground, it stands in for `ratio`, and this is the depth of a
    #: station for which the reference is right.
    anchor: float | None = None
    #: Whether each station's reference hangs from its own ground.
    follows_ground: bool = False
    #: Of a tomography: the grid on which its times were fitted.
    grid: Grid | None = None

    @property
    def varies(self) -> bool:
        """Whether there is more to it than the reference."""
        return self.anchor is not None or self.ratio is not None

    @property
    def stepped(self) -> bool:
        """Whether the reference is uniform layers, two or more."""
        changes = np.diff(self.velocity).any(axis=0)
        return bool(changes.any() and np.all(np.diff(self.depth)[changes] < 2 * THIN))

    def reference(self, depth: Array) -> Array:
        return np.array([np.interp(depth, self.depth, values) for values in self.velocity])

    def under(self, station_depth: float) -> "Medium":
        """The reference for a station. Sharp shallow layers are timed well only in that."""
        if self.anchor is None or not self.follows_ground:
            return self
        return Medium(self.depth + station_depth - self.anchor, self.velocity)

    def cell_means(self, depth: Array) -> Array:
        """The reference at evenly spaced depths, such that vertical times through it are kept."""
        edges = np.r_[depth[0], (depth[:-1] + depth[1:]) / 2, depth[-1]]
        cuts = np.union1d(np.linspace(depth[0], depth[-1], 4 * len(depth) - 3), self.depth)
        cuts = np.union1d(edges, cuts.clip(depth[0], depth[-1]))
        middle = (cuts[:-1] + cuts[1:]) / 2
        cell = np.searchsorted(edges[1:-1], middle)
        times = [np.bincount(cell, np.diff(cuts) / speed) for speed in self.reference(middle)]
        means = np.diff(edges) / times
        # An outer node is not in the middle of its half cell; mirroring the trend there mends that.
        quarter = (depth[1] - depth[0]) / 4
        for end, inner in ((0, depth[0] + quarter), (-1, depth[-1] - quarter)):
            if not np.any(np.abs(self.depth - inner) < 0.99 * quarter):
                means[:, end] = self.reference(depth[[end]])[:, 0]
        return means

    def ratio_on(self, grid: Grid) -> Array:
        """The ratio at a grid's nodes. Detail finer than the depth step is averaged in."""
        if self.anchor is not None:
            return self._draped_ratio(grid)
        if self.ratio is None:
            return np.ones((2, *grid.shape))
        down = interpolation(self.axes[0], grid.depth)
        step = grid.spacing[0]
        if np.diff(self.axes[0]).min() < 0.9 * step:
            within = grid.depth[:, None] + step * ((np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5)
            within = within.clip(grid.depth[0], grid.depth[-1])
            share = 1 / self.reference(within)
            share /= share.sum(axis=-1, keepdims=True)
            samples = interpolation(self.axes[0], within.ravel()).reshape(*within.shape, -1)
            ratio = 1 / np.einsum(
                "pks,ksn,pnyx->pkyx", share, samples, 1 / self.ratio, optimize=True
            )
        else:
            ratio = np.einsum("kn,pnyx->pkyx", down, self.ratio, optimize=True)
        north, east = (interpolation(self.axes[i], grid.axes[i]) for i in (1, 2))
        return north @ ratio @ east.T

    def in_gap(self, points: Array) -> Array:
        """Whether each (depth, latitude, longitude) lies where the model had no value."""
        assert self.earth is not None
        depth, *place = points.T
        ground = self.earth.ground_at(*place) if self.earth.on_ground else 0
        return self.earth.sample("gaps", depth - ground, *place) > 0.5

    def _draped_ratio(self, grid: Grid) -> Array:
        assert self.earth is not None
        edges = np.r_[grid.depth[0], (grid.depth[:-1] + grid.depth[1:]) / 2, grid.depth[-1]]
        plain = _crossing_times(self.depth, self.velocity, edges)
        ratio = np.empty((2, *grid.shape))
        for row, latitude in enumerate(grid.latitude):
            place = np.full(len(grid.longitude), latitude), grid.longitude
            below = edges - self.earth.ground_at(*place)[:, None]
            times = _crossing_times(self.earth.depth, _velocities(self.earth.at(*place)), below)
            ratio[:, :, row] = plain[..., None] / times.transpose(0, 2, 1)
        return ratio


def interpolation(nodes: Array, points: Array) -> Array:
    """The matrix that interpolates linearly between nodes, and holds the ends beyond them."""
    return np.column_stack([np.interp(points, nodes, unit) for unit in np.eye(len(nodes))])


def medium_under(
    model: xr.Dataset, stations: Array, names: Array, user: str, datum: str | None = None
) -> Medium:
    """The medium that a model makes for stations (depth, latitude, longitude)."""
    volume = (
        isinstance(model, xr.Dataset)
        and model.sizes.get("latitude", 1) * model.sizes.get("longitude", 1) > 1
    )
    earth = read_earth(model, user, SEA_LEVEL, datum, sharp=not volume).single().solid()
    earth.check_stations(stations, names)
    earth = replace(earth.filled(), stations=stations)
    known, velocity = tuple(name in earth.fields for name in _NAMES), _velocities(earth)
    distinct, depth = _distinct(earth)
    velocity, shift, anchor = velocity[..., distinct], 0.0, None
    if earth.on_ground:
        ground = earth.ground_at(stations[:, 1], stations[:, 2])
        shift = float(np.median(ground))
        if np.ptp(ground if earth.ground is None else earth.ground) > _LEVEL:
            anchor = shift + float(np.median(stations[:, 0] - ground))
    hung = {"known": known, "earth": earth, "anchor": anchor, "follows_ground": True}
    started = None if earth.on_ground else reference_of(model)
    if (frame := earth.frame) is None or (earth.uniform and started is None):
        return Medium(depth + shift, velocity.reshape(2, -1, len(depth))[:, 0], **hung)  # type: ignore[arg-type]

    # Sharp shallow layers matter most under the stations.
    slowness = frame.interpolate(np.moveaxis(1 / velocity, 0, 2), stations[:, 1], stations[:, 2])
    reference = Medium(*(started or (depth + shift, 1 / slowness.mean(axis=0))))
    ratio = np.moveaxis(velocity, -1, 1) / reference.reference(depth + shift)[..., None, None]
    east = frame.east + whole_turns(frame.east.mean(), stations[:, 2].mean())
    axes = depth + shift, frame.north, east
    if started and all(len(a) > 1 and np.ptp(np.diff(a)) < 1e-6 * np.ptp(a) for a in axes):
        reference = replace(reference, grid=Grid(*axes))
    return replace(reference, ratio=ratio, axes=axes, **hung)  # type: ignore[arg-type]


def _velocities(earth: Earth) -> Array:
    missing = np.full((*earth.shape, len(earth.depth)), np.nan)
    return both_velocities(*(earth.fields.get(name, missing) for name in _NAMES))


def _distinct(earth: Earth) -> tuple[Array, Array]:
    """Which knots bound more than a sliver, and their depths, parted at the interfaces."""
    apart = np.diff(earth.depth) > 2 * THIN
    kept = np.r_[earth.thickness is None, apart] | np.r_[apart, True]
    depth = earth.depth[kept]
    for index in range(len(depth) - 2, -1, -1):
        depth[index] = min(depth[index], depth[index + 1] - THIN)
    return kept, depth


def _crossing_times(depth: Array, velocity: Array, edges: Array) -> Array:
    """The vertical time between rising edges (..., edge), through velocities (..., knot)."""
    even = np.linspace(edges.min(), edges.max(), 4 * edges.shape[-1])
    cuts = np.union1d(even, depth.clip(even[0], even[-1]))
    steps = np.diff(cuts) / values_at(depth, velocity, (cuts[:-1] + cuts[1:]) / 2)
    return np.diff(values_at(cuts, np.insert(np.cumsum(steps, axis=-1), 0, 0, axis=-1), edges))
