"""The loops over every pair, filter and sample, which NumPy would take in many passes."""

import math

import numpy as np

from xseis.core import Array, kernel


@kernel
def resample(energy: Array, reach: Array, velocity: Array, out: Array) -> None:
    """Energy (pair, time) at the samples reach / velocity; zero beyond the last."""
    last = energy.shape[1] - 1
    for pair in range(len(energy)):
        for j in range(len(velocity)):
            index = np.float32(reach[pair] / velocity[j])
            if not 0 <= index < last:
                out[pair, j] = 0
                continue
            # A parabola through three samples keeps a peak in its place between them.
            at = min(max(int(index + 0.5), 1), last - 1)
            before, here, after = energy[pair, at - 1], energy[pair, at], energy[pair, at + 1]
            x = index - at
            out[pair, j] = max(here + x / 2 * (after - before + x * (after + before - 2 * here)), 0)


@kernel
def extend_paths(energy: Array, toll: np.float32, reached: Array) -> None:
    """One step of Viterbi's algorithm, in which a move to the next velocity costs `toll`.

    `energy` (pair, velocity) becomes the best total of a path that ends there, and `reached` the
    best with which a path can go on from there. A path gains the amplitude, with unit peak and
    without the flank of whatever came before the fastest velocity.
    """
    count = energy.shape[1]
    for pair in range(len(energy)):
        row, best, first, peak = energy[pair], reached[pair], 1, np.float32(0)
        while first < count and not row[first] > row[first - 1]:
            first += 1
        for j in range(count):
            row[j] = math.sqrt(row[j]) if j >= first else 0
            peak = max(peak, row[j])
        carried = np.float32(-np.inf)
        for j in range(count):
            row[j] = best[j] + (row[j] / peak if peak > 0 else row[j])
            best[j] = carried = max(row[j], carried - toll)
        for j in range(count - 1, -1, -1):
            best[j] = carried = max(best[j], carried - toll)


@kernel
def interpolate(x: Array, known_x: Array, known_y: Array, out: Array) -> None:
    """`numpy.interp` for each row of two or more known points; fastest where `x` is in order."""
    last = known_x.shape[1] - 1
    for row in range(len(out)):
        xs, ys, at = known_x[row], known_y[row], 0
        for j in range(len(x)):
            while at < last - 1 and x[j] >= xs[at + 1]:
                at += 1
            while at > 0 and x[j] < xs[at]:
                at -= 1
            share = min(max((x[j] - xs[at]) / (xs[at + 1] - xs[at]), 0.0), 1.0)
            out[row, j] = ys[at] + share * (ys[at + 1] - ys[at])
