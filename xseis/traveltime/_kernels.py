"""Fast marching, ray tracing and ray integrals on a spherical grid.

The time is factored as T = τ·D, with D the straight distance from the source (Treister & Haber
2016). τ, a mean slowness, is smooth at the source, so second-order differences keep their order.

A `frame` holds the grid's first node and its steps, in (km, degrees, degrees).
"""

import math

import numpy as np

from xseis.core import EARTH_RADIUS, Array
from xseis.core._jit import inlined, kernel

Triple = tuple[float, float, float]

RADIAN = math.pi / 180
# A node's place in the heap, or one of these.
FAR, DONE = -1, -2


@inlined
def _north_terms(latitude: float, source: Array) -> tuple[float, float, float, float]:
    """The parts of the haversine and its slope that depend on latitude alone."""
    apart, source_ring = RADIAN * (latitude - source[1]), math.cos(RADIAN * source[1])
    return (
        math.sin(apart / 2) ** 2,
        math.sin(apart) / 2,
        math.cos(RADIAN * latitude),
        math.sin(RADIAN * latitude) * source_ring,
    )


@inlined
def _east_terms(longitude: float, source: Array) -> tuple[float, float, float]:
    apart, source_ring = RADIAN * (longitude - source[2]), math.cos(RADIAN * source[1])
    haversine = math.sin(apart / 2) ** 2
    return haversine, haversine * source_ring, math.sin(apart) * source_ring


@inlined
def _chord(depth: float, north: Array, east: Array, source: Array) -> tuple[float, Triple, Triple]:
    """D, its gradient (down, north, east), and the km in a unit of each coordinate."""
    radius, source_radius = EARTH_RADIUS - depth, EARTH_RADIUS - source[0]
    haversine = north[0] + north[2] * east[1]
    rise = radius - source_radius
    distance = math.sqrt(rise * rise + 4 * radius * source_radius * haversine)
    scale = 1 / max(distance, 1e-300)
    gradient = (
        -scale * (rise + 2 * source_radius * haversine),
        scale * 2 * source_radius * (north[1] - north[3] * east[0]),
        scale * source_radius * east[2],
    )
    return distance, gradient, (1.0, RADIAN * radius, RADIAN * radius * north[2])


@inlined
def _cell(frame: Array, axis: int, count: int, position: float) -> tuple[int, int, float]:
    """The nodes on either side of a position, and the share of the second."""
    index = min(max((position - frame[0, axis]) / frame[1, axis], 0.0), count - 1.0)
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


@inlined
def _lift(heap: Array, keys: Array, place: Array, slot: int, node: int, key: float) -> None:
    """Put a node in the heap, at `slot` or above it."""
    while slot > 0 and keys[(slot - 1) >> 1] > key:
        parent = (slot - 1) >> 1
        heap[slot], keys[slot] = heap[parent], keys[parent]
        place[heap[slot]] = slot
        slot = parent
    heap[slot], keys[slot], place[node] = node, key, slot


@inlined
def _remove_first(heap: Array, keys: Array, place: Array, size: int) -> None:
    """Close the gap at the top of a heap that now has `size` nodes, plus one at that index."""
    slot = 0
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        child += keys[child + 1] < keys[child]
        if child == size:
            break
        heap[slot], keys[slot] = heap[child], keys[child]
        place[heap[slot]] = slot
        slot = child
    _lift(heap, keys, place, slot, heap[size], keys[size])


@inlined
def _upwind(
    fields: tuple[Array, Array, Array, Array],
    node: int,
    axis: tuple[int, int, int],
    distance: float,
    slope: float,
    step: float,
) -> tuple[float, float]:
    """a and b, for which the time's upwind derivative along one axis is aτ - b."""
    (slowness, time, factor, place), (index, count, stride) = fields, axis
    side = -1 if index > 0 and place[node - stride] == DONE else 0
    after = index + 1 < count and place[node + stride] == DONE
    if after and (side == 0 or time[node + stride] < time[node - stride]):
        side = 1
    if count == 1:
        return 0.0, 0.0
    if side == 0:
        # Within half a cell of T's minimum along this axis no neighbour is earlier, yet T has a
        # slope. That matters near the source, where τ varies half as fast as the slowness.
        back, ahead = int(index > 0), int(index + 1 < count)
        change = slowness[node + ahead * stride] - slowness[node - back * stride]
        slope = abs(slope + 0.5 * distance * change / ((back + ahead) * step * slowness[node]))
        return (slope if slope * distance < 0.6 * step else 0.0), 0.0
    near, far, reach = node + side * stride, node + 2 * side * stride, distance / step
    if 0 <= index + 2 * side < count and place[far] == DONE and time[far] <= time[near]:
        return 1.5 * reach - side * slope, reach * (2 * factor[near] - 0.5 * factor[far])
    return reach - side * slope, reach * factor[near]


