"""Travel times from tables, and the search for one hypocentre.

A point is (depth, latitude, longitude), and a `box` holds the least and the greatest point.
`tables` is `TimeTables.arrays`, and a pick's `ray` is its `Arrivals.table`.
"""

import math
from typing import Any

import numpy as np

from xseis.core import EARTH_RADIUS, KM_PER_DEGREE, Array, inlined, kernel

RADIAN = math.pi / 180
#: Standard deviations at which a residual's weight has halved, which keeps 95% of the efficiency
#: of least squares; and beyond which it is an outlier, and has none.
FADE, OUTLIER = 2.385, 3.5
_MAD_TO_SIGMA = 1.4826
_UNKNOWNS = 4
_NODES_ACROSS, _NODES_DOWN = 11, 6
_RESTARTS = 6
_MOST_STEPS = 40
#: The gains at which a descent ends.
_ROUGH, _FINE = 1e-3, 1e-7
#: The share of picks that is expected to be wholly wrong.
_BLUNDERS = 0.05
#: Starts under the stations that recorded first, of which two may be among those picks.
_EARLIEST = 4
#: The share of a time by which a usual model is off. A minimum that fits some of the picks better
#: than that may do so by chance.
_USUAL = 0.015


@inlined
def _cell(index: float, count: int) -> tuple[int, float]:
    index = min(max(index, 0.0), count - 1.0)
    low = min(int(index), count - 2)
    return low, index - low


@inlined
def _bilinear(
    values: Array, table: int, sheet: int, row: tuple[int, float], column: tuple[int, float]
) -> float:
    (j, down), (i, across) = row, column
    near, far = values[table, sheet, j, i], values[table, sheet, j + 1, i]
    near += across * (values[table, sheet, j, i + 1] - near)
    far += across * (values[table, sheet, j + 1, i + 1] - far)
    return near + down * (far - near)


@inlined
def on_surface(
    figure: tuple[float, float], latitude: float, longitude: float
) -> tuple[float, float, float]:
    """A place in mean radii, on a `figure` of (equatorial radius, squared eccentricity)."""
    height = math.sin(RADIAN * latitude)
    normal = figure[0] / math.sqrt(1 - figure[1] * height * height)
    ring = normal * math.cos(RADIAN * latitude)
    x, y = ring * math.cos(RADIAN * longitude), ring * math.sin(RADIAN * longitude)
    return x, y, normal * (1 - figure[1]) * height


@kernel
def _predict(
    tables: Any, rays: Array, depth: float, latitude: float, longitude: float, out: Array
) -> None:
    """The time along each ray from one point."""
    stations, radial, radial_frame, lateral, frame, table_of, figure = tables
    (x, y, z), radius = on_surface(figure, latitude, longitude), EARTH_RADIUS - depth
    row = _cell((depth - radial_frame[0, 0]) / radial_frame[1, 0], radial.shape[2])
    columns_per_radian = 1 / (RADIAN * radial_frame[1, 2])
    k, down = _cell((depth - frame[0, 0]) / frame[1, 0], lateral.shape[1])
    north = _cell((latitude - frame[0, 1]) / frame[1, 1], lateral.shape[2])
    east = _cell((longitude - frame[0, 2]) / frame[1, 2], lateral.shape[3])
    for index in range(len(rays)):
        s, phase = rays[index] >> 1, rays[index] & 1
        squared = (x - stations[s, 0]) ** 2 + (y - stations[s, 1]) ** 2 + (z - stations[s, 2]) ** 2
        angle = math.sqrt(squared) * (1 + squared * (1 / 24 + squared * 3 / 640))  # 2 asin(c/2)
        column = _cell(angle * columns_per_radian, radial.shape[3])
        level = int(stations[s, 4])
        share = stations[s, 4] - level
        slowness = _bilinear(radial, phase, level, row, column)
        if share > 0:
            slowness += share * (_bilinear(radial, phase, level + 1, row, column) - slowness)
        table = table_of[rays[index]]
        if table >= 0:
            slowness += (1 - down) * _bilinear(lateral, table, k, north, east)
            slowness += down * _bilinear(lateral, table, k + 1, north, east)
        distance = math.sqrt((radius - stations[s, 3]) ** 2 + radius * stations[s, 3] * squared)
        out[index] = slowness * distance


@kernel
def _slopes(tables: Any, rays: Array, point: Array, out: Array, scratch: Array) -> None:
    """The times' derivatives by km down, north and east, as the rows of `out`."""
    step = 0.5 * tables[2][1, 0]
    north = step / KM_PER_DEGREE
    east = north / math.cos(RADIAN * point[1])
    for axis in range(3):
        dz, dy, dx = step * (axis == 0), north * (axis == 1), east * (axis == 2)
        _predict(tables, rays, point[0] + dz, point[1] + dy, point[2] + dx, out[axis])
        _predict(tables, rays, point[0] - dz, point[1] - dy, point[2] - dx, scratch)
        for index in range(len(rays)):
            out[axis, index] = (out[axis, index] - scratch[index]) / (2 * step)


