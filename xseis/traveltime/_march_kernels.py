"""Fast marching on a spherical grid.

The time is factored as T = τ·D, with D the straight distance from the source (Treister & Haber
2016). τ, a mean slowness, is smooth at the source, so second-order differences keep their order.

Narrow buckets of time stand in for the heap. A bucket's nodes are fixed together, save those that
must wait for an earlier neighbour, and all their neighbours are then solved in one vectorised loop.

A `frame` holds the grid's first node and its steps, in (km, degrees, degrees).
"""

import math
from typing import Any

import numpy as np

from xseis.core import EARTH_RADIUS, Array, inlined, kernel

Triple = tuple[float, float, float]

RADIAN = math.pi / 180
#: `lead` is greater for an earlier node: the bits of its time in single precision, counted down
#: from `_FIXED`. That is added once the node is fixed. It is 0 on the border and 1 until reached.
_NODE = np.dtype([("factor", "f8"), ("slowness", "f4"), ("lead", "u4")], align=True)
_FIXED = 2**31
#: Buckets in the least time across a cell, and the most in all.
_BUCKETS, _LONGEST_RING = 16, 2**20
#: Nodes that are updated together, and where each row of their workspace starts. With these
#: fixed, the compiler tells the rows apart. Each axis has its own rows from `_SLOPE` on.
_BATCH = 200
_SLOWNESS, _RISE, _DISTANCE, _ROOT = range(0, 4 * _BATCH, _BATCH)
_SLOPE, _PER_KM, _ORDER, _NEAR, _FAR, _BEFORE, _AFTER = range(4 * _BATCH, 11 * _BATCH, _BATCH)
_AXIS = 7 * _BATCH


@inlined
def _place(node: Any, layout: Any) -> tuple[Any, Any, Any]:
    """A node's index along each axis. Products are quicker than whole quotients."""
    plane, row = layout[4], layout[5]
    k = np.uint32((node + 0.5) * (1 / plane))
    j = np.uint32((node - k * plane + 0.5) * (1 / row))
    return k, j, np.uint32(node - k * plane - j * row)


@inlined
def _distance(rise: float, haversine: float, source_radius: float) -> float:
    return math.sqrt(rise * rise + 4 * (source_radius + rise) * source_radius * haversine)


@inlined
def _fetch(nodes: Array, waiting: Array, count: int, layout: Any, work: Array) -> None:
    """Copy what some nodes' times depend on into rows, with no branch to mispredict.

    The first axis's slope holds the haversine. `_ORDER` is that of the difference, with the sign of
    the side from which the front comes, or 0 if it comes from neither.
    """
    down, north, east, strides, _, _, _ = layout
    for n in range(count):
        k, j, i = _place(waiting[n], layout)
        work[_SLOWNESS + n], work[_RISE + n] = nodes[waiting[n]].slowness, down[k, 0]
        work[_SLOPE + n] = north[j, 0] + north[j, 2] * east[i, 1]
        work[_SLOPE + _AXIS + n] = north[j, 1] - north[j, 3] * east[i, 0]
        work[_SLOPE + 2 * _AXIS + n] = east[i, 2]
        work[_PER_KM + n], work[_PER_KM + _AXIS + n] = down[k, 1], down[k, 2]
        work[_PER_KM + 2 * _AXIS + n] = down[k, 3] * north[j, 4]
    for axis in range(3):
        stride = strides[axis]
        for n in range(count if stride else 0):
            before, after = nodes[waiting[n] - stride], nodes[waiting[n] + stride]
            lead, side = max(before.lead, after.lead), 2 * (after.lead > before.lead) - 1
            step, at = np.uint64(side) * stride, axis * _AXIS + n
            near, far = nodes[waiting[n] + step], nodes[waiting[n] + step + step]
            work[_NEAR + at], work[_FAR + at] = near.factor, far.factor
            work[_BEFORE + at], work[_AFTER + at] = before.slowness, after.slowness
            work[_ORDER + at] = side * (lead >= _FIXED) * (1 + (far.lead >= lead))


