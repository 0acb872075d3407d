"""The random walk inside Voronoi cells, which is most of the neighbourhood algorithm's work."""

import numpy as np

from xseis.core import Array
from xseis.core._jit import finite_kernel

TINY = np.float32(1e-30)


@finite_kernel
def _squared_distances(points: Array, count: int, cell: int, out: Array) -> None:
    out[:count] = 0
    for axis in range(len(points)):
        row, centre = points[axis], points[axis, cell]
        for j in range(count):
            out[j] += (row[j] - centre) * (row[j] - centre)


@finite_kernel
def _move_and_look(
    lead: Array, count: int, cell: int, moved_along: Array, move: np.float32, along: Array
) -> tuple[float, float]:
    """Update `lead` for the last move, and find how far the cell reaches along the next axis.

    `lead` is how much nearer the walker is to the cell's own point than to each other point, in
    squared distance. The reach is returned as reciprocals, backwards and forwards.
    """
    old, new = moved_along[cell], along[cell]
    # Floats of one sign are ordered like their bits, and integer maxima vectorise.
    forwards, backwards = np.int32(0), np.uint32(0)
    for j in range(count):
        lead[j] = max(lead[j] - (move + move) * (moved_along[j] - old), TINY)
        closing = np.float32((along[j] - new) / lead[j])
        forwards = max(forwards, closing.view(np.int32))
        backwards = max(backwards, closing.view(np.uint32))
    back, ahead = np.uint32(backwards).view(np.float32), np.int32(forwards).view(np.float32)
    return 2 * min(float(back), 0.0), 2 * float(ahead)


@finite_kernel
def walk(points: Array, count: int, cells: Array, draws: Array, rising: int) -> None:
    """Append one point for each row of `draws`, shared out among the cells of the first `count`.

    `points` is (axis, point) in the unit cube. Each new point is one sweep of a Gibbs sampler, in
    which the first `rising` coordinates stay in rising order.
    """
    axes = len(points)
    lead, here = np.empty(count, np.float32), np.empty(axes, np.float32)
    cell, last_axis, move = -1, 0, np.float32(0)
    for sample in range(len(draws)):
        if cells[sample * len(cells) // len(draws)] != cell:
            cell, move = cells[sample * len(cells) // len(draws)], np.float32(0)
            _squared_distances(points, count, cell, lead)
            for axis in range(axes):
                here[axis] = points[axis, cell]
        for axis in range(axes):
            back, ahead = _move_and_look(lead, count, cell, points[last_axis], move, points[axis])
            low = here[axis - 1] if 0 < axis < rising else 0.0
            high = here[axis + 1] if axis + 1 < rising else 1.0
            low = max(low, here[axis] + 1 / min(back, -1.0))
            high = min(high, here[axis] + 1 / max(ahead, 1.0))
            position = np.float32(low + draws[sample, axis] * (high - low))
            last_axis, move = axis, position - here[axis]
            here[axis] = points[axis, count + sample] = position