@inlined
def _solve(a: Triple, b: Triple, slowness: float) -> float:
    """The τ for which the positive terms aτ - b have the squared sum slowness²."""
    a0, a1, a2 = a
    b0, b1, b2 = b
    for _ in range(3):
        squares = a0 * a0 + a1 * a1 + a2 * a2
        crossed = (a0 * b1 - a1 * b0) ** 2 + (a0 * b2 - a2 * b0) ** 2 + (a1 * b2 - a2 * b1) ** 2
        room = squares * slowness * slowness - crossed
        root = (a0 * b0 + a1 * b1 + a2 * b2 + math.sqrt(max(room, 0.0))) / squares
        if room >= 0 and a0 * root >= b0 and a1 * root >= b1 and a2 * root >= b2:
            return root
        latest0 = b0 / a0 if a0 > 0 else -1.0
        latest1 = b1 / a1 if a1 > 0 else -1.0
        latest2 = b2 / a2 if a2 > 0 else -1.0
        if latest0 >= max(latest1, latest2):
            a0 = b0 = 0.0
        elif latest1 >= latest2:
            a1 = b1 = 0.0
        else:
            a2 = b2 = 0.0
    return np.inf


@kernel
def march(slowness: Array, frame: Array, source: Array) -> tuple[Array, Array]:
    """T and τ at every node."""
    nz, ny, nx = slowness.shape
    north, east = np.empty((ny, 4)), np.empty((nx, 3))
    for j in range(ny):
        terms = _north_terms(frame[0, 1] + j * frame[1, 1], source)
        north[j, 0], north[j, 1], north[j, 2], north[j, 3] = terms
    for i in range(nx):
        east[i, 0], east[i, 1], east[i, 2] = _east_terms(frame[0, 2] + i * frame[1, 2], source)

    total = slowness.size
    time, factor, keys = np.empty(total), np.empty(total), np.empty(total + 1)
    place, heap = np.empty(total, np.int32), np.empty(total + 1, np.int32)
    place[:] = FAR
    fields, size = (slowness.ravel(), time, factor, place), 0

    # The corners of the source's cell take the time along a straight line.
    at_source = _interpolate(slowness, frame, (source[0], source[1], source[2]))[0]
    k0, k1, _ = _cell(frame, 0, nz, source[0])
    j0, j1, _ = _cell(frame, 1, ny, source[1])
    i0, i1, _ = _cell(frame, 2, nx, source[2])
    for k in range(k0, k1 + 1):
        for j in range(j0, j1 + 1):
            for i in range(i0, i1 + 1):
                node = (k * ny + j) * nx + i
                distance = _chord(frame[0, 0] + k * frame[1, 0], north[j], east[i], source)[0]
                factor[node] = 0.5 * (at_source + slowness[k, j, i])
                time[node] = factor[node] * distance
                _lift(heap, keys, place, size, node, time[node])
                size += 1

    while size > 0:
        accepted = heap[0]
        size -= 1
        _remove_first(heap, keys, place, size)
        place[accepted] = DONE
        row, column = divmod(accepted, nx)
        level, row = divmod(row, ny)
        for dk, dj, di in ((0, 0, -1), (0, 0, 1), (0, -1, 0), (0, 1, 0), (-1, 0, 0), (1, 0, 0)):
            k, j, i = level + dk, row + dj, column + di
            node = (k * ny + j) * nx + i
            if not (0 <= k < nz and 0 <= j < ny and 0 <= i < nx) or place[node] == DONE:
                continue
            if k0 <= k <= k1 and j0 <= j <= j1 and i0 <= i <= i1:
                continue
            distance, slope, km = _chord(frame[0, 0] + k * frame[1, 0], north[j], east[i], source)
            steps = (frame[1, 0], frame[1, 1] * km[1], frame[1, 2] * km[2])
            az, bz = _upwind(fields, node, (k, nz, ny * nx), distance, slope[0], steps[0])
            ay, by = _upwind(fields, node, (j, ny, nx), distance, slope[1], steps[1])
            ax, bx = _upwind(fields, node, (i, nx, 1), distance, slope[2], steps[2])
            root = _solve((az, ay, ax), (bz, by, bx), slowness[k, j, i])
            slot = place[node]
            if slot == FAR:
                slot = size
                size += 1
            elif root >= factor[node]:
                continue
            factor[node], time[node] = root, root * distance
            _lift(heap, keys, place, slot, node, time[node])
    return time.reshape(slowness.shape), factor.reshape(slowness.shape)


@kernel
def _descend(
    factor: Array, frame: Array, source: Array, start: Triple, at: Triple, step: float, bend: float
) -> tuple[Triple, float]:
    """A step from `start` down the gradient that the time has `at` a point; and D there."""
    north, east = _north_terms(at[1], source), _east_terms(at[2], source)
    distance, slope, km = _chord(at[0], north, east, source)  # type: ignore[arg-type]
    value, change = _interpolate(factor, frame, at)
    nz, ny, nx = factor.shape
    down = value * slope[0] + bend * distance * change[0] if nz > 1 else 0.0
    up_north = value * slope[1] + bend * distance * change[1] / km[1]
    up_east = value * slope[2] + bend * distance * change[2] / km[2]
    scale = step / max(math.sqrt(down**2 + up_north**2 + up_east**2), 1e-300)
    first, size = frame[0], frame[1]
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
    used = 0
    for ray in range(len(receivers)):
        starts[ray] = used
        point = (receivers[ray, 0], receivers[ray, 1], receivers[ray, 2])
        for count in range(most_points):
            points[used, 0], points[used, 1], points[used, 2] = point
            used += 1
            # A ray that is caught in a dimple of the interpolated times heads straight home.
            bend = 1.0 if 2 * count < most_points else 0.0
            middle, distance = _descend(factor, frame, source, point, point, step / 2, bend)
            if distance < 1.25 * step:
                break
            point, _ = _descend(factor, frame, source, point, middle, step, bend)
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
