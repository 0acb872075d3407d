"""Where to look for hypocentres, and the looking."""

from dataclasses import replace
from numbers import Real

import numpy as np

from xseis.core import KM_PER_DEGREE, Array, ParameterError, thread_map
from xseis.earth import Medium

from ._arrivals import Arrivals
from ._solution import Hypocentres, Solution
from ._tables import TimeTables, arc, coarsening, network_width, ray_bottom, volume_grid
from ._weights import ErrorModel, likeliest_errors

#: Each search volume is this much larger than the last.
_GROWTH = 3.0
_MOST_VOLUMES = 6
#: km: the first volume's greatest depth, and the limits of the last.
_CRUST, DEEPEST, _FARTHEST = 50.0, 750.0, 1000.0
#: An event deeper than this share of its volume may lie in a false minimum above the true one.
_SAFE_DEPTH = 0.6
_EVENTS_A_JOB = 32
#: A 3-D model this near its profile needs no 3-D tables.
_UNIFORM = 1e-9
_DRAPED_CELLS = 25

DepthRange = tuple[float | None, float | None]


def corrected(arrivals: Arrivals, corrections: Array) -> Arrivals:
    """The arrivals less their stations' delays (station, phase)."""
    return replace(arrivals, time=arrivals.time - corrections.ravel()[arrivals.ray])


def depth_range(min_depth: float | None, max_depth: float | None) -> DepthRange:
    for name, value in (("min_depth", min_depth), ("max_depth", max_depth)):
        if value is not None and not (isinstance(value, Real) and -10 <= value <= DEEPEST):
            raise ParameterError(
                f"{name} must be km below sea level, from -10 to {DEEPEST:g}; got {value!r}."
            )
    if min_depth is not None and max_depth is not None and min_depth > max_depth:
        raise ParameterError(f"min_depth ({min_depth}) must not exceed max_depth ({max_depth}).")
    return min_depth, max_depth


def bounded(box: Array, stations: Array, depths: DepthRange) -> Array:
    """The box, with the depths that the user allows; by default none above every station."""
    top = stations[:, 0].min() if depths[0] is None else depths[0]
    if depths[1] is not None and depths[1] < top:
        raise ParameterError(
            f"max_depth is {depths[1]:g} km, above the highest station. Depth is positive down."
        )
    bottom = min(box[1, 0], np.inf if depths[1] is None else depths[1])
    return np.column_stack([[top, max(bottom, top)], box[:, 1].clip(-89, 89), box[:, 2]])


def search(
    tables: TimeTables,
    arrivals: Arrivals,
    box: Array,
    guess: Array | None = None,
    most_scatter: float = np.inf,
) -> Hypocentres:
    """The best point in the box for every event: from a grid search, or else from a guess."""
    from . import _kernels

    count = len(arrivals.event_index)
    guesses = np.full((count, 3), np.nan) if guess is None else np.ascontiguousarray(guess)
    found, arrays, box = np.empty((count, 6)), tables.arrays, np.ascontiguousarray(box)

    def work(first: int) -> None:
        for event in range(first, min(first + _EVENTS_A_JOB, count)):
            mine = slice(*arrivals.starts[event : event + 2])
            picks = arrivals.ray[mine], arrivals.time[mine], arrivals.weight[mine]
            found[event] = np.hstack(
                _kernels.locate(arrays, picks, box, guesses[event], most_scatter)
            )

    thread_map(work, range(0, count, _EVENTS_A_JOB), "Locating", "batch")
    points = found[:, :3]
    at_side = np.any((points[:, 1:] <= box[0, 1:]) | (points[:, 1:] >= box[1, 1:]), axis=1)
    fixed = np.full(count, box[1, 0] == box[0, 0])
    at_bottom = (points[:, 0] >= box[1, 0] - 1e-9) & ~fixed
    return Hypocentres(points, found[:, 3], found[:, 4], found[:, 5], at_side | at_bottom, fixed)


def reweighted(tables: TimeTables, solution: Solution, box: Array, errors: ErrorModel) -> Solution:
    """The events located again, with the weights that an error model gives."""
    points = solution.events.points
    arrivals = errors.applied(solution.arrivals, points)
    if np.allclose(arrivals.weight, solution.arrivals.weight):
        return solution
    return Solution.at(tables, arrivals, search(tables, arrivals, box, points))


def locate_in_profile(
    medium: Medium, arrivals: Arrivals, depths: DepthRange, hints: Array, reweight: bool
) -> Solution:
    """Locate in the reference profile, widening the search for events that may lie beyond it.

    `hints` are earlier locations, or NaN. They only decide whether a wider search is made.
    """
    stations = arrivals.stations
    aperture = max(2 * np.median(arc(stations, np.median(stations, axis=0))), 0.01)
    margin, reach = 0.5 * aperture, min(aperture, _CRUST)
    extent = np.array([stations.min(axis=0), stations.max(axis=0)])
    per_km = np.array([0, 1, 1 / np.cos(np.radians(np.abs(extent[:, 1]).max()))]) / KM_PER_DEGREE
    base = max(extent[1, 0], -np.inf if depths[0] is None else depths[0])
    pending = np.ones(len(arrivals.event_index), bool)
    solution, box, searched = None, np.empty(0), []
    for _ in range(_MOST_VOLUMES):
        last, box = box, extent + np.outer([-1, 1], margin * per_km)
        box[1, 0] = min(base + reach, DEEPEST)
        if np.array_equal(box := bounded(box, stations, depths), last):
            break
        some = arrivals.of_events(pending)
        tables = TimeTables.of_profile(medium, arrivals, box)
        found = Solution.at(tables, some, search(tables, some, box))
        solution = found if solution is None else _merged(solution, found, pending, last)
        searched.append((tables, box))
        safe = box.copy()
        safe[0, 0], safe[1, 0] = -np.inf, base + _SAFE_DEPTH * reach
        if box[1, 0] < base + reach:
            safe[1, 0] = np.inf
        pending &= (
            solution.events.at_edge | _beyond(solution.events.points, safe) | _beyond(hints, safe)
        )
        if not pending.any():
            break
        margin, reach = min(_GROWTH * margin, _FARTHEST), _GROWTH * reach
    assert solution is not None
    return _reweighted_in(searched, solution) if reweight else solution


