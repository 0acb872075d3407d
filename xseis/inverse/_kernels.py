"""The random walk inside Voronoi cells, which is most of the neighbourhood algorithm's work.

A point can bound a cell, where the walker stands, only if it lies within twice the walker's
distance of the cell's own point. That leaves about a tenth of them, the `rivals`.
"""

import numpy as np

from xseis.core import Array
from xseis.core._jit import finite_kernel

TINY = np.float32(1e-30)
#: Growth, in squared distance, of the sphere from which rivals are drawn.
GROWTH = 1.4


@finite_kernel
def _squared_distances(points: Array, count: int, to: Array, out: Array) -> None:
    for j in range(count):
        out[j] = 0
    for axis in range(len(points)):
        row, centre = points[axis], to[axis]
        for j in range(count):
            out[j] += (row[j] - centre) * (row[j] - centre)


@finite_kernel
def _enlist(
    points: Array,
    distance: Array,
    inner: float,
    outer: float,
    rivals: Array,
    known: int,
    found: Array,
) -> int:
    """Append the points with inner < distance <= outer to the rivals; return their new number."""
    count = 0
    for j in range(len(distance)):
        found[count] = j
        count += (inner < distance[j]) & (distance[j] <= outer)
    for axis in range(len(points)):
        source, target = points[axis], rivals[axis, known:]
        for j in range(count):
            target[j] = source[found[j]]
    return known + count


@finite_kernel
def _move_and_look(
    lead: Array,
    moved_along: Array,
    old: np.float32,
    move: np.float32,
    along: Array,
    new: np.float32,
) -> tuple[float, float]:
    """Update `lead` for the last move, and find how far the cell reaches along the next axis.

    `lead` is how much nearer the walker is to the cell's own point, at `old` and `new` on the two
    axes, than to each rival, in squared distance. The reach is backwards and forwards, up to 1.
    """
    # Floats of one sign are ordered like their bits, and integer maxima vectorise.
    forwards, backwards = np.int32(0), np.uint32(0)
    for j in range(len(lead)):
        lead[j] = max(lead[j] - (move + move) * (moved_along[j] - old), TINY)
        closing = np.float32((along[j] - new) / lead[j])
        forwards = max(forwards, closing.view(np.int32))
        backwards = max(backwards, closing.view(np.uint32))
    back, ahead = np.uint32(backwards).view(np.float32), np.int32(forwards).view(np.float32)
    return 0.5 / min(float(back), -0.5), 0.5 / max(float(ahead), 0.5)


@finite_kernel
def walk(points: Array, count: int, cells: Array, draws: Array, rising: int) -> None:
    """Append one point for each row of `draws`, shared out among the cells of the first `count`.

    `points` is (axis, point) in the unit cube. Each new point is one sweep of a Gibbs sampler, in
    which the first `rising` coordinates stay in rising order.
    """
    axes = len(points)
    distance, lead = np.empty(count, np.float32), np.empty(count, np.float32)
    rivals, found = np.empty((axes, count), np.float32), np.empty(count + 1, np.uint32)
    centre, here = np.empty(axes, np.float32), np.empty(axes, np.float32)
    cell, known, last_axis, move = -1, 0, 0, np.float32(0)
    wanted, radius, strayed, farthest = 0.0, 0.0, 0.0, 0.0
    for sample in range(len(draws)):
        if cells[sample * len(cells) // len(draws)] != cell:
            cell = cells[sample * len(cells) // len(draws)]
            for axis in range(axes):
                here[axis] = centre[axis] = points[axis, cell]
            _squared_distances(points, count, centre, distance)
            # The last cell's size is the best guess at this one's.
            wanted = max(4 * farthest, 1e-8)
            known, move, radius, strayed, farthest = 0, np.float32(0), 0.0, 0.0, 0.0
        for axis in range(axes):
            elsewhere = strayed - (here[axis] - centre[axis]) ** 2
            while True:
                if wanted > radius:
                    before, known = (
                        known,
                        _enlist(points, distance, radius, wanted, rivals, known, found),
                    )
                    radius = wanted
                    if known > before:
                        _squared_distances(rivals, known, here, lead)
                        for j in range(known):
                            lead[j] -= strayed
                        move = np.float32(0)
                back, ahead = _move_and_look(
                    lead[:known],
                    rivals[last_axis],
                    centre[last_axis],
                    move,
                    rivals[axis],
                    centre[axis],
                )
                move = np.float32(0)
                low = max(here[axis - 1] if 0 < axis < rising else 0.0, here[axis] + back)
                high = min(here[axis + 1] if axis + 1 < rising else 1.0, here[axis] + ahead)
                position = np.float32(low + draws[sample, axis] * (high - low))
                if 4 * (elsewhere + (position - centre[axis]) ** 2) <= radius:
                    break
                wanted = radius * (GROWTH if known > axes else 8)
            strayed = elsewhere + (position - centre[axis]) ** 2
            last_axis, move, farthest = axis, position - here[axis], max(farthest, strayed)
            here[axis] = points[axis, count + sample] = position
