"""Ray tracing and ray integrals on a spherical grid.

The time is T = τ·D: a mean slowness, or `factor`, times the straight distance from the source.
A `frame` holds the grid's first node and its steps, in (km, degrees, degrees).
"""

import math
from typing import Any

import numpy as np

from xseis.core import EARTH_RADIUS, Array, inlined, kernel

Triple = tuple[float, float, float]

RADIAN = math.pi / 180


@inlined
def _half_angle(degrees: float) -> tuple[float, float]:
    """The sine and cosine of half an angle. For a small one, series are as exact and quicker."""
    x = 0.5 * RADIAN * degrees
    if abs(x) > 0.1:
        return math.sin(x), math.cos(x)
    square = x * x
    sine = 1 + square * (-1 / 6 + square * (1 / 120 - square * (1 / 5040)))
    cosine = 1 + square * (-1 / 2 + square * (1 / 24 + square * (-1 / 720 + square * (1 / 40320))))
    return x * sine, cosine


@inlined
def _chord(point: Triple, origin: Any) -> tuple[float, Triple, Triple]:
    """D, its gradient (down, north, east), and the km in a unit of each coordinate.

    `origin` is the source, and the sine and cosine of its latitude.
    """
    source, source_height, source_ring = origin
    north, north_cosine = _half_angle(point[1] - source[1])
    east, east_cosine = _half_angle(point[2] - source[2])
    across, along = 2 * north * north_cosine, 1 - 2 * north * north
    ring = source_ring * along - source_height * across
    height = source_height * along + source_ring * across
    aside = source_ring * east * east
    haversine = north * north + ring * aside
    radius, source_radius = EARTH_RADIUS - point[0], EARTH_RADIUS - source[0]
    rise = radius - source_radius
    distance = math.sqrt(rise * rise + 4 * radius * source_radius * haversine)
    scale = 1 / max(distance, 1e-300)
    gradient = (
        -scale * (rise + 2 * source_radius * haversine),
        scale * source_radius * (across - 2 * height * aside),
        scale * source_radius * 2 * east * east_cosine * source_ring,
    )
    return distance, gradient, (1.0, RADIAN * radius, RADIAN * radius * ring)


@inlined
def _cell(frame: Array, axis: int, count: int, position: float) -> tuple[int, int, float]:
    """The nodes on either side of a position, and the share of the second."""
    index = min(max((position - frame[0, axis]) * (1 / frame[1, axis]), 0.0), count - 1.0)
    low = max(min(int(index), count - 2), 0)
    return low, min(low + 1, count - 1), index - low


@kernel
def _interpolate(values: Array, frame: Array, point: Triple) -> tuple[float, Triple]:
    """The trilinear value at a point, and its slope by each coordinate."""
    k, below, down = _cell(frame, 0, values.shape[0], point[0])
    j, beyond, north = _cell(frame, 1, values.shape[1], point[1])
    i, beside, east = _cell(frame, 2, values.shape[2], point[2])
    value, by_depth, by_north, by_east = 0.0, 0.0, 0.0, 0.0
    for level, share, sign in ((k, 1 - down, -1.0), (below, down, 1.0)):
        near_step = values[level, j, beside] - values[level, j, i]
        far_step = values[level, beyond, beside] - values[level, beyond, i]
        near = values[level, j, i] + east * near_step
        far = values[level, beyond, i] + east * far_step
        value += share * (near + north * (far - near))
        by_depth += sign * (near + north * (far - near))
        by_north += share * (far - near)
        by_east += share * (near_step + north * (far_step - near_step))
    return value, (by_depth / frame[1, 0], by_north / frame[1, 1], by_east / frame[1, 2])