def _reweighted_in(searched: list[tuple[TimeTables, Array]], solution: Solution) -> Solution:
    """Every event reweighted in the first of the nested (tables, box) that holds it."""
    errors, pending = likeliest_errors(solution), np.ones(len(solution.events.points), bool)
    for tables, box in searched:
        if (inside := pending & ~_beyond(solution.events.points, box)).any():
            again = reweighted(tables, solution.of_events(inside), box, errors)
            done = inside.copy()
            done[inside] = ~again.events.at_edge | (box is searched[-1][1])
            solution = solution.replaced(done, again.of_events(done[inside]))
            pending &= ~done
    return solution


def locate_anywhere(
    medium: Medium, arrivals: Arrivals, depths: DepthRange, hints: Array, reweight: bool
) -> Solution:
    """Locate in the profile, and then, if the medium varies sideways, again in all of it."""
    solution = locate_in_profile(medium, arrivals, depths, hints, reweight and not medium.varies)
    if not medium.varies:
        return solution
    searched = []
    for mine in groups_by_reach(arrivals, solution.events.points, ~solution.events.at_edge):
        some = arrivals.of_events(mine)
        tables, box = tables_around(medium, some, solution.events.points[mine], depths)
        solution = solution.replaced(mine, Solution.at(tables, some, search(tables, some, box)))
        searched.append((mine, tables, box))
    errors = likeliest_errors(solution) if reweight else ErrorModel()
    for mine, tables, box in searched:
        solution = solution.replaced(
            mine, reweighted(tables, solution.of_events(mine), box, errors)
        )
    return solution


def groups_by_reach(arrivals: Arrivals, points: Array, wanted: Array | bool = True) -> list[Array]:
    """The events, as masks, in nested volumes. A far one must not coarsen the grid of the rest."""
    stations = arrivals.stations
    middle = stations.mean(axis=0)
    radius = network_width(stations) / 2
    below = (points[:, 0] - stations[:, 0].max()) / min(radius, _CRUST)
    reach = np.maximum(np.maximum(arc(points, middle) / (1.5 * radius), below), 1)
    tier = np.where(wanted, np.ceil(np.log(reach) / np.log(_GROWTH)), np.nan)
    return [tier == value for value in np.unique(tier[np.isfinite(tier)])]


def tables_around(
    medium: Medium, arrivals: Arrivals, points: Array, depths: DepthRange = (None, None)
) -> tuple[TimeTables, Array]:
    """Tables for events near these points, and the box in which they hold."""
    everything = np.vstack([arrivals.stations, points])
    width = max(arc(everything, everything.mean(axis=0)).max(), np.ptp(everything[:, 0]), 0.01)
    height = max(np.ptp(everything[:, 0]), width / 10)
    detail = [np.percentile(np.diff(axis), 25) if len(axis) > 1 else np.inf for axis in medium.axes]
    detail = detail or [np.inf] * 2
    if medium.anchor is not None:  # the ground has detail of its own
        detail = [
            min(detail[0], height / _DRAPED_CELLS),
            min(detail[1], width / _DRAPED_CELLS / KM_PER_DEGREE),
        ]
    spacing = np.array(
        [
            np.clip(detail[1] * KM_PER_DEGREE * 0.75, width / 60, width / 12),
            np.clip(detail[0], height / 60, height / 12),
        ]
    )
    grid = volume_grid(medium, arrivals, points, tuple(spacing))
    grid = volume_grid(medium, arrivals, points, tuple(spacing * coarsening(grid, arrivals)))
    if (own := medium.grid) is not None and own.contains(everything).all():
        reach = arc(points[arrivals.event], arrivals.stations[arrivals.station]).max()
        if ray_bottom(medium, own.depth[0], everything[:, 0].max(), reach) <= own.depth[-1]:
            grid = own
    box = bounded(grid.box, everything, depths)
    tables = TimeTables.of_profile(medium, arrivals, grid.box if grid is own else box)
    lateral = medium.ratio is not None and np.abs(medium.ratio - 1).max() > _UNIFORM
    if lateral or medium.anchor is not None:
        tables = tables.on_grid(medium, grid).with_ratio(medium, medium.ratio_on(grid))
    return tables, box


def _beyond(points: Array, box: Array) -> Array:
    return np.any((points < box[0]) | (points > box[1]), axis=1)


def _merged(old: Solution, new: Solution, which: Array, old_box: Array) -> Solution:
    """A wider search has coarser tables, so it counts only for a better place outside."""
    before = old.events.select(which)
    better = _beyond(new.events.points, old_box) & (new.events.misfit < before.misfit)
    better |= before.at_edge
    chosen = which.copy()
    chosen[which] = better
    return old.replaced(chosen, new.of_events(better))
