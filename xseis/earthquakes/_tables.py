"""Travel times from every station, by reciprocity.

The reference profile is solved on a fine grid of depth and distance. A 3-D grid is much coarser,
so it gives only the difference that the lateral variations make, in which its own errors cancel.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from xseis.core import (
    EARTH_RADIUS,
    KM_PER_DEGREE,
    Array,
    ParameterError,
    cluster_results,
    progress_bar,
    thread_map,
)
from xseis.earth import Medium, interpolation
from xseis.traveltime import Grid, mean_slowness, unit_vectors

from ._arrivals import Arrivals
from ._branches import turning_depth, upper_crust

#: Nodes down and along. Interfaces cost accuracy in proportion to the step, gradients far less.
_SMOOTH_NODES, _SHARP_NODES = (200, 300), (500, 600)
_SHARP = 0.02
_MOST_DEPTHS = 100_000
_MOST_LEVELS = 8
#: Nodes times tables that a default grid takes. Each costs 8 bytes.
_EASY_VALUES = 30_000_000
#: The meshes and the solver take as much memory as this many tables.
_TABLES_OF_WORK = 200
_EASY_NODES = 400_000
_SPHERE, _WGS84 = (1.0, 0.0), (6378.137 / EARTH_RADIUS, 6.69437999014e-3)


@dataclass(frozen=True)
class TimeTables:
    """Mean slowness from the `stations`, whose `rays` are `Arrivals.table`s.

    `radial` (phase, level, depth, distance) lies on `radial_grid`, for stations at the depths
    `levels`. `flat` (ray, depth, latitude, longitude) is the same profile solved on `grid`, and
    `lateral` is what the ratio adds to that. Later arrivals turn above the depth `turning`, and
    their levels follow the others. `figure` is the Earth's, as `_kernels.on_surface` takes it.
    """

    stations: Array
    rays: Array
    levels: Array
    radial_grid: Grid
    radial: Array
    figure: tuple[float, float]
    grid: Grid | None = None
    flat: Array | None = None
    lateral: Array | None = None
    turning: float = np.inf

    @classmethod
    def of_profile(
        cls, medium: Medium, arrivals: Arrivals, box: Array, reach: float | None = None
    ) -> "TimeTables":
        """Tables for events anywhere in a box, or at its depths and within `reach` km."""
        stations = arrivals.stations
        if reach is None:
            corners = np.stack(np.meshgrid([0.0], box[:, 1], box[:, 2]), axis=-1).reshape(-1, 1, 3)
            reach = 1.05 * float(arc(corners, stations).max())
        top, deepest = min(stations[:, 0].min(), box[0, 0]), max(stations[:, 0].max(), box[1, 0])
        bottom = ray_bottom(medium, top, deepest, reach)
        trial = medium.reference(np.linspace(top, bottom, _SMOOTH_NODES[0]))
        bends = np.abs(np.diff(np.log(trial), 2)).max()
        down, along = _SHARP_NODES if bends > _SHARP / 4 else _SMOOTH_NODES
        depth = np.linspace(top, bottom, down)
        grid = Grid(depth, np.zeros(1), np.linspace(0, reach / KM_PER_DEGREE, along))
        levels = _levels(stations[:, 0], medium)
        radial = _radial(grid, levels, [medium.under(level) for level in levels], arrivals.phase)
        figure = _WGS84 if arrivals.small else _SPHERE
        tables = cls(stations, np.unique(arrivals.table), levels, grid, radial, figure)
        return tables.with_later(medium, arrivals.phase[arrivals.table != arrivals.ray])

    def with_later(self, medium: Medium, phases: Array) -> "TimeTables":
        """With the profile's tables for the later arrivals of these phases too, if any."""
        if not len(phases):
            return self
        turning, count = turning_depth(medium), len(self.levels)
        crusts = [upper_crust(medium.under(level), turning) for level in self.levels]
        later = _radial(self.radial_grid, self.levels, crusts, phases)
        return replace(self, radial=np.hstack([self.radial[:, :count], later]), turning=turning)

    def on_grid(self, medium: Medium, grid: Grid) -> "TimeTables":
        """The same times, ready for lateral variations on a grid."""
        media = [medium.under(depth) for depth in self.stations[:, 0]]
        if np.isfinite(self.turning):
            media += [upper_crust(each, self.turning) for each in media]
        profiles = np.array([each.cell_means(grid.depth) for each in media])
        flat = self._solved(grid, profiles.reshape(-1, len(grid.depth), 1, 1), self.rays)
        return replace(self, grid=grid, flat=flat, lateral=None)

    def with_ratio(self, medium: Medium, ratio: Array) -> "TimeTables":
        """The times where the profile is multiplied by a ratio (phase, *grid)."""
        assert self.grid is not None
        velocity = self.velocities(medium, ratio)
        lateral = self._solved(self.grid, velocity, self.kind(self.rays))
        lateral -= self.flat
        return replace(self, lateral=lateral)

    def velocities(self, medium: Medium, ratio: Array) -> Array:
        """On the grid, for each `kind` of table."""
        assert self.grid is not None
        depth = self.grid.depth
        velocity = medium.cell_means(depth)[..., None, None] * ratio
        if np.isinf(self.turning):
            return velocity
        held = interpolation(depth, np.minimum(depth, self.turning))
        crust = upper_crust(medium, self.turning).cell_means(depth)[..., None, None]
        return np.concatenate([velocity, crust * np.einsum("kn,pnyx->pkyx", held, ratio)])

    def kind(self, ray: Any) -> Any:
        """0 for P and 1 for S; 2 and 3 for their later arrivals."""
        return ray % 2 + 2 * (ray >= 2 * len(self.stations))

    def _solved(self, grid: Grid, velocity: Array, which: Array) -> Array:
        """Every ray's table, in the velocities that `which` chooses for it."""
        tables = np.empty((len(self.rays), *grid.shape), np.float32)

        def solve(job: tuple[int, Array]) -> Array:
            return mean_slowness(
                grid, np.broadcast_to(velocity[job[0]], grid.shape), job[1]
            ).astype(np.float32)

        jobs = list(zip(which, self.stations[(self.rays >> 1) % len(self.stations)], strict=True))
        with progress_bar(len(jobs), "Travel times", "table") as bar:
            for index, table in enumerate(cluster_results(solve, jobs)):
                tables[index] = table
                bar.update()
        return tables

    def slowness(self, ray: int) -> Array:
        """One table on the 3-D grid, for tracing rays."""
        assert self.flat is not None
        index = np.searchsorted(self.rays, ray)
        return self.flat[index].astype(float) + (0 if self.lateral is None else self.lateral[index])

    @cached_property
    def station_levels(self) -> Array:
        """Each station's place among the levels, as a fractional index."""
        return np.interp(self.stations[:, 0], self.levels, np.arange(len(self.levels)))

    @cached_property
    def arrays(self) -> tuple[Any, ...]:
        """What the kernels take."""
        from ._kernels import on_surface

        places = [on_surface(self.figure, *place) for place in self.stations[:, 1:]]
        radius = EARTH_RADIUS - self.stations[:, 0]
        stations = np.column_stack([places, radius, self.station_levels, self.stations[:, 1:]])
        if np.isfinite(self.turning):
            stations = np.tile(stations, (2, 1))
            stations[len(places) :, 4] += len(self.levels)
        table_of = np.full(2 * len(stations), -1)
        lateral, frame = np.zeros((0, 2, 2, 2), np.float32), np.ones((2, 3))
        if self.lateral is not None and self.grid is not None:
            table_of[self.rays] = np.arange(len(self.rays))
            lateral, frame = self.lateral, self.grid.frame
        return stations, self.radial, self.radial_grid.frame, lateral, frame, table_of, self.figure

    def predict(self, arrivals: Arrivals, points: Array) -> tuple[Array, Array]:
        """Each pick's time from its event's point, and its slopes by km down, north and east."""
        from . import _kernels

        values = _kernels.times_and_slopes(
            self.arrays, arrivals.table, arrivals.starts, np.ascontiguousarray(points)
        )
        return values[:, 0], values[:, 1:]