@kernel
def _descend(
    factor: Array, frame: Array, origin: Any, start: Triple, at: Triple, step: float, bend: float
) -> tuple[Triple, float]:
    """A step from `start` down the gradient that the time has `at` a point; and D there."""
    distance, slope, km = _chord(at, origin)
    value, change = _interpolate(factor, frame, at)
    nz, ny, nx = factor.shape
    down = value * slope[0] + bend * distance * change[0] if nz > 1 else 0.0
    up_north = value * slope[1] + bend * distance * change[1] / km[1]
    up_east = value * slope[2] + bend * distance * change[2] / km[2]
    scale = step / max(math.sqrt(down**2 + up_north**2 + up_east**2), 1e-300)
    first, size = (frame[0, 0], frame[0, 1], frame[0, 2]), (frame[1, 0], frame[1, 1], frame[1, 2])
    return (
        min(max(start[0] - scale * down, first[0]), first[0] + (nz - 1) * size[0]),
        min(max(start[1] - scale * up_north / km[1], first[1]), first[1] + (ny - 1) * size[1]),
        min(max(start[2] - scale * up_east / km[2], first[2]), first[2] + (nx - 1) * size[2]),
    ), distance


@kernel
def trace(
    factor: Array, frame: Array, source: Array, receivers: Array, step: float, most_points: int
) -> tuple[Array, Array]:
    """Points from each receiver back to the source, and the index at which each ray starts."""
    points = np.empty((len(receivers) * (most_points + 1), 3))
    starts = np.empty(len(receivers) + 1, np.int64)
    used, latitude = 0, RADIAN * source[1]
    origin = (source[0], source[1], source[2]), math.sin(latitude), math.cos(latitude)
    for ray in range(len(receivers)):
        starts[ray] = used
        point = (receivers[ray, 0], receivers[ray, 1], receivers[ray, 2])
        for count in range(most_points):
            points[used, 0], points[used, 1], points[used, 2] = point
            used += 1
            # A ray that is caught in a dimple of the interpolated times heads straight home.
            bend = 1.0 if 2 * count < most_points else 0.0
            middle, distance = _descend(factor, frame, origin, point, point, step / 2, bend)
            if distance < 1.25 * step:
                break
            point, _ = _descend(factor, frame, origin, point, middle, step, bend)
        points[used, 0], points[used, 1], points[used, 2] = source[0], source[1], source[2]
        used += 1
    starts[-1] = used
    return points[:used].copy(), starts


@kernel
def integrate(
    velocity: Array, frame: Array, points: Array, first: Array, last: Array
) -> tuple[Array, Array, Array, Array]:
    """Times along rays, and the values, columns and row starts of their derivatives."""
    nz, ny, nx = velocity.shape
    room = 0
    for ray in range(len(first)):
        room += min(8 * (last[ray] - first[ray]), velocity.size)
    values, columns = np.empty(room), np.empty(room, np.int64)
    times, rows = np.empty(len(first)), np.empty(len(first) + 1, np.int64)
    entry = np.empty(velocity.size, np.int64)
    entry[:] = -1
    used = 0
    for ray in range(len(first)):
        rows[ray], times[ray] = used, 0.0
        for index in range(first[ray], last[ray] - 1):
            a, b = points[index], points[index + 1]
            middle = (0.5 * (a[0] + b[0]), 0.5 * (a[1] + b[1]), 0.5 * (a[2] + b[2]))
            across = (b[1] - a[1]) ** 2 + ((b[2] - a[2]) * math.cos(RADIAN * middle[1])) ** 2
            length = math.sqrt(
                (b[0] - a[0]) ** 2 + across * (RADIAN * (EARTH_RADIUS - middle[0])) ** 2
            )
            speed = _interpolate(velocity, frame, middle)[0]
            times[ray] += length / speed
            k0, k1, down = _cell(frame, 0, nz, middle[0])
            j0, j1, north = _cell(frame, 1, ny, middle[1])
            i0, i1, east = _cell(frame, 2, nx, middle[2])
            for k, share_z in ((k0, 1 - down), (k1, down)):
                for j, share_y in ((j0, 1 - north), (j1, north)):
                    for i, share_x in ((i0, 1 - east), (i1, east)):
                        share, node = share_z * share_y * share_x, (k * ny + j) * nx + i
                        if share * length == 0:
                            continue
                        if entry[node] < rows[ray]:
                            entry[node], columns[used], values[used] = used, node, 0.0
                            used += 1
                        values[entry[node]] -= share * length / (speed * speed)
    rows[-1] = used
    return times, values[:used].copy(), columns[:used].copy(), rows
