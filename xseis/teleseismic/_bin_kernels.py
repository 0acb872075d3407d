"""The compiled loop that gathers scattered values into the cells of a volume."""

import numpy as np

from xseis.core import Array, kernel


@kernel
def gather(points: Array, radius: Array, height: int, width: int) -> tuple[Array, Array, Array]:
    """The weighted mean, its standard error and the count in each cell (slice, row, column).

    `points` (slice, point, 3) are a value, a row and a column. A value's weight falls smoothly to
    zero at its slice's `radius`, in cells.
    """
    mean = np.full((len(points), height, width), np.nan, np.float32)
    error = mean.copy()
    count = np.zeros(mean.shape, np.int32)
    for k in range(len(points)):
        sums = np.zeros((height, width, 4))
        reach = radius[k]
        for value, y, x in points[k]:
            if np.isnan(value + y + x):
                continue
            for j in range(max(int(y - reach), 0), min(int(y + reach) + 1, height)):
                for i in range(max(int(x - reach), 0), min(int(x + reach) + 1, width)):
                    nearness = 1 - ((j - y) ** 2 + (i - x) ** 2) / reach**2
                    if nearness > 0:
                        weight = nearness**2
                        sums[j, i, 0] += weight
                        sums[j, i, 1] += weight * value
                        sums[j, i, 2] += weight * value * value
                        sums[j, i, 3] += weight * weight
                        count[k, j, i] += 1
        for j in range(height):
            for i in range(width):
                total = sums[j, i, 0]
                if count[k, j, i] > 0:
                    mean[k, j, i] = average = sums[j, i, 1] / total
                    independent = total**2 / sums[j, i, 3]
                    if independent > 1.5:
                        variance = max(sums[j, i, 2] / total - average**2, 0.0)
                        error[k, j, i] = np.sqrt(variance / (independent - 1))
    return mean, error, count
