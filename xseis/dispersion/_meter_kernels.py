"""The moments of filtered spectra, one pair at a time, so that all its work stays in cache."""

import math

import numpy as np

from xseis.core import Array, finite_kernel, inlined, kernel

#: No measurement is trusted beyond this, however quiet the trace.
_MOST_SNR = 100.0
#: In a filter's durations: an arrival that is later gets nothing from its mirror image.
_MIRRORED = 3.0


@kernel
def read(
    spectra: Array,
    noise: Array,
    near_fields: Array,
    filters: tuple[Array, Array, Array, Array, Array],
    step: float,
    knots: Array,
    times: Array,
    breadth: Array,
    moments: Array,
    found: Array,
) -> None:
    """Moments (3, pair, filter) of spectra (pair, component, frequency), in units of their noise.

    The phase of the group `times` at the frequencies `knots` is removed first. `found` gets the
    instantaneous frequency, that frequency made to rise, the guess's time and phase there, and the
    near field's coefficient.
    """
    centres, widths, areas, bands, gains = filters
    count = spectra.shape[2]
    time, phase = np.empty(count), np.empty(count)
    phasor, turned = np.empty((4, count), np.float32), np.empty((2, count), np.float32)
    size, per_step = len(centres), 1 / step
    # Real and imaginary parts in rows of their own, so that the loops over filters vectorise.
    own, mirror, added = np.empty((6, size)), np.empty((6, size)), np.empty((6, size))
    whole = np.empty((4, size))  # the power, its near field, one component's weight, the unit
    waves, instantaneous = np.empty((2, size)), np.empty(size)
    for pair in range(len(spectra)):
        _integrate(knots[pair], times[pair], step, time, phase)
        _phasors(phase, phasor)
        # The wave at negative lags has twice the phase, and leaks in where the path is short.
        near = 0
        for k in range(size):
            if time[min(int(centres[k] * per_step), count - 1)] * widths[k] < _MIRRORED:
                near = k + 1
        _sums(gains, bands[:near], phasor[2:], mirror)
        added[:], whole[:] = 0, 0
        for component in range(spectra.shape[1]):
            for part in range(2):
                for j in range(count):
                    turned[part, j] = spectra[pair, component, j] * phasor[part, j]
            _sums(gains, bands, turned, own)
            for k in range(near):
                total = complex(own[0, k], own[1, k])
                leak = _scaled(1 / areas[k], complex(mirror[0, k], mirror[1, k]))
                wave = total.conjugate() - total * leak.conjugate()
                wave = _scaled(1 / (areas[k] * max(1 - _squared(leak), 0.5)), wave)
                waves[0, k], waves[1, k] = wave.real, wave.imag
            for row in range(0, 6, 2):
                for k in range(near):
                    own[row, k] -= waves[0, k] * mirror[row, k] - waves[1, k] * mirror[row + 1, k]
                for k in range(near):
                    own[row + 1, k] -= (
                        waves[0, k] * mirror[row + 1, k] + waves[1, k] * mirror[row, k]
                    )
            # The components add with the weights that give the best signal-to-noise ratio.
            for k in range(size):
                power = own[0, k] ** 2 + own[1, k] ** 2
                say = 1 / max(noise[pair, component, k] ** 2 + power * _MOST_SNR**-2, 1e-60)
                whole[0, k] += power * say
                whole[1, k] += power * say * near_fields[component]
                whole[2, k] = math.sqrt(power) * say
            for row in range(6):
                for k in range(size):
                    added[row, k] += whole[2, k] * own[row, k]
        for k in range(size):
            whole[3, k] = 1 / math.sqrt(max(whole[0, k], 1e-60))
        for order in range(3):
            for k in range(size):
                value = complex(added[2 * order, k], added[2 * order + 1, k])
                moments[order, pair, k] = _scaled(whole[3, k], value)
        for k in range(size):
            total, first = complex(added[0, k], added[1, k]), complex(added[2, k], added[3, k])
            tilt, _, _, compact = _pulse(total, first, complex(added[4, k], added[5, k]))
            instantaneous[k] = centres[k] + compact * widths[k] * tilt / breadth[pair, k] ** 2
        highest = step
        for k in range(size):
            highest = max(highest, instantaneous[k])
            omega = highest + 1e-6 * centres[k]
            low = min(int(omega * per_step), count - 2)
            share = omega * per_step - low
            found[0, pair, k], found[1, pair, k] = instantaneous[k], omega
            found[2, pair, k] = time[low] + share * (time[low + 1] - time[low])
            found[3, pair, k] = phase[low] + share * (phase[low + 1] - phase[low])
            found[4, pair, k] = whole[1, k] * whole[3, k] ** 2


