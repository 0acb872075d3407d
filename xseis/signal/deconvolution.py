"""Dividing traces (record, component, time) by sources (record, time)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xseis.core import Array

#: Alignment ends after this many rounds of stacking and shifting.
_ROUNDS = 4
#: A trace that is this much less like the stack than most are stays out of it.
_UNLIKE = 0.6


@dataclass(frozen=True)
class Band:
    """The spectra of `samples` at `rate`, of which the first is `first` samples after P."""

    samples: int
    first: int
    rate: float
    gauss: float

    @cached_property
    def size(self) -> int:
        """The padded length, in which no correlation wraps round."""
        from scipy import fft

        return int(fft.next_fast_len(2 * self.samples + self.pulse_reach, real=True))

    @property
    def pulse_reach(self) -> int:
        """The samples in which the pulse falls to rounding."""
        return math.ceil(4 * self.rate / self.gauss)

    def pulse_at(self, lag: Array) -> Array:
        """exp(-a²t²) at lags in samples."""
        return _flushed(np.exp(-((self.gauss * lag / self.rate) ** 2)))

    @cached_property
    def frequency(self) -> Array:
        return np.fft.rfftfreq(self.size, 1 / self.rate)

    @cached_property
    def pulse(self) -> Array:
        """The spectrum of exp(-a²t²), which peaks at 1."""
        lag = np.fft.fftfreq(self.size) * self.size / self.rate
        return _flushed(np.fft.rfft(np.exp(-((self.gauss * lag) ** 2))).real)

    @cached_property
    def gain(self) -> Array:
        return _flushed(np.exp(-((np.pi * self.frequency / self.gauss) ** 2)))

    def spectra(self, traces: Array) -> Array:
        from scipy import fft

        return fft.rfft(traces, self.size)

    def series(self, spectra: Array, first: int = 0, count: int | None = None) -> Array:
        """`count` samples from the index `first`, which may be negative."""
        from scipy import fft

        values, stop = fft.irfft(spectra, self.size), first + (count or self.samples)
        if first >= 0:
            return values[..., first:stop]
        return np.concatenate([values[..., first:], values[..., :stop]], axis=-1)

    def energy(self, spectra: Array) -> Array:
        parts = spectra.view(np.float32)
        twice = 2 * np.einsum("...f,...f->...", parts, parts)
        return (twice - np.abs(spectra[..., 0]) ** 2) / self.size

    def delay(self, seconds: Array) -> Array:
        """The factors (..., frequency) that make traces later."""
        return np.exp(-2j * np.pi * np.multiply.outer(seconds, self.frequency)).astype(np.complex64)


def _flushed(gain: Array) -> Array:
    """Without the tail whose squares would be subnormal, and slow."""
    return np.where(gain > 1e-7 * gain.max(), gain, 0).astype(np.float32)


def highpass(traces: Array, corner: float) -> Array:
    """A two-pole Butterworth filter run forwards and backwards, with the ends mirrored.

    The corner is in cycles a sample.
    """
    from scipy import fft

    size = traces.shape[-1]
    ratio = (np.tan(np.pi / 2 * np.arange(size) / size) / np.tan(np.pi * corner)) ** 4
    return fft.idct(fft.dct(traces) * (ratio / (1 + ratio)).astype(np.float32))


def iterative(
    band: Band,
    traces: Array,
    sources: Array,
    most: int,
    least_gain: float,
    lead: float,
    own: int | None = None,
) -> tuple[Array, Array]:
    """Receiver functions from spectra, after Ligorría and Ammon (1999), and the fit of each.

    No spike lies more than `lead` seconds before P. The component `own` is the source itself,
    which leaves one pulse.
    """
    from ._spike_kernels import pulse_trains

    functions = np.empty((*traces.shape[:2], band.samples), np.float32)
    fit, others = np.ones(traces.shape[:2]), np.arange(traces.shape[1]) != own
    functions[:, ~others] = band.pulse_at(band.first + np.arange(band.samples))

    gain = np.trim_zeros(band.gain, "b")
    traces, trace_norm = _unit(band, np.compress(others, traces[..., : len(gain)], 1) * gain)
    sources, source_norm = _unit(band, sources[..., : len(gain)] * gain)
    earliest = max(band.first, -round(lead * band.rate))
    lags = band.first + band.samples - earliest
    cross = np.ascontiguousarray(band.series(traces * sources.conj()[:, None], earliest, lags))
    auto = band.series(sources * sources.conj(), 1 - lags, 2 * lags - 1)
    pulse = band.pulse_at(np.arange(-band.pulse_reach, band.pulse_reach + 1))
    trains = np.zeros((*traces.shape[:2], band.samples), np.float32)
    fit[:, others] = pulse_trains(cross, auto, most, least_gain, pulse, trains)
    functions[:, others] = trains * (trace_norm / source_norm[:, None])[..., None]
    return functions, fit


def water_level(band: Band, traces: Array, sources: Array, level: float) -> tuple[Array, Array]:
    """Spectral division, with the source's power raised to `level` times its peak."""
    sources = sources[:, None]
    power = np.abs(sources) ** 2
    ratio = traces * sources.conj() / np.maximum(power, level * power.max(axis=-1, keepdims=True))
    total = band.energy(traces * band.pulse)
    left = band.energy((traces - ratio * sources) * band.pulse)
    fit = 1 - np.divide(left, total, where=total > 0, out=np.ones_like(total))
    return band.series(ratio * band.pulse, band.first), fit


