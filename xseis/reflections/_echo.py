"""Telling an echo from the spectrum of the noise.

An echo ripples the spectrum across the whole band. A microseism, a machine or a filter's corner
rings in one part of it. So every frequency gets one vote, and what is then left near the expected
time is judged against the other lags. Nothing need be known of how the traces were processed.
"""

from typing import NamedTuple

import numpy as np

from xseis.core import Array
from xseis.signal import rise

from ._traces import resampled, strongest

#: The spectrum, and the power of its ripples, are smoothed over these shares of the echo's ripple.
_SPECTRUM_WIDTH, _POWER_WIDTH = 0.35, 0.5
#: Spectral values this far below their rms are rounding errors of float32.
_ROUNDING = 3e-7
#: This share of a band, its quietest, has full weight.
_QUIET = 0.25
#: A band must hold this many of the echo's ripples.
_FEWEST_RIPPLES = 6
#: Lags beyond this many times the rms, such as other echoes, count as only that. The second number
#: is the share of a Gaussian's variance that is left.
_CLIP, _CLIPPED_VARIANCE = 2.5, 0.978
_OVERSAMPLING = 4


class Stacks(NamedTuple):
    """One channel's sub-stacks along `lag`, their weights, and the times to search."""

    traces: Array
    weights: Array
    lag: Array
    times: Array


class Echo(NamedTuple):
    """The best candidate. `traces` are the levelled sub-stacks at the times that were searched."""

    significance: float
    time: float
    sign: int
    #: The width in Hz of the band that votes.
    bandwidth: float
    traces: Array


class Spectrum:
    """The smooth spectrum of the sub-stacks' mean, on the scale of the echo that is sought."""

    def __init__(self, stacks: Stacks) -> None:
        from scipy import fft

        traces, weights, lag, times = stacks
        self._weights, self._times, self._centre = weights, times, times.mean()
        self._lag, traces = _unbroken(traces, lag, self._centre)
        # A cosine transform mirrors the ends as `bandpass` does, so dividing undoes any filter.
        self._terms = fft.dct(traces, 1)
        self._frequency = np.arange(self._lag.size) / (2 * np.ptp(self._lag))
        power = np.average(self._terms, 0, weights) ** 2
        floor = _ROUNDING**2 * power.mean() + np.finfo(float).tiny
        self._level = np.sqrt(self._smoothed(power, self._frequency, _SPECTRUM_WIDTH) + floor)

    @property
    def narrow_band(self) -> float | None:
        """The top in Hz of a band that a filter has cut down to a few of the echo's ripples."""
        top, end = (
            self._frequency[self._level >= share * self._level.max()][-1] for share in (0.1, 1e-5)
        )
        return top if top * self._centre < 1.5 * _FEWEST_RIPPLES and end < 3 * top else None

    def echo(self, sign: int) -> Echo | None:
        """The most significant turning point of that sign (0 for either), in any low-pass band."""
        from scipy import fft

        lag, window = self._lag, self._window()
        size = fft.next_fast_len(2 * np.flatnonzero(window > 0).max(initial=1) + 2, real=True)
        ripples = fft.rfft(fft.idct(self._terms / self._level, 1) * window, size)
        frequency = fft.rfftfreq(size, lag[1] - lag[0])
        mean = np.average(ripples, 0, self._weights)
        power = self._smoothed(np.abs(mean) ** 2, frequency, _POWER_WIDTH) + _ROUNDING**2
        fine = lag[0] + np.arange(_OVERSAMPLING * size) * (lag[1] - lag[0]) / _OVERSAMPLING
        fade = np.interp(fine, lag, window, right=0)

        best, top = None, frequency[-1]
        # The echo may fade with frequency, so the band is halved in turn.
        while top == frequency[-1] or top * self._centre >= _FEWEST_RIPPLES:
            quiet = np.quantile(power[frequency < top], _QUIET)
            gain = rise(frequency, top, 0.7 * top) / np.maximum(power / quiet, 1)
            gain /= gain.mean() / _OVERSAMPLING  # so that an echo of 15% is 0.15
            kept = gain**2 * power
            bandwidth = kept.sum() ** 2 / (kept @ kept) * frequency[1]
            trace = fft.irfft(mean * gain, fine.size)
            found = _judged(trace, fine, fade, self._times, sign, bandwidth)
            if found and (best is None or found[0] > best[0][0]):
                best = found, bandwidth, gain
            top /= 2
        if best is None:
            return None
        traces = resampled(fft.irfft(ripples * best[2], fine.size), fine, self._times)
        return Echo(*best[0], best[1], traces)

    def _window(self) -> Array:
        """Leaves out the peak at zero lag, and lags too late to be like those that are searched."""
        first, last = max(self._times[0], self._centre / 2), self._times[-1]
        start, end = max(self._lag[0], 0.2 * self._times[0]), min(self._lag[-1], 3 * self._centre)
        fades = np.clip([self._times[0] - start, end - last], 0.1 * first, 0.4 * first)
        return rise(self._lag, start, start + fades[0]) * rise(self._lag, end, end - fades[1])

    def _smoothed(self, power: Array, frequency: Array, width: float) -> Array:
        from scipy import ndimage

        sigma = width / self._centre / frequency[1]
        return ndimage.gaussian_filter1d(power, sigma, mode="mirror", truncate=6)