@kernel
def pulses(moments: Array, out: Array, compact: Array) -> None:
    """Of moments (3, filter): the size, and what `_pulse` gives."""
    for k in range(moments.shape[1]):
        out[0, k] = math.sqrt(_squared(moments[0, k]))
        out[1, k], out[2, k], out[3, k], compact[k] = _pulse(
            moments[0, k], moments[1, k], moments[2, k]
        )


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
    about_zero = np.empty((count, 4), np.complex128)
    for pair in range(moments.shape[1]):
        for j in range(count):
            say, centre, width = weight[pair, j], centres[j], widths[j]
            own, tilt = say * moments[0, pair, j], say * width * moments[1, pair, j]
            about_zero[j, 0], about_zero[j, 1] = own, centre * own + tilt
            spread = say * width**2 * moments[2, pair, j]
            about_zero[j, 2] = centre * (centre * own + 2 * tilt) + spread
            about_zero[j, 3] = complex(1, say**2)
        for k in range(count):
            centre, wide = centres[k], widths[k] * breadth[pair, k]
            variance = max(wide**2 - widths[k] ** 2, 0) / (centre * pitch) ** 2
            reach, rate = int(3 * math.sqrt(variance)), -1 / max(variance, 0.1)
            total, first = about_zero[k, 0], about_zero[k, 1]
            second, sizes = about_zero[k, 2], about_zero[k, 3]
            # The Gaussian by recurrence, which spares an exponential a term.
            gain, ratio = 1.0, math.exp(rate / 2)
            fall = ratio**2
            for apart in range(1, reach + 1):
                gain, ratio = gain * ratio, ratio * fall
                for j in (k - apart, k + apart):
                    if 0 <= j < count:
                        total += _scaled(gain, about_zero[j, 0])
                        first += _scaled(gain, about_zero[j, 1])
                        second += _scaled(gain, about_zero[j, 2])
                        sizes += _scaled(gain, about_zero[j, 3])
            unit = math.sqrt(breadth[pair, k] / (sizes.real * sizes.imag))
            out[0, pair, k] = unit * total
            out[1, pair, k] = unit / wide * (first - centre * total)
            out[2, pair, k] = unit / wide**2 * (second - centre * (2 * first - centre * total))


@inlined
def _squared(value: complex) -> float:
    return value.real**2 + value.imag**2


@inlined
def _scaled(factor: float, value: complex) -> complex:
    """numba would make the factor complex first, which doubles the work."""
    return complex(factor * value.real, factor * value.imag)


@inlined
def _pulse(total: complex, first: complex, second: complex) -> tuple[float, float, float, bool]:
    """In the filter's units: the band's centre and variance, the delay, and if all are usual."""
    power = _squared(total)
    inverse = _scaled(1 / power, total.conjugate()) if power > 0 else 1 + 0j
    mean = first * inverse
    spread = second * inverse - mean * mean
    compact = (abs(mean.real) < 1.5) & (_squared(spread - 1) < 0.9**2)
    return mean.real, spread.real, -mean.imag / min(max(spread.real, 0.5), 2), compact


@inlined
def _integrate(knots: Array, times: Array, step: float, time: Array, phase: Array) -> None:
    """The time, straight between its knots and level beyond them, and its integral."""
    j, total, last = 0, 0.0, len(knots) - 1
    for k in range(-1, last + 1):
        at = max(k, 0)
        stop = len(time) if k == last else min(math.ceil(knots[k + 1] / step), len(time))
        slope = (times[k + 1] - times[k]) / (knots[k + 1] - knots[k]) if 0 <= k < last else 0.0
        value = times[at] + slope * (j * step - knots[at])
        for i in range(np.uint64(j), np.uint64(stop)):
            time[i], phase[i] = value, (total + value / 2) * step
            total, value = total + value, value + slope * step
        j = max(j, stop)


@finite_kernel
def _phasors(phase: Array, out: Array) -> None:
    """The cosine and sine, and those of twice the phase. Series vectorise, as `math` does not."""
    single = np.float32
    for j in range(len(phase)):
        turns = phase[j] * (0.5 / math.pi)
        half = single(math.pi * (turns - np.floor(turns + 0.5)))
        square, sine, cosine = half * half, single(1), single(1)
        for n in range(12, 0, -2):
            sine = single(1) - sine * square * single(1 / (n * (n + 1)))
            cosine = single(1) - cosine * square * single(1 / (n * (n - 1)))
        sine *= half
        for row in range(0, 4, 2):
            cosine, sine = cosine * cosine - sine * sine, single(2) * sine * cosine
            out[row, j], out[row + 1, j] = cosine, sine


@finite_kernel
def _sums(gains: Array, bands: Array, values: Array, out: Array) -> None:
    """Of each filter's three gains, times the real and the imaginary row of the values."""
    for k in range(len(bands)):
        a = b = c = d = e = f = np.float32(0)
        for j in range(np.uint64(bands[k, 0]), np.uint64(bands[k, 1])):
            real, imaginary = values[0, j], values[1, j]
            a, b = a + gains[k, 0, j] * real, b + gains[k, 0, j] * imaginary
            c, d = c + gains[k, 1, j] * real, d + gains[k, 1, j] * imaginary
            e, f = e + gains[k, 2, j] * real, f + gains[k, 2, j] * imaginary
        out[0, k], out[1, k], out[2, k], out[3, k], out[4, k], out[5, k] = a, b, c, d, e, f