def fine_times(
    medium: Medium, grid: Grid, ratio: Array, arrivals: Arrivals, points: Array
) -> Array:
    """Each pick's time through a grid too fine for all its tables to be held at once."""
    tables, times = TimeTables.of_profile(medium, arrivals, grid.box), np.empty(len(arrivals.ray))
    batches = -(-grid.size * len(tables.rays) // _EASY_VALUES)
    for rays in np.array_split(tables.rays, min(batches, len(tables.rays))):
        part = replace(tables, rays=rays).on_grid(medium, grid).with_ratio(medium, ratio)
        mine = np.isin(arrivals.table, rays)
        times[mine] = part.predict(arrivals, points)[0][mine]
    return times


def arc(points: Array, others: Array) -> Array:
    """km along the surface between points (..., 3)."""
    apart = np.linalg.norm(unit_vectors(points) - unit_vectors(others), axis=-1)
    return 2 * EARTH_RADIUS * np.arcsin(apart / 2)


def network_width(stations: Array) -> float:
    """km across the stations."""
    return max(float(2 * arc(stations, stations.mean(axis=0)).max()), 0.01)


def ray_bottom(medium: Medium, top: float, deepest: float, reach: float) -> float:
    """A depth that no first arrival passes, between ends above `deepest` and `reach` km apart.

    The ray that goes deepest is the head wave, along some depth, that is first over that distance.
    """
    depth = np.linspace(top, deepest + reach / 2, 600)
    step, radius = depth[1] - depth[0], 1 - depth / EARTH_RADIUS
    legs = np.where(depth < deepest, 1, 2) * step / radius
    bottom = deepest
    for slowness in radius / medium.reference(depth):
        grazing = np.minimum.accumulate(slowness)
        vertical = np.tril(np.sqrt(np.maximum(slowness**2 - grazing[:, None] ** 2, 0)))
        times = np.where(depth < deepest, np.inf, reach * grazing + vertical @ legs)
        bottom = max(bottom, depth[np.argmin(times)])
    return float(bottom + 0.1 * (bottom - top) + step)


def volume_grid(
    medium: Medium, arrivals: Arrivals, points: Array, spacing: tuple[float, float]
) -> Grid:
    """A grid with steps of (across, down) km that holds the stations, the events and their rays."""
    stations = arrivals.stations
    everything = np.vstack([stations, points])
    reach = arc(points[arrivals.event], stations[arrivals.station]).max()
    top, deepest = everything[:, 0].min(), everything[:, 0].max()
    bottom = ray_bottom(medium, top, deepest + 0.2 * (deepest - top), reach) + 2 * spacing[1]
    extent = max(np.ptp(everything[:, 1]) * KM_PER_DEGREE, reach)
    plan = Grid.covering(everything, (spacing[0], spacing[0]), 1 + 0.04 * extent / spacing[0])
    if (levels := (bottom - top) / spacing[1]) > _MOST_DEPTHS:
        raise ParameterError(
            f"Steps of {spacing[1]:.3g} km cut {bottom - top:.3g} km into {levels:,.0f} depths, "
            f"and the limit is {_MOST_DEPTHS:,}. Use a wider vertical spacing (in km)."
        )
    depth = spacing[1] * np.arange(np.floor(top / spacing[1]), np.ceil(bottom / spacing[1]) + 1)
    return Grid(depth, plan.latitude, plan.longitude)


def coarsening(grid: Grid, arrivals: Arrivals) -> float:
    """By how much a grid's steps must grow for its tables to be quick; at least 1."""
    easy = min(_EASY_VALUES / len(np.unique(arrivals.table)), _EASY_NODES)
    return max(grid.size / easy, 1.0) ** (1 / 3)


def table_bytes(grid: Grid, arrivals: Arrivals) -> int:
    """What a tomography on this grid holds at once."""
    return 8 * grid.size * (len(np.unique(arrivals.table)) + _TABLES_OF_WORK)


def _radial(grid: Grid, levels: Array, media: list[Medium], phases: Array) -> Array:
    """Mean slowness (phase, level, depth, distance), with a medium for each level."""
    velocity, along = [each.cell_means(grid.depth) for each in media], len(grid.longitude)

    def solve(job: tuple[int, int]) -> Array:
        column = np.repeat(velocity[job[1]][job[0], :, None, None], along, axis=2)
        return mean_slowness(grid, column, np.array([levels[job[1]], 0, 0]))[:, 0]

    jobs = [(phase, level) for phase in np.unique(phases) for level in range(len(levels))]
    radial = np.zeros((2, len(levels), len(grid.depth), along), np.float32)
    radial[tuple(np.transpose(jobs))] = thread_map(solve, jobs, "Travel times", "table")
    return radial


def _levels(depths: Array, medium: Medium) -> Array:
    """Station depths to solve for, between which mean slowness is nearly linear."""
    depths = np.unique(depths)
    if medium.under(depths[0]) is not medium:
        return (
            depths
            if len(depths) <= _MOST_LEVELS
            else np.linspace(depths[0], depths[-1], _MOST_LEVELS)
        )
    change = np.abs(np.diff(np.log(medium.velocity))).max(axis=0, initial=0)
    knots = medium.depth[1:][change > _SHARP]
    knots = knots[(knots > depths[0]) & (knots < depths[-1])][:_MOST_LEVELS]
    levels = np.union1d(np.linspace(depths[0], depths[-1], _MOST_LEVELS // 2 + 1), knots)
    return depths if len(depths) <= len(levels) else levels