@inlined
def _upwind(work: Array, at: int, distance: float, slope: float, own: float) -> tuple[float, float]:
    """a and b, for which the time's upwind derivative along one axis is aτ - b."""
    order, near, far = work[_ORDER + at], work[_NEAR + at], work[_FAR + at]
    reach, before, after = distance * work[_PER_KM + at], work[_BEFORE + at], work[_AFTER + at]
    # Within half a cell of T's minimum along this axis no neighbour is earlier, yet T has a
    # slope. That matters near the source, where τ varies half as fast as the slowness.
    change = (after if after > 0 else own) - (before if before > 0 else own)
    level = abs(slope + (0.25 if before * after > 0 else 0.5) * reach * change * (1 / own))
    level = level if level * reach < 0.6 else 0.0
    second = abs(order) > 1
    a = reach * (1.5 if second else 1.0) - (slope if order > 0 else -slope)
    b = reach * (2 * near - 0.5 * far if second else near)
    return (a if order != 0 else level), (b if order != 0 else 0.0)


@inlined
def _root(a: Triple, b: Triple, slowness: float) -> float:
    """The τ for which the terms aτ - b have the squared sum slowness²; NaN if one is negative."""
    squares = a[0] * a[0] + a[1] * a[1] + a[2] * a[2]
    x, y, z = a[0] * b[1] - a[1] * b[0], a[0] * b[2] - a[2] * b[0], a[1] * b[2] - a[2] * b[1]
    room = squares * slowness * slowness - (x * x + y * y + z * z)
    root = (a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + np.sqrt(room)) / squares
    valid = (a[0] * root >= b[0]) & (a[1] * root >= b[1]) & (a[2] * root >= b[2])
    return root if valid else np.nan


@inlined
def _solve(work: Array, count: int, source_radius: float) -> None:
    """Each fetched node's D and τ. a and b take the places of its neighbours' τ."""
    for n in range((count + 3) & -4):  # whole vectors
        rise, haversine, own = work[_RISE + n], work[_SLOPE + n], work[_SLOWNESS + n]
        distance = _distance(rise, haversine, source_radius)
        scale, north, east = 1 / distance, _AXIS + n, 2 * _AXIS + n
        az, bz = _upwind(work, n, distance, -scale * (rise + 2 * source_radius * haversine), own)
        scale *= source_radius
        ay, by = _upwind(work, north, distance, 2 * scale * work[_SLOPE + north], own)
        ax, bx = _upwind(work, east, distance, scale * work[_SLOPE + east], own)
        work[_NEAR + n], work[_NEAR + north], work[_NEAR + east] = az, ay, ax
        work[_FAR + n], work[_FAR + north], work[_FAR + east] = bz, by, bx
        work[_DISTANCE + n], work[_ROOT + n] = distance, _root((az, ay, ax), (bz, by, bx), own)


@kernel
def _root_of_fewer(work: Array, n: int, otherwise: float) -> float:
    """`_root` without the latest term, or the two latest."""
    az, ay, ax = work[_NEAR + n], work[_NEAR + _AXIS + n], work[_NEAR + 2 * _AXIS + n]
    bz, by, bx = work[_FAR + n], work[_FAR + _AXIS + n], work[_FAR + 2 * _AXIS + n]
    for _ in range(2):
        z = bz / az if az > 0 else -1.0
        y = by / ay if ay > 0 else -1.0
        x = bx / ax if ax > 0 else -1.0
        if z >= max(y, x):
            az = bz = 0.0
        elif y >= x:
            ay = by = 0.0
        else:
            ax = bx = 0.0
        root = _root((az, ay, ax), (bz, by, bx), work[_SLOWNESS + n])
        if root >= 0:
            return root
    return otherwise


