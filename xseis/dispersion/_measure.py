"""Group time and phase along a ridge, free of the bias that dispersion gives a narrow band.

The dispersion found so far is removed from the spectrum, and each filter measures what is left
(a phase-matched filter; Herrin & Goforth 1977). That remainder is small, so the first moments of
the filtered spectrum give it, and the instantaneous frequency to which it belongs.
"""

from typing import NamedTuple

import numpy as np

from xseis.core import Array, DispersionStatus

from ._filters import FilterBank
from ._ridge import follow_ridge

#: Far from the source the phase is kr - π/4 + near_field/kr: for J₀ on ZZ, and for J₀ - J₂.
NEAR_FIELD = {"ZZ": -1 / 8, "RR": 7 / 8, "TT": 7 / 8}
#: The filters' spacing in ln(period).
PITCH = 0.04
_ROUNDS = 4
#: Below this the phase cannot be followed from one filter to the next.
_LEAST_SNR = 3.0
#: No measurement is trusted beyond this, however quiet the trace.
_MOST_SNR = 100.0
_MEAN_ENVELOPE = np.sqrt(np.pi / 2)  # of noise with unit rms


class Arrivals(NamedTuple):
    """Measurements (pair, frequency). The phase lacks a whole number of cycles per `segment`.

    A segment is a run of frequencies over which one arrival was followed; -1 marks none.
    """

    omega: Array
    time: Array
    phase: Array
    near_field: Array
    snr: Array
    width: Array
    status: Array
    segment: Array

    def at(self, omega: Array) -> "Arrivals":
        """The measurements interpolated to other frequencies, within segments."""
        count = self.omega.shape[1]
        position = interpolate_rows(
            omega, self.omega, np.broadcast_to(np.arange(count), self.omega.shape)
        )
        low = np.minimum(position.astype(int), count - 2)

        def sides(values: Array) -> tuple[Array, Array]:
            return np.take_along_axis(values, low, 1), np.take_along_axis(values, low + 1, 1)

        share = position - low
        smooth = [(1 - share) * a + share * b for a, b in map(sides, self[:6])]
        status, segment = sides(self.status), sides(self.segment)
        reasons = [
            (omega < self.omega[:, :1]) | (omega > self.omega[:, -1:]),
            status[0] > 0,
            status[1] > 0,
            segment[0] != segment[1],
        ]
        flags = np.select(
            reasons, [DispersionStatus.NO_DATA, *status, DispersionStatus.DISCONTINUOUS]
        )
        smooth[0] = np.broadcast_to(omega, share.shape)
        return Arrivals._make([*smooth, flags, np.where(flags == 0, segment[0], -1)])


def interpolate_rows(x: Array, known_x: Array, known_y: Array) -> Array:
    """`numpy.interp` for each row of the known points."""
    return np.array([np.interp(x, *row) for row in zip(known_x, known_y, strict=True)])