def _unit(band: Band, spectra: Array) -> tuple[Array, Array]:
    norm = np.sqrt(np.maximum(band.energy(spectra), 0))
    spectra *= 1 / np.where(norm > 0, norm, 1)[..., None]
    return spectra, norm


def aligned_stack(band: Band, spectra: Array, onset: Array, reach: float) -> tuple[Array, Array]:
    """The stack of one earthquake's verticals, and each one's delay behind it in seconds.

    They are compared under the weights `onset`, shifted by at most `reach` seconds from their
    median, and count equally whatever their gain.
    """
    filtered = band.series(spectra * band.gain)
    pulses, norm = _unit(band, band.spectra(filtered * onset))
    steps = min(max(math.ceil(reach * band.rate), 1), band.samples - 1)
    # The first reference is the trace most like the plain stack, which may itself be smeared.
    likeness = band.series(pulses * pulses.mean(axis=0).conj(), -steps, 2 * steps + 1).max(axis=1)
    reference = pulses[likeness.argmax()]
    for turn in range(_ROUNDS):
        span = min(2 * steps, band.samples - 1) if turn == 0 else steps
        delays, likeness = _peaks(band.series(pulses * reference.conj(), -span, 2 * span + 1))
        delays = (delays - np.median(delays)) / band.rate * (reach > 0)
        alike = (likeness >= _UNLIKE * np.median(likeness)) | (likeness == likeness.max())
        advance = band.delay(-delays[alike])
        # Weighted again after the shift, or the window's own edges would hold the delays back.
        moved = band.series(spectra * band.gain * band.delay(-delays)) * onset
        moved, norm = _unit(band, band.spectra(moved))
        pulses, reference = moved * band.delay(delays), moved[alike].mean(axis=0)
    stack = (spectra[alike] * advance / np.where(norm > 0, norm, 1)[alike, None]).mean(axis=0)
    return stack, delays


def _peaks(correlations: Array) -> tuple[Array, Array]:
    """Each row's maximum, and its place in samples from the middle, by a parabola."""
    at = correlations[:, 1:-1].argmax(axis=1) + 1
    before, peak, after = (correlations[np.arange(len(at)), at + step] for step in (-1, 0, 1))
    bend = before - 2 * peak + after
    offset = np.divide(before - after, 2 * bend, where=bend < 0, out=np.zeros_like(bend))
    return at - correlations.shape[1] // 2 + np.clip(offset, -1, 1), peak