@inlined
def _layout(shape: tuple[int, int, int], pad: Any, frame: Array, source: Array) -> Any:
    """Along each axis of the padded grid: its parts of D and of D's slopes, and the nodes in a km.

    A km along an axis of one node holds infinitely many, which leaves that axis out.
    """
    down, north, east = np.empty((shape[0], 4)), np.empty((shape[1], 5)), np.empty((shape[2], 3))
    plane, row, strides = shape[1] * shape[2], shape[2], np.empty(3, np.uint64)
    strides[0], strides[1], strides[2] = plane * (pad[0] > 0), row * (pad[1] > 0), pad[2] > 0
    for k in range(shape[0]):
        depth = frame[0, 0] + (k - pad[0]) * frame[1, 0]
        down[k, 0] = source[0] - depth
        for axis in range(3):
            km = RADIAN * (EARTH_RADIUS - depth) if axis else 1.0
            down[k, 1 + axis] = 1 / (km * frame[1, axis]) if pad[axis] else np.inf
    ring = math.cos(RADIAN * source[1])
    for j in range(shape[1]):
        latitude = RADIAN * (frame[0, 1] + (j - pad[1]) * frame[1, 1])
        apart = latitude - RADIAN * source[1]
        north[j, 0], north[j, 1] = math.sin(apart / 2) ** 2, math.sin(apart) / 2
        north[j, 2], north[j, 3] = math.cos(latitude), math.sin(latitude) * ring
        north[j, 4] = 1 / north[j, 2]
    for i in range(shape[2]):
        apart = RADIAN * (frame[0, 2] + (i - pad[2]) * frame[1, 2] - source[2])
        east[i, 0] = math.sin(apart / 2) ** 2
        east[i, 1], east[i, 2] = east[i, 0] * ring, math.sin(apart) * ring
    return down, north, east, strides, plane, row, EARTH_RADIUS - source[0]


@inlined
def _lead(time: float) -> Any:
    return np.uint32(_FIXED - 1 - np.float32(abs(time)).view(np.uint32))


@inlined
def _seed(nodes: Array, corner: int, layout: Any, frame: Array, source: Array, seeds: Array) -> int:
    """Fix the corners of the source's cell, by the time along a straight line; and count them."""
    shares, strides, count = np.empty(8), layout[3], 1
    seeds[0], shares[0] = corner, 1.0
    for axis in range(3):
        if strides[axis]:
            cells = len(layout[0] if axis == 0 else layout[1] if axis == 1 else layout[2]) - 5
            index = min(max((source[axis] - frame[0, axis]) / frame[1, axis], 0.0), cells)
            low = min(int(index), cells - 1)
            for n in range(count):
                seeds[n] += np.uint64(low) * strides[axis]
                seeds[count + n] = seeds[n] + strides[axis]
                shares[count + n] = shares[n] * (index - low)
                shares[n] -= shares[count + n]
            count *= 2
    at_source = 0.0
    for n in range(count):
        at_source += shares[n] * nodes[seeds[n]].slowness
    for n in range(count):
        node, (k, j, i) = nodes[seeds[n]], _place(seeds[n], layout)
        node.factor = 0.5 * (at_source + node.slowness)
        haversine = layout[1][j, 0] + layout[1][j, 2] * layout[2][i, 1]
        node.lead = _lead(node.factor * _distance(layout[0][k, 0], haversine, layout[6]))
    return count


@inlined
def _is_first(nodes: Array, index: Any, strides: Array) -> bool:
    """Whether no open neighbour is earlier. As signed numbers, fixed leads are negative."""
    most = np.int32(0)
    for axis in range(3):
        before, after = nodes[index - strides[axis]], nodes[index + strides[axis]]
        most = max(most, max(np.int32(before.lead), np.int32(after.lead)))
    return most <= nodes[index].lead