@kernel
def times_and_slopes(tables: Any, rays: Array, starts: Array, points: Array) -> Array:
    """For every pick, the time and its three derivatives. Event `e` begins at `starts[e]`."""
    result = np.empty((len(rays), 4))
    for event, point in enumerate(points):
        mine = rays[starts[event] : starts[event + 1]]
        values = np.empty((4, len(mine)))
        _slopes(tables, mine, point, values[1:], values[0])
        _predict(tables, mine, point[0], point[1], point[2], values[0])
        for index in range(len(mine)):
            for column in range(4):
                result[starts[event] + index, column] = values[column, index]
    return result


@kernel
def _ranked(values: Array, rank: int) -> float:
    """The value of that rank, by Hoare's selection. It reorders `values`."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot, left, right = values[rank], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = (left if right < rank else low), (right if rank < left else high)
    return values[rank]


@inlined
def _penalty(residual: float, scale: float, fading: bool) -> tuple[float, float]:
    """A residual's cost, and its weight in reweighted least squares.

    The cost is the absolute value, rounded within `scale`; or, `fading`, that of Student's t.
    """
    if fading:
        ratio = (residual / (FADE * scale)) ** 2
        most = (OUTLIER / FADE) ** 2
        return math.log1p(min(ratio, most)), (ratio < most) / (1 + ratio)
    size = math.sqrt(residual * residual + scale * scale)
    return size, scale / size


@kernel
def _cost(picks: Any, predicted: Array, origin: float, scale: float, fading: bool) -> float:
    _, time, weight = picks
    total = 0.0
    for index in range(len(time)):
        residual = weight[index] * (time[index] - origin - predicted[index])
        total += _penalty(residual, scale, fading)[0]
    return total


@kernel
def _try(tables: Any, picks: Any, trial: Array, work: Array) -> float:
    """Give a trial (point, origin) its median origin time, and return its absolute misfit."""
    rays, time, _ = picks
    _predict(tables, rays, trial[0], trial[1], trial[2], work[0])
    for index in range(len(rays)):
        work[1, index] = time[index] - work[0, index]
    trial[3] = _ranked(work[1], len(rays) // 2)
    return _cost(picks, work[0], trial[3], 0.0, False)


@kernel
def _solve(normal: Array, damping: float, held_depth: float, step: Array) -> None:
    """One damped step from the augmented normal equations; its depth is given, unless NaN."""
    system = normal.copy()
    size = (normal[0, 0] + normal[1, 1] + normal[2, 2]) / 3 + 1e-300
    for axis in range(3):
        system[axis, axis] += damping * size
    if not math.isnan(held_depth):
        system[0, 0], system[0, 1], system[0, 2], system[0, 3] = 1.0, 0.0, 0.0, 0.0
        system[0, 4] = held_depth
    for pivot in range(_UNKNOWNS):
        for row in range(_UNKNOWNS):
            if row != pivot:
                factor = system[row, pivot] / system[pivot, pivot]
                for column in range(_UNKNOWNS + 1):
                    system[row, column] -= factor * system[pivot, column]
    for row in range(_UNKNOWNS):
        step[row] = system[row, _UNKNOWNS] / system[row, row]


@kernel
def _descend(
    tables: Any, picks: Any, box: Array, best: Array, scale: float, norm: Any, work: Array
) -> float:
    """Move (point, origin) downhill inside the box by Levenberg-Marquardt steps; give its cost.

    `norm` is whether large residuals fade, and the gain at which to stop.
    """
    (rays, time, weight), (fading, enough) = picks, norm
    predicted, slopes = work[0], work[2:]
    normal, step, trial, row = np.empty((4, 5)), np.empty(4), np.empty(4), np.ones(5)
    _predict(tables, rays, best[0], best[1], best[2], predicted)
    cost, damping = _cost(picks, predicted, best[3], scale, fading), 1e-3
    for _ in range(_MOST_STEPS):
        _slopes(tables, rays, best, slopes, work[1])
        normal[:] = 0.0
        for index in range(len(rays)):
            row[0], row[1], row[2] = slopes[0, index], slopes[1, index], slopes[2, index]
            row[4] = time[index] - best[3] - predicted[index]
            share = weight[index] ** 2 * _penalty(weight[index] * row[4], scale, fading)[1]
            for a in range(_UNKNOWNS):
                for b in range(_UNKNOWNS + 1):
                    normal[a, b] += share * row[a] * row[b]
        lower = cost
        while lower >= cost and damping < 1e3:
            _solve(normal, damping, np.nan, step)
            if not box[0, 0] <= best[0] + step[0] <= box[1, 0]:
                _solve(normal, damping, box[int(step[0] > 0), 0] - best[0], step)
            step[1] /= KM_PER_DEGREE
            step[2] /= KM_PER_DEGREE * math.cos(RADIAN * best[1])
            for axis in range(3):
                trial[axis] = min(max(best[axis] + step[axis], box[0, axis]), box[1, axis])
            trial[3] = best[3] + step[3]
            lower = cost
            if math.isfinite(step[0] + step[1] + step[2] + step[3]):
                _predict(tables, rays, trial[0], trial[1], trial[2], predicted)
                lower = _cost(picks, predicted, trial[3], scale, fading)
            damping *= 0.2 if lower < cost else 8.0
        if lower >= cost:
            break
        gain, cost = 1 - lower / cost, lower
        for axis in range(_UNKNOWNS):
            best[axis] = trial[axis]
        if gain < enough:
            break
    return cost


@kernel
def _scatter(tables: Any, picks: Any, best: Array, work: Array) -> float:
    """A robust standard deviation of the weighted residuals, and no less than a model can fit."""
    rays, time, weight = picks
    count = len(rays)
    _predict(tables, rays, best[0], best[1], best[2], work[0])
    for index in range(count):
        work[1, index] = abs(weight[index] * (time[index] - best[3] - work[0, index]))
    # A fit can zero as many residuals as it has unknowns, so those say nothing of the noise.
    spread = _ranked(work[1], min((count + _UNKNOWNS) // 2, count - 1))
    return math.hypot(_MAD_TO_SIGMA * spread, _least_error(work[0], weight))


@kernel
def _steady_scatter(tables: Any, picks: Any, best: Array, work: Array) -> float:
    """The same from all residuals but the outliers'. A median of a few would jump about."""
    _, time, weight = picks
    scale, floor = _scatter(tables, picks, best, work), _least_error(work[0], weight)
    for _ in range(2):
        total, count = scale**2, 1.0
        for index in range(len(time)):
            size = abs(weight[index] * (time[index] - best[3] - work[0, index]))
            share = min(max(OUTLIER + 1 - size / scale, 0.0) / 2, 1.0)
            total, count = total + share * size**2, count + share
        scale = math.hypot(math.sqrt(total / max(count - _UNKNOWNS, 1.0)), floor)
    return scale


