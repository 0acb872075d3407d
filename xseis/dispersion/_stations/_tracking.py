"""How each clock moves from one sub-stack to the next. One side of a correlation is enough."""

from typing import NamedTuple

import numpy as np

from xseis.core import Array
from xseis.signal import Spectra, smooth_spectrum

from ._network import HARMLESS, Network, capped, nearest_peaks, settle_clocks, station_errors

#: Log-odds: to move a clock by more than a fraction of a period, and to use a pair's shift.
_LEAP, _LIKE = 8.0, 3.0
#: However long its coda, a trace gives no more independent samples of its shift.
_MOST_SAMPLES = 30
_MOST_SHIFTS = 1000


class Track(NamedTuple):
    """Each clock in seconds, less a constant, or NaN; and what the clocks leave unexplained."""

    #: (window, station)
    shift: Array
    error: Array
    #: (window, pair)
    misfit: Array
    #: The share of the stations' windows in which their clock was measured.
    coverage: float
    period: float


class _Signal(NamedTuple):
    """Spectra (window, pair, frequency) of unit energy, and each pair's independent samples."""

    spectra: Array
    omega: Array
    samples: Array
    period: float


def track_clocks(network: Network, traces: Array, lag: Array) -> Track | None:
    """From traces (window, pair, lag) in order of time, in which what is missing is zero."""
    if (signal := _repeating(traces, lag)) is None:
        return None
    shift, error = np.full((2, len(traces), network.size), np.nan)
    measured = np.full(traces.shape[:2], np.nan)
    clocks, template = np.zeros(shift.shape), np.zeros_like(signal.spectra[0])

    def aligned(window: int) -> Array:
        turn = np.exp(1j * network.across(clocks[window])[:, None] * signal.omega)
        return signal.spectra[window] * turn.astype(np.complex64)

    # A plain mean would be blurred by what is sought, so the first pass builds it up in order.
    for again in (False, True):
        for window, spectra in enumerate(signal.spectra):
            if again:
                template -= aligned(window)
            measured[window], (shift[window], error[window]) = _compare(
                network, signal, spectra, template
            )
            before = clocks[window if again else max(window - 1, 0)]
            clocks[window] = np.where(np.isnan(shift[window]), before, shift[window])
            template += aligned(window)
    present = np.sum(network.total(np.tile(traces.any(axis=-1), 2).T) > 0, axis=1)
    shift[:, np.isfinite(shift).sum(axis=0) < np.maximum(present / 2, 2)] = np.nan
    coverage = np.isfinite(shift).sum() / present.sum()
    return Track(shift, error, measured - network.across(shift), coverage, signal.period)


def _repeating(traces: Array, lag: Array) -> _Signal | None:
    """The traces at the frequencies and lags at which one sub-stack is like the next."""
    from scipy import fft, ndimage

    present = np.asarray(traces.any(axis=-1))
    spectra = Spectra.of(traces, lag)
    alike, power = np.zeros((2, len(spectra.frequencies)))
    for pair, windows in enumerate(present.T):
        own = spectra.values[windows, pair]
        alike += np.sum((own[1:] * own[:-1].conj()).real, axis=0)
        power += np.sum(np.abs(own[1:] * own[:-1]), axis=0)
    power = smooth_spectrum(power)
    coherence = np.maximum(smooth_spectrum(alike), 0) / (power + 1e-3 * power.max() + 1e-30)
    coherence[spectra.frequencies < 4 / np.abs(lag).max()] = 0
    if not coherence.any():
        return None
    # A frequency counts by its ratio of signal to noise, and each octave has a like say.
    weight = np.where(coherence > 0.2 * coherence.max(), coherence**2 / (1.03 - coherence**2), 0)
    weight /= np.maximum(spectra.frequencies, spectra.frequencies[1])
    count = int(np.searchsorted(np.cumsum(weight), 0.99 * weight.sum())) + 1
    weight, frequencies = weight[:count], spectra.frequencies[:count]
    period = float(np.sqrt(weight.sum() / (weight @ frequencies**2)))

    length = fft.next_fast_len(3 * count, real=True)
    step = 1 / (length * spectra.frequencies[1])
    filtered = fft.irfft(spectra.values[..., :count] * np.sqrt(weight, dtype=np.float32), length)
    level = ndimage.uniform_filter1d(
        np.sum(filtered**2, axis=0), int(4 * period / step) + 1, mode="wrap"
    )
    recorded = np.arange(round(lag[0] / step), round(lag[-1] / step)) % length
    quiet = np.percentile(level[:, recorded], 30, axis=1, keepdims=True)
    gate = np.clip(1 - 1.5 * quiet / np.maximum(level, 1e-30), 0.03, 1) * (level > 0)
    values = fft.rfft(filtered * gate.astype(np.float32))[..., :count]
    values /= np.maximum(np.linalg.norm(values, axis=-1, keepdims=True), 1e-30)
    duration = step * np.sum(gate**2, axis=1) ** 2 / np.maximum(np.sum(gate**4, axis=1), 1e-30)
    bandwidth = spectra.frequencies[1] * weight.sum() ** 2 / (weight @ weight)
    return _Signal(values, 2 * np.pi * frequencies, 2 * duration * bandwidth, period)