@kernel
def _spread(nodes: Array, fixed: Array, taken: int, layout: Any, bounds: Any, queue: Any) -> None:
    """Fix all nodes, from the first `taken`. The `queue` is (buckets a second, buckets in a ring).

    `bounds` are the least and the greatest slowness. A bucket is a chain of (node, lead, next)
    links. A node whose time falls is entered again, and its old link is known by its lead.
    """
    rate, ring = queue
    work, waiting = np.zeros(_SLOPE + 3 * _AXIS), np.zeros(_BATCH, np.uint32)
    first, links = np.zeros(ring, np.uint32), np.empty((3 * len(nodes), 3), np.uint32)
    now, queued, spare, fresh, mask = 0, 0, np.uint32(0), np.uint32(1), np.uint64(ring - 1)
    strides = layout[3]
    while taken:
        for n in range(taken):
            nodes[fixed[n]].lead += _FIXED
        count = 0
        for axis in range(3):
            for n in range(taken if strides[axis] else 0):
                for neighbour in (fixed[n] - strides[axis], fixed[n] + strides[axis]):
                    waiting[np.uint64(count)] = neighbour
                    count += int(np.int32(nodes[neighbour].lead) > 0)
        _fetch(nodes, waiting, count, layout, work)
        _solve(work, count, layout[6])
        for n in range(count):
            node, root = nodes[waiting[n]], work[_ROOT + n]
            if math.isnan(root):
                root = _root_of_fewer(work, n, bounds[1])
            # Differences can overshoot beside a source in flat cells of sharp contrast.
            root = max(root, bounds[0])
            time = root * work[_DISTANCE + n]
            lead = _lead(time)
            if not (lead > node.lead and root < node.factor):  # its place in the queue holds
                node.factor = min(node.factor, root)
                continue
            node.factor, node.lead, link = root, lead, spare
            if link:
                spare = links[link, 2]
            else:
                link, fresh = fresh, np.uint32(fresh + 1)
            bucket = np.uint64(min(max(int(time * rate), now), now + ring - 1)) & mask
            links[link, 0], links[link, 1], links[link, 2] = waiting[n], lead, first[bucket]
            first[bucket] = link
            queued += 1
        taken = 0
        while queued and not taken:
            bucket, later = np.uint64(now) & mask, np.uint64(now + 1) & mask
            while first[bucket] and taken < _BATCH // 6:
                link = first[bucket]
                index, first[bucket] = links[link, 0], links[link, 2]
                if links[link, 1] == nodes[index].lead:
                    if not _is_first(nodes, index, strides):
                        links[link, 2], first[later] = first[later], link
                        continue
                    fixed[np.uint64(taken)] = index
                    taken += 1
                links[link, 2], spare = spare, link
                queued -= 1
            now += not taken


@kernel
def march(velocity: Array, frame: Array, source: Array) -> Array:
    """τ at every node. Two layers of border nodes spare the inner loops any check of bounds."""
    nz, ny, nx = velocity.shape
    pad = 2 * (nz > 1), 2 * (ny > 1), 2 * (nx > 1)
    shape = nz + 2 * pad[0], ny + 2 * pad[1], nx + 2 * pad[2]
    layout = _layout(shape, pad, frame, source)
    nodes = np.zeros(shape[0] * shape[1] * shape[2], _NODE)
    corner = (pad[0] * shape[1] + pad[1]) * shape[2] + pad[2]
    slowest, fastest = np.inf, 0.0
    for k in range(nz):
        for j in range(ny):
            for i in range(nx):
                node = nodes[np.uint64(corner + (k * shape[1] + j) * shape[2] + i)]
                speed = velocity[k, j, i]
                node.factor, node.slowness, node.lead = np.inf, 1 / speed, 1
                slowest, fastest = min(slowest, speed), max(fastest, speed)

    shortest, across = np.inf, 0.0
    for axis in range(3):
        if pad[axis]:
            km = (math.cos(RADIAN * source[1]) if axis == 2 else 1.0) / layout[0][0, 1 + axis]
            shortest, across = min(shortest, km), across + km
    # No time is queued further ahead than the ring is long.
    longest_wait, ring = 3 * across / slowest, 64
    while ring < min(longest_wait * _BUCKETS * fastest / shortest, _LONGEST_RING):
        ring *= 2
    rate = min(_BUCKETS * fastest / shortest, ring / longest_wait)
    fixed = np.empty(_BATCH, np.uint32)
    seeds = _seed(nodes, corner, layout, frame, source, fixed)
    _spread(nodes, fixed, seeds, layout, (1 / fastest, 1 / slowest), (rate, ring))

    factor = np.empty((nz, ny, nx))
    for k in range(nz):
        for j in range(ny):
            for i in range(nx):
                node = nodes[np.uint64(corner + (k * shape[1] + j) * shape[2] + i)]
                factor[k, j, i] = node.factor
    return factor