@inlined
def _least_error(predicted: Array, weight: Array) -> float:
    total = 0.0
    for index in range(len(weight)):
        total += weight[index] * (0.002 * predicted[index] + 1e-6)
    return total / len(weight)


@kernel
def _starts(tables: Any, picks: Any, box: Array, work: Array) -> Array:
    """The best node at each depth of a grid over the box, whose levels crowd near the top."""
    starts, trial = np.empty((_NODES_DOWN, 4)), np.empty(4)
    for level in range(_NODES_DOWN):
        trial[0] = box[0, 0] + (box[1, 0] - box[0, 0]) * ((level + 0.7) / _NODES_DOWN) ** 2
        least = np.inf
        for node in range(_NODES_ACROSS**2):
            for axis, index in ((1, node // _NODES_ACROSS), (2, node % _NODES_ACROSS)):
                share = (index + 0.5) / _NODES_ACROSS
                trial[axis] = box[0, axis] + share * (box[1, axis] - box[0, axis])
            cost = _try(tables, picks, trial, work)
            if cost < least:
                least = cost
                for axis in range(_UNKNOWNS):
                    starts[level, axis] = trial[axis]
    return starts


@kernel
def _surprise(picks: Any, predicted: Array, origin: float, scale: float) -> float:
    """Minus the log likelihood of a location, if most picks follow Student's t and a few are wild.

    Unlike any norm it does not grow with the size of a blunder, so it can choose between minima.
    """
    _, time, weight = picks
    wild = _BLUNDERS / (2 * np.ptp(time) + 1e-6)
    # Four picks would fit with any small sigma, so they earn nothing by it.
    least, telling = np.inf, _UNKNOWNS / len(time)
    for rung in range(-2, 3):
        total = 0.0
        for index in range(len(time)):
            sigma = math.hypot(scale * 1.7**rung / weight[index], _USUAL * predicted[index])
            size = (time[index] - origin - predicted[index]) / sigma
            total -= math.log((wild + 0.35 / sigma / (1 + size * size / 3) ** 2) * sigma**telling)
        least = min(least, total)
    return least


@kernel
def _settle(tables: Any, picks: Any, box: Array, best: Array, work: Array) -> float:
    """Descend while the scatter falls, so that outliers fade by degrees; give the surprise."""
    scale = _scatter(tables, picks, best, work)
    for _ in range(8):
        _descend(tables, picks, box, best, scale, (True, _ROUGH), work)
        before, scale = scale, _scatter(tables, picks, best, work)
        if scale > 0.8 * before:
            break
    return _surprise(picks, work[0], best[3], scale)


@kernel
def _least_absolute(
    tables: Any, picks: Any, box: Array, trials: Array, rounding: float, work: Array
) -> Array:
    """The best of the minima of the absolute misfit that these starts lead to."""
    best, least = trials[0], np.inf
    for trial in trials:
        _try(tables, picks, trial, work)
        rounding = rounding or _least_error(work[0], picks[2])
        cost = _descend(tables, picks, box, trial, rounding, (False, _ROUGH), work)
        if cost < least:
            best, least = trial, cost
    return best


@kernel
def _likeliest(tables: Any, picks: Any, box: Array, work: Array) -> Array:
    """A location from nothing.

    A few wrong picks at far stations can outweigh all the rest in the absolute misfit, so the
    places beneath the first arrivals are tried too.
    """
    best = _least_absolute(tables, picks, box, _starts(tables, picks, box, work), 0.0, work)
    least = _settle(tables, picks, box, best, work)
    rays, time, _ = picks
    last = -np.inf
    for _ in range(_EARLIEST):
        first = -1
        for index in range(len(time)):
            if time[index] > last and (first < 0 or time[index] < time[first]):
                first = index
        if first < 0:
            break
        last, trial, station = time[first], best.copy(), tables[0][rays[first] >> 1]
        trial[0] = box[0, 0] + 0.15 * (box[1, 0] - box[0, 0])
        trial[1], trial[2] = station[5], box[0, 2] + (station[6] - box[0, 2]) % 360
        if trial[2] > box[1, 2] or not box[0, 1] <= trial[1] <= box[1, 1]:
            continue
        _try(tables, picks, trial, work)
        surprise = _settle(tables, picks, box, trial, work)
        if surprise < least:
            best, least = trial, surprise
    return best


@kernel
def locate(
    tables: Any, picks: Any, box: Array, guess: Array, most_scatter: float
) -> tuple[Array, float, float]:
    """One event's (point, origin time), its residuals' scatter, and its `_surprise`.

    `picks` holds the rays, times and weights. Without a `guess` (NaN) a grid is searched first.
    """
    rays, time, weight = picks
    work, best = np.empty((5, len(rays))), np.empty(4)
    if math.isnan(guess[0]):
        best = _likeliest(tables, picks, box, work)
    else:
        for axis in range(3):
            best[axis] = min(max(guess[axis], box[0, axis]), box[1, axis])
        _try(tables, picks, best, work)
        _settle(tables, picks, box, best, work)

    # Interfaces make false minima above and below the true one. Blunders must not choose.
    scale = _scatter(tables, picks, best, work)
    sound, trials = weight.copy(), np.empty((_RESTARTS + 1, 4))
    for index in range(len(rays)):
        sigma = math.hypot(scale / weight[index], _USUAL * work[0, index])
        if abs(time[index] - best[3] - work[0, index]) > OUTLIER * sigma:
            sound[index] = 0.0
    height = box[1, 0] - box[0, 0]
    reach = min(max(2 * (best[0] - box[0, 0]), 0.3 * height), height)
    for attempt, trial in enumerate(trials):
        for axis in range(_UNKNOWNS):
            trial[axis] = best[axis]
        if attempt:
            trial[0] = box[0, 0] + (attempt - 0.5) / _RESTARTS * reach
    best = _least_absolute(tables, (rays, time, sound), box, trials, FADE * scale, work)

    for _ in range(2):
        scale = min(_steady_scatter(tables, picks, best, work), most_scatter)
        _descend(tables, picks, box, best, scale, (True, _FINE), work)
    _predict(tables, rays, best[0], best[1], best[2], work[0])
    return best, scale, _surprise(picks, work[0], best[3], scale)


@kernel
def held(tables: Any, picks: Any, known: Array) -> tuple[Array, float, float]:
    """As `locate`, for an event whose point is known, and perhaps its origin time."""
    rays, time, weight = picks
    work, best = np.empty((2, len(rays))), known.copy()
    _try(tables, picks, best, work)
    if not math.isnan(known[3]):
        best[3] = known[3]
    for index in range(len(rays)):
        work[1, index] = abs(weight[index] * (time[index] - best[3] - work[0, index]))
    spread = _MAD_TO_SIGMA * _ranked(work[1], len(rays) // 2)
    scale = math.hypot(spread, _least_error(work[0], weight))
    for _ in range(8 * math.isnan(known[3])):
        pull, total = 0.0, 0.0
        for index in range(len(rays)):
            residual = time[index] - best[3] - work[0, index]
            share = weight[index] ** 2 * _penalty(weight[index] * residual, scale, True)[1]
            pull, total = pull + share * residual, total + share
        best[3] += pull / total
    return best, scale, 0.0
