"""Travel times from tables, and the search for one hypocentre.

A point is (depth, latitude, longitude), and a `box` holds the least and the greatest point.
`tables` is `TimeTables.arrays`. A pick's `ray` is twice its station's index, plus one for S.
"""

import math
from typing import Any

import numpy as np

from xseis.core import EARTH_RADIUS, KM_PER_DEGREE, Array, inlined, kernel

RADIAN = math.pi / 180
#: Standard deviations at which a residual's weight has halved, as under Student's t with three
#: degrees of freedom; and beyond which it is an outlier, and has none.
FADE, OUTLIER = 1.53, 3.5
_MAD_TO_SIGMA = 1.4826
_UNKNOWNS = 4
_NODES_ACROSS, _NODES_DOWN = 11, 6
_RESTARTS = 6
_MOST_STEPS = 40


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


@kernel
def _predict(
    tables: Any, rays: Array, depth: float, latitude: float, longitude: float, out: Array
) -> None:
    """The time along each ray from one point."""
    stations, radial, radial_frame, lateral, frame, table_of = tables
    ring = math.cos(RADIAN * latitude)
    x, y = ring * math.cos(RADIAN * longitude), ring * math.sin(RADIAN * longitude)
    z, radius = math.sin(RADIAN * latitude), EARTH_RADIUS - depth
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
    tables: Any, picks: Any, box: Array, best: Array, scale: float, fading: bool, work: Array
) -> float:
    """Move (point, origin) downhill inside the box by Levenberg-Marquardt steps; give its cost."""
    rays, time, weight = picks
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
        if gain < (1e-7 if fading else 1e-3):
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
def locate(
    tables: Any, picks: Any, box: Array, guess: Array, most_scatter: float
) -> tuple[Array, float, float]:
    """One event's (point, origin time), its residuals' scatter, and its absolute misfit.

    `picks` holds the rays, times and weights. Without a `guess` (NaN) a grid is searched first.
    """
    work = np.empty((5, len(picks[0])))
    best, least = np.empty(4), np.inf
    trials = _starts(tables, picks, box, work) if math.isnan(guess[0]) else np.empty((1, 4))
    if not math.isnan(guess[0]):
        for axis in range(3):
            trials[0, axis] = min(max(guess[axis], box[0, axis]), box[1, axis])
    rounding = 0.0
    for attempt in range(len(trials) + _RESTARTS):
        if attempt < len(trials):
            trial = trials[attempt]
        else:  # interfaces make false minima above and below the true one
            trial, share = best.copy(), (attempt - len(trials) + 0.5) / _RESTARTS
            reach = min(max(2 * (best[0] - box[0, 0]), 0.3 * np.ptp(box[:, 0])), np.ptp(box[:, 0]))
            trial[0] = box[0, 0] + share * reach
        _try(tables, picks, trial, work)
        rounding = rounding or _least_error(work[0], picks[2])
        cost = _descend(tables, picks, box, trial, rounding, False, work)
        if cost < least:
            best, least = trial, cost
    scale = 0.0
    for _ in range(2):
        scale = min(_scatter(tables, picks, best, work), most_scatter)
        _descend(tables, picks, box, best, scale, True, work)
    _predict(tables, picks[0], best[0], best[1], best[2], work[0])
    return best, scale, _cost(picks, work[0], best[3], 0.0, False)