def _compare(
    network: Network, signal: _Signal, spectra: Array, template: Array
) -> tuple[Array, Array]:
    """Each pair's shift against its template, and the clocks and their errors (2, station)."""
    from scipy import fft

    size = np.linalg.norm(template, axis=1)
    length = fft.next_fast_len(8 * len(signal.omega), real=True)
    step, half = 2 * np.pi / (length * signal.omega[1]), min(length // 4, _MOST_SHIFTS)
    cross = spectra * template.conj() / np.maximum(size, 1e-30)[:, None]
    cross[size < 1e-2] = 0  # what rounding leaves of a template without its only window
    likeness = fft.irfft(cross, length)[:, np.arange(-half, half + 1)] * (length / 2)
    odds = likeness * np.abs(likeness) * signal.samples[:, None].astype(np.float32) / 2
    slack, lobe = (max(round(share * signal.period / step), 1) for share in (HARMLESS, 0.3))
    clocks, _, _ = settle_clocks(network, capped(odds), _LEAP, lobe - slack)
    place, height = nearest_peaks(likeness, half + network.across(clocks), lobe)
    height = np.clip(height, 0, 0.98)
    good = height**2 * signal.samples / 2 > _LIKE
    shifts = np.where(good, (place - half) * step, np.nan)
    if not good.any():
        return shifts, np.full((2, network.size), np.nan)
    weights = height**2 / (1 - height**2) * np.minimum(signal.samples, _MOST_SAMPLES)
    return shifts, _adjust(
        network.of(good), shifts[good], weights[good], clocks * step, signal.period
    )


def _adjust(network: Network, shifts: Array, weights: Array, clocks: Array, period: float) -> Array:
    """Robust least squares. The trusted clocks are zero, or else the median of each group."""
    from scipy import sparse

    rows, count = np.tile(np.arange(len(shifts)), 2), len(shifts)
    across = sparse.csr_array(
        (np.repeat([-1.0, 1], count), (rows, network.ends)), (count, network.size)
    )
    across, ridge = (
        across @ sparse.diags_array(1.0 * ~network.trusted),
        sparse.eye_array(len(clocks)),
    )
    for _ in range(3):
        misfit = shifts - across @ clocks
        trust = weights / (1 + (misfit / (0.1 * period)) ** 2)
        normal = across.T @ sparse.diags_array(trust) @ across + 1e-5 * ridge
        clocks = clocks + sparse.linalg.cg(normal, across.T @ (trust * misfit), rtol=1e-4)[0]
    misfit, groups = shifts - across @ clocks, network.groups()
    error = station_errors(network, np.tile(misfit, 2), np.tile(trust, 2), period / 200)
    information = network.total(np.tile(trust, 2)) + 1e-30
    error = np.maximum(error, period / (2 * np.pi * np.sqrt(information)))
    sizes = np.bincount(groups)
    if network.trusted.any():
        tied = (np.bincount(groups, network.trusted) > 0) & (sizes > 1)
    else:
        tied = sizes > 2
        for group in np.flatnonzero(tied):
            clocks[groups == group] -= np.median(clocks[groups == group])
    return np.where(tied[groups], [clocks, error], np.nan)
