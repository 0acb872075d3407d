"""Correlations in narrow bands, and how well their two sides mirror each other."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xseis.core import Array

#: A band's standard deviation over its centre. A pulse then lasts about two periods.
WIDTH = 0.2
#: Lags beyond this many periods are left out of a band.
_MOST_PERIODS = 300
#: Whitening lifts no frequency that is weaker than this, against the strongest.
_WATER_LEVEL = 1e-3
#: A side with this share of a trace's peak power is half trusted, however quiet the trace is:
#: what leaks from the strong sources into a weak side does not travel along the pair.
_WEAK_SIDE = 0.05
#: The von Mises concentration of the phase between two clear sides, allowing for bands' overlap.
_CONCENTRATION = 2.5


@dataclass(frozen=True)
class Band:
    """Analytic signals (..., time) without their carrier, at times symmetric about zero lag."""

    frequency: float
    times: Array
    values: Array
    recorded: Array

    @cached_property
    def power(self) -> Array:
        return self.values.real**2 + self.values.imag**2

    @cached_property
    def noise(self) -> Array:
        """The mean power of the noise, from the quietest third of the lags."""
        power = self.power[..., self.recorded]
        third = power.shape[-1] // 3
        quiet = np.partition(power, third, axis=-1)[..., third, None] / -np.log(2 / 3)
        return np.maximum(quiet, 1e-4 * power.max(axis=-1, keepdims=True)) + 1e-30

    def sides(self, values: Array) -> tuple[Array, Array]:
        """Values on `times`, from zero lag forwards and from zero lag backwards."""
        middle = len(self.times) // 2
        return values[..., middle:], values[..., middle::-1]

    @property
    def lags(self) -> Array:
        return self.sides(self.times)[0]


@dataclass(frozen=True)
class Spectra:
    """The spectra (..., frequency) of correlations, with their phase taken about zero lag."""

    frequencies: Array
    values: Array
    span: tuple[float, float]

    @classmethod
    def of(cls, traces: Array, lag: Array) -> "Spectra":
        """Whitened by one smooth curve for all. Traces must be finite and of like size."""
        from scipy import fft, signal

        length = fft.next_fast_len(int(2.5 * np.abs(lag).max() / (lag[1] - lag[0])), real=True)
        frequencies = fft.rfftfreq(length, np.ptp(lag) / (len(lag) - 1))
        taper = signal.windows.tukey(len(lag), 0.1).astype(np.float32)
        values = fft.rfft((traces - traces.mean(axis=-1, keepdims=True)) * taper, length)
        level = smooth_spectrum(np.abs(values).reshape(-1, len(frequencies)).mean(axis=0))
        gain = np.exp(-2j * np.pi * frequencies * lag[0]) / (
            level + _WATER_LEVEL * level.max() + 1e-30
        )
        return cls(frequencies, values * gain.astype(np.complex64), (lag[0], lag[-1]))

    def centres(self) -> Array:
        """Overlapping bands, from the longest period that the lags hold to near Nyquist."""
        lowest = 4 / np.abs(self.span).max()
        return np.exp(np.arange(np.log(lowest), np.log(0.7 * self.frequencies[-1]), 1.1 * WIDTH))

    def below(self, frequency: float) -> "Spectra":
        """Only what the bands up to this centre need."""
        kept = np.searchsorted(self.frequencies, frequency * (1 + 4 * WIDTH))
        return replace(self, frequencies=self.frequencies[:kept], values=self.values[..., :kept])

    def advanced(self, seconds: Array) -> "Spectra":
        """With each trace of the first axis moved to earlier lags."""
        values, moved = self.values.copy(), np.flatnonzero(seconds)
        turn = np.exp(2j * np.pi * seconds[moved, None] * self.frequencies)
        values[moved] *= np.expand_dims(turn, tuple(range(1, values.ndim - 1)))
        return replace(self, values=values)

    def band(self, frequency: float) -> Band:
        from scipy import fft

        step = self.frequencies[1]
        centre = round(frequency / step)
        reach = int(3.2 * WIDTH * centre)
        bins = np.arange(-reach, min(reach + 1, len(self.frequencies) - centre))
        gains = np.exp(-((bins / (WIDTH * centre)) ** 2) / 2).astype(np.float32)
        passed = self.values[..., centre + bins[0] : centre + bins[-1] + 1]
        length = fft.next_fast_len(int(10 * WIDTH * centre) + 1)
        spread = np.zeros((*passed.shape[:-1], length), np.complex64)
        spread[..., bins] = passed * gains
        last = int(min(np.abs(self.span).max(), _MOST_PERIODS / frequency) * length * step)
        samples = np.arange(-last, last + 1)
        times = samples / (length * step)
        recorded = (times >= self.span[0]) & (times <= self.span[1])
        return Band(centre * step, times, fft.ifft(spread)[..., samples], recorded)


def smooth_spectrum(values: Array) -> Array:
    """The running mean over a fifth of each frequency, of values that start at zero frequency."""
    index = np.arange(len(values))
    first, last = (index * 0.9).astype(int), np.minimum((index * 1.1).astype(int) + 2, len(index))
    total = np.r_[0, np.cumsum(values, dtype=np.result_type(values, float))]
    return (total[last] - total[first]) / (last - first)


def mirror_evidence(band: Band, expected: Array, shifts: Array) -> Array:
    """(trace, shift): the log-odds that a trace is even about each lag, against random phases.

    `expected` (trace, lag) is from 0 to 1, and says how far from the centre the arrivals may be.
    Only products of the two sides count, so neither their sizes nor the dispersion matter.
    """
    from scipy import sparse
    from scipy.special import i0e

    floor = 3 * band.noise + _WEAK_SIDE * band.power.max(axis=-1, keepdims=True)
    phasors = band.values * (np.sqrt(band.power) / (band.power + floor))
    step = band.times[1] - band.times[0]
    reach = int(shifts[-1] / step) + 2
    padded = np.pad(phasors, ((0, 0), (reach, reach)))
    about, sizes = (
        np.lib.stride_tricks.sliding_window_view(each, 2 * reach + 1, axis=-1)
        for each in (padded, np.abs(padded))
    )
    middle, likely = len(band.times) // 2, expected > 0.2
    total = np.zeros((len(expected), 2 * reach + 1), np.complex64)
    size = np.zeros(total.shape, np.float32)
    for lag in np.flatnonzero(likely.any(axis=0))[::2]:  # every other one still samples a pulse
        own = np.flatnonzero(likely[:, lag])
        weight = expected[own, lag, None]
        total[own] += about[own, middle + lag] * about[own, middle - lag] * weight
        size[own] += sizes[own, middle + lag] * sizes[own, middle - lag] * weight
    pulse = 0.2 / (WIDTH * band.frequency * step)
    total *= _CONCENTRATION / np.maximum(size, pulse)
    chance = np.log(i0e(np.abs(total))) + np.abs(total)

    place = shifts / step + reach
    columns = place.astype(int)[:, None] + [0, 1]
    shares = 1 - np.abs(columns - place[:, None])
    carrier = np.exp(4j * np.pi * band.frequency * shifts)
    # Interpolation to the shifts, with the carrier put back, as one product.
    weights = np.hstack(
        [shares * each[:, None] for each in (carrier.real, -carrier.imag, 0 * place - 1)]
    )
    columns = np.hstack([columns + part * total.shape[1] for part in range(3)])
    parts = (weights.astype(np.float32).ravel(), columns.ravel(), 6 * np.arange(len(shifts) + 1))
    to_shifts = sparse.csr_array(parts, (len(shifts), 3 * total.shape[1]))
    return (to_shifts @ np.vstack([total.real.T, total.imag.T, chance.T])).T


def advance(traces: Array, samples: Array) -> Array:
    """Traces moved earlier by any number of samples each. Zeros come in, and NaN moves along."""
    from scipy import fft

    count = traces.shape[-1]
    samples = np.clip(samples, -count, count)[..., None]
    length = fft.next_fast_len(2 * count, real=True)
    known = np.isfinite(traces)
    spectra = fft.rfft(np.where(known, traces, 0), length)
    spectra *= np.exp(2j * np.pi * samples * fft.rfftfreq(length))
    origin = np.clip(np.arange(count) + np.rint(samples).astype(int), 0, count - 1)
    known = np.take_along_axis(known, np.broadcast_to(origin, known.shape), axis=-1)
    return np.where(known, fft.irfft(spectra, length)[..., :count], np.nan)