def measure(
    bank: FilterBank, traces: Array, names: list[str], distance: Array, limits: tuple[float, float]
) -> Arrivals:
    """One wave's arrivals, from its components `names` of traces (pair, component, lag)."""
    from scipy.ndimage import gaussian_filter1d

    spectra = bank.spectra(traces)
    envelopes = [bank.envelope(spectra, index) for index in range(len(bank.centres))]
    ridge = follow_ridge(envelopes, distance, limits, PITCH)
    noise = _noise(envelopes, ridge, bank.widths)

    offsets = (bank.omega - bank.centres[:, None]) / bank.widths[:, None]
    kernels = np.concatenate([bank.gains * offsets**n for n in range(3)], dtype=np.float32).T
    omega, time = np.broadcast_to(bank.centres, ridge.shape), ridge
    for _ in range(_ROUNDS):
        smooth = gaussian_filter1d(time, 1.5, axis=1, mode="nearest")
        model_time = interpolate_rows(bank.omega, omega, smooth)
        model_phase = (np.cumsum(model_time, axis=1) - model_time / 2) * bank.omega[1]
        turn = (model_phase % (2 * np.pi)).astype(np.float32)[:, None]
        moments = (spectra * np.cos(turn)) @ kernels + 1j * ((spectra * np.sin(turn)) @ kernels)
        total, first, second, snr, share = _combine(moments, noise)

        mean = first / total
        width = np.sqrt(np.maximum((second / total - mean**2).real, 0))
        shift = np.clip(mean.real, -2, 2)
        omega = np.maximum.accumulate(bank.centres + bank.widths * shift, axis=1)
        omega = np.maximum(omega, bank.omega[1]) + 1e-6 * bank.centres
        # The envelope's distance from its peak, in units of the filter's duration.
        off_peak = -mean.imag / np.clip(width, 0.5, 1.5) ** 2
        time = _sample(model_time, omega / bank.omega[1]) + np.clip(off_peak, -1, 1) / bank.widths

    period = 2 * np.pi / omega
    status = np.select(
        [
            ~spectra.any(axis=(1, 2))[:, None] | (distance[:, None] <= 0),
            snr < _LEAST_SNR,
            time < period,
            (np.abs(mean.real) > 2) | (width < 0.4) | (np.abs(off_peak) > 0.5),
            (time * limits[0] > distance[:, None]) | (time * limits[1] < distance[:, None]),
            time + period > bank.lag[-1],
        ],
        [DispersionStatus.NO_DATA, DispersionStatus.LOW_SNR, DispersionStatus.TOO_CLOSE]
        + [DispersionStatus.NO_ARRIVAL] * 3,
    )
    phase = _sample(model_phase, omega / bank.omega[1]) - np.unwrap(np.angle(total), axis=1)
    near_field = np.tensordot(share, [NEAR_FIELD[name] for name in names], (1, 0))
    segment, status = _segments(status, time, period)
    return Arrivals(omega, time, phase, near_field, snr, width * bank.widths, status, segment)


def _noise(envelopes: list[tuple[Array, Array]], ridge: Array, widths: Array) -> Array:
    """The rms of each filter's output away from the arrival: (pair, component, filter)."""
    levels = []
    for (times, envelope), arrival, width in zip(envelopes, ridge.T, widths, strict=True):
        away = np.abs(times - arrival[:, None])
        clearance = np.minimum(np.maximum(3 / width, 0.4 * arrival), 0.9 * away.max(axis=1))
        quiet = (away >= clearance[:, None]).astype(np.float32)
        levels.append(np.einsum("pct,pt->pc", envelope, quiet) / quiet.sum(axis=1)[:, None])
    return np.stack(levels, axis=-1) / _MEAN_ENVELOPE


def _combine(moments: Array, noise: Array) -> tuple[Array, ...]:
    """The components' three moments, summed for the best SNR; that SNR; each one's share."""
    moments = np.stack(np.split(moments.astype(complex), 3, axis=-1))
    amplitude = np.abs(moments[0])
    variance = np.maximum(noise.astype(float) ** 2 + (amplitude / _MOST_SNR) ** 2, 1e-60)
    total, first, second = np.sum(moments * amplitude / variance, axis=2)
    power = amplitude**2 / variance
    whole = np.maximum(power.sum(axis=1), 1e-60)
    snr = np.abs(total) / np.sqrt(whole)
    return np.where(total == 0, 1, total), first, second, snr, power / whole[:, None]


def _sample(values: Array, position: Array) -> Array:
    """Each row at its own fractional indices."""
    low = np.minimum(position.astype(int), values.shape[1] - 2)
    before, after = (np.take_along_axis(values, low + shift, 1) for shift in (0, 1))
    return before + (position - low) * (after - before)


def _segments(status: Array, time: Array, period: Array) -> tuple[Array, Array]:
    """Number each pair's unbroken runs. One narrower than a filter could be any wiggle."""
    good = status == DispersionStatus.OK
    jumps = np.abs(np.diff(time)) > np.maximum(0.5 * period, 0.15 * time)[:, 1:]
    joined = np.pad(good[:, 1:] & good[:, :-1] & ~jumps, ((0, 0), (1, 0)))
    segment = np.cumsum(~joined, axis=1) - 1
    label = segment + status.shape[1] * np.arange(len(status))[:, None]
    brief = np.bincount(label.ravel())[label] * PITCH < 0.25
    status = np.where(good & brief, DispersionStatus.DISCONTINUOUS, status)
    return np.where(status == DispersionStatus.OK, segment, -1), status
