"""The loops over every pair, filter and sample, which NumPy would take in many passes."""

import math

import numpy as np

from xseis.core import Array, kernel

#: In a filter's durations: the stretch after an arrival that counts as its coda.
_FLANK = 10.0
#: Other energy, faded by its distance, may be this many times an arrival's own.
_DWARFING = 1.7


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
    without the flank of whatever came before the fastest velocity. Energy that is negative is
    masked: a path there loses as much as a peak would gain, and the flanks beside it give nothing.
    """
    count = energy.shape[1]
    for pair in range(len(energy)):
        row, best, peak = energy[pair], reached[pair], np.float32(0)
        above, masks = np.float32(np.inf), False
        for j in range(count):
            here = row[j]
            if here < 0:
                above, masks = np.float32(np.inf), True
            elif here <= above:
                above, row[j] = here, 0
            else:
                above, row[j] = np.float32(-1), math.sqrt(here)
                peak = max(peak, row[j])
        if masks:
            above, peak = np.float32(-1), np.float32(0)
            for j in range(count - 1, -1, -1):
                if row[j] < 0:
                    above = np.float32(np.inf)
                elif row[j] <= above:
                    above, row[j] = row[j], 0
                else:
                    above, peak = np.float32(-1), max(peak, row[j])
        carried = np.float32(-np.inf)
        for j in range(count):
            row[j] = best[j] + (row[j] / peak if row[j] > 0 else row[j])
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


@kernel
def pool(
    moments: Array,
    centres: Array,
    widths: Array,
    breadth: Array,
    weight: Array,
    pitch: float,
    out: Array,
) -> None:
    """Moments (3, pair, filter), in units of their noise, as of filters `breadth` times wider.

    A Gaussian sum of Gaussian filters is one itself, and their variances add.
    """
    count = len(centres)
    for pair in range(moments.shape[1]):
        for k in range(count):
            wide = widths[k] * breadth[pair, k]
            variance = max(wide**2 - widths[k] ** 2, 0) / (centres[k] * pitch) ** 2
            reach = int(3 * math.sqrt(variance))
            low, fall = max(k - reach, 0), math.exp(-1 / max(variance, 0.1))
            # The Gaussian by recurrence, which spares an exponential a term.
            gain, ratio = fall ** ((low - k) ** 2 / 2), fall ** (low - k + 0.5)
            total = first = second = 0j
            area = power = 0.0
            for j in range(low, min(k + reach + 1, count)):
                say = gain * weight[pair, j]
                shift, scale = (centres[j] - centres[k]) / wide, widths[j] / wide
                own, tilt = say * moments[0, pair, j], say * scale * moments[1, pair, j]
                total += own
                first += shift * own + tilt
                second += shift * (shift * own + 2 * tilt) + say * scale**2 * moments[2, pair, j]
                area, power = area + gain, power + say * weight[pair, j]
                gain, ratio = gain * ratio, ratio * fall
            unit = math.sqrt(breadth[pair, k] / (area * power))
            out[0, pair, k], out[1, pair, k], out[2, pair, k] = (
                unit * total,
                unit * first,
                unit * second,
            )


@kernel
def medians(values: Array, order: Array, weights: Array, window: Array, out: Array) -> None:
    """Each row's median at each place, under `weights` × its `window`. `order` sorts the row."""
    for row in range(len(values)):
        for k in range(values.shape[1]):
            left = 0.0
            for j in range(values.shape[1]):
                left += weights[row, j] * window[k, j] / 2
            for j in order[row]:
                out[row, k] = values[row, j]
                left -= weights[row, j] * window[k, j]
                if left <= 0:
                    break


@kernel
def quiet_level(
    times: Array, envelope: Array, arrival: Array, duration: float, level: Array, span: Array
) -> None:
    """The mean of envelopes (pair, component, time) away from each arrival, and over how long."""
    for pair in range(len(envelope)):
        at = arrival[pair]
        clearance = min(max(3 * duration, 0.4 * at), 0.9 * max(at, abs(times[-1] - at)))
        before = np.searchsorted(times, at - clearance, "right")
        after = np.searchsorted(times, at + clearance)
        end = np.searchsorted(times, at + clearance + _FLANK * duration, "right")
        count = max(before + len(times) - after, 1)
        span[pair] = count * times[1]
        for component in range(envelope.shape[1]):
            row = envelope[pair, component]
            # Coda fades with lag, so the whole trace can be far quieter than near the arrival.
            coda = row[after:end].sum()
            whole = row[:before].sum() + coda + row[end:].sum()
            level[pair, component] = max(whole / count, coda / max(end - after, 1))


@kernel
def dwarfed(times: Array, energy: Array, arrival: Array, width: float, out: Array) -> None:
    """Whether energy (pair, time) near each arrival outweighs the arrival's own."""
    for pair in range(len(energy)):
        row, own = energy[pair], 0.0
        for j in range(np.searchsorted(times, arrival[pair] - 0.3 / width), len(times)):
            if times[j] > arrival[pair] + 0.3 / width:
                break
            own = max(own, row[j])
        out[pair] = False
        for j in range(len(times)):
            if row[j] > _DWARFING * own:
                fade = math.exp(((times[j] - arrival[pair]) * width) ** 2 / -4)
                out[pair] |= row[j] * fade > _DWARFING * own