def _unbroken(traces: Array, lag: Array, time: float) -> tuple[Array, Array]:
    """The run of lags from zero up, about `time`, at which no trace is missing; evenly spaced."""
    step = np.median(np.diff(lag))
    missing = np.flatnonzero(~np.isfinite(traces).all(axis=0) | (lag < -step / 20))
    start = missing[lag[missing] < time].max(initial=-1) + 1
    run = slice(start, missing[lag[missing] > time].min(initial=lag.size))
    even = np.linspace(lag[run][0], lag[run][-1], round(np.ptp(lag[run]) / step) + 1)
    if even.size == lag[run].size and np.allclose(even, lag[run], rtol=0, atol=step / 100):
        return even, traces[:, run].astype(float)
    return even, resampled(traces, lag, even)


def _judged(
    trace: Array, lag: Array, fade: Array, times: Array, sign: int, bandwidth: float
) -> tuple[float, float, int] | None:
    """The significance, time and sign of a levelled trace's strongest turning point.

    The significance is in standard deviations of a Gaussian that is as seldom exceeded.
    """
    from scipy import special

    searched = slice(max(lag.searchsorted(times[0]) - 1, 0), lag.searchsorted(times[-1]) + 1)
    if lag[searched].size < 3:
        return None
    (time,), (value,) = strongest(trace[None, searched], lag[searched], sign)
    widths = np.abs(lag - time) * bandwidth
    others = (fade > 0) & (widths > 1) & (lag > 0.4 * time) & (lag < 2.5 * time)
    if not others.any() or np.abs(trace[widths < 1.5]).max() > 1.05 * abs(value):
        return None  # the side lobe of something larger
    squares = (trace[others] / np.maximum(fade[others], 0.5)) ** 2
    # An earthquake's coda fades with lag, and what leaks from the last lag grows towards it.
    near, later = np.abs(lag[others] / time - 1) < 0.4, lag[others] > time
    variance = max(_variance(squares), _variance(squares[near]), _variance(squares[later]) / 2)
    freedom = 2 * bandwidth * others.sum() * (lag[1] - lag[0])
    tries = (1 + 2 * bandwidth * np.ptp(times)) * (1 if sign else 2)
    chance = tries * special.stdtr(freedom, -abs(value) / np.sqrt(variance))
    if np.isnan(chance):
        return None
    return abs(special.ndtri(np.clip(chance, 1e-300, 0.5))), time, int(np.sign(value))


def _variance(squares: Array) -> float:
    if not squares.size:
        return 0.0
    variance = squares.mean()
    for _ in range(5):
        variance = np.minimum(squares, _CLIP**2 * variance).mean() / _CLIPPED_VARIANCE
    return variance
