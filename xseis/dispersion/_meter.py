"""What a bank of filters reads once a guess at the dispersion is removed from the spectrum.

This is a phase-matched filter (Herrin & Goforth 1977). What is left is small, so the first moments
of the filtered spectrum give it, and the instantaneous frequency to which it belongs.
"""

from typing import NamedTuple

import numpy as np

from xseis.core import Array

from ._arrivals import PITCH, along_rows, interpolate_rows
from ._filters import FilterBank

#: Far from the source the phase is kr - π/4 + near_field/kr: for J₀ on ZZ, and for J₀ - J₂.
NEAR_FIELD = {"ZZ": -1 / 8, "RR": 7 / 8, "TT": 7 / 8}
#: Nearer to zero lag the two sides of the correlation cannot be told apart.
FEWEST_CYCLES = 1.25
#: No measurement is trusted beyond this, however quiet the trace.
_MOST_SNR = 100.0
#: Filters that are applied together, over the frequencies that any of them passes.
_GROUP = 16
#: In its widths: how far from the centre of its energy a pool can speak.
_FARTHEST = 1.0
#: At this SNR a narrow filter has as much say in its phase as its pool has.
_EVEN_SNR = 3.5


class Pooling(NamedTuple):
    """For each (pair, filter): the factor by which it is broadened, and its say in the others."""

    breadth: Array
    weight: Array


class Reading(NamedTuple):
    """One round's measurements, (pair, filter)."""

    omega: Array
    time: Array
    phase: Array
    near_field: Array
    snr: Array
    #: The part of the narrow filter's own ratio that is in phase with the pool.
    own_snr: Array
    #: The slope of ln(amplitude) across a filter's width.
    tilt: Array
    bandwidth: Array
    #: Whether what was left is one compact pulse, close to where it was expected.
    pulse: Array
    breadth: Array | float

    @property
    def apart(self) -> Array:
        """From 0, where the arrival merges with its mirror image, to 1."""
        cycles = self.omega * self.time / (2 * np.pi)
        return np.interp(cycles, (FEWEST_CYCLES, 1.5 * FEWEST_CYCLES), (0, 1))

    @property
    def trust(self) -> Array:
        return 1e-5 + self.pulse * (self.apart * np.minimum(self.snr / 10, 1)) ** 2


class _Pulse(NamedTuple):
    """A filter's output; and in its units the band's centre and variance, and the delay."""

    total: Array
    tilt: Array
    spread: Array
    delay: Array
    compact: Array

    @classmethod
    def of(cls, moments: Array) -> "_Pulse":
        total, first, second = moments
        divisor = np.where(total == 0, 1, total)
        mean = first / divisor
        spread = second / divisor - mean**2
        compact = (np.abs(mean.real) < 1.5) & (np.abs(spread - 1) < 0.9)
        return cls(
            total, mean.real, spread.real, -mean.imag / np.clip(spread.real, 0.5, 2), compact
        )


class Meter:
    """Measures spectra (pair, component, frequency) against a guess at their group times."""

    def __init__(self, bank: FilterBank, spectra: Array, noise: Array, names: list[str]) -> None:
        self.bank, self.spectra, self.noise = bank, spectra.T.copy(), noise.astype(float)
        self.near_field = np.array([NEAR_FIELD[name] for name in names])
        self.area = bank.gains.sum(axis=1)
        self.groups = []
        for first in range(0, len(self.area), _GROUP):
            own = slice(first, first + _GROUP)
            band = slice(bank.bands[own].min(), bank.bands[own].max())
            offsets = (bank.omega[band] - bank.centres[own, None]) / bank.widths[own, None]
            kernels = [bank.gains[own, band] * offsets**n for n in range(3)]
            self.groups.append((band, np.stack(kernels, dtype=np.float32)))

    def read(self, omega: Array, time: Array, pooling: Pooling | None = None) -> Reading:
        bank, step = self.bank, self.bank.omega[1]
        guessed_time = interpolate_rows(bank.omega, omega, time)
        guessed_phase = (np.cumsum(guessed_time, axis=1) - guessed_time / 2) * step
        moments = self._moments(guessed_phase)

        # The components add with the weights that give the best signal-to-noise ratio.
        amplitude = np.abs(moments[0])
        variance = np.maximum(self.noise**2 + (amplitude / _MOST_SNR) ** 2, 1e-60)
        power = amplitude**2 / variance
        whole = np.maximum(power.sum(axis=1), 1e-60)
        moments = np.sum(moments * (amplitude / variance / np.sqrt(whole)[:, None]), axis=2)
        own, breadth = _Pulse.of(moments), 1 if pooling is None else pooling.breadth
        instantaneous = bank.centres + bank.widths * np.where(own.compact, own.tilt, 0) / breadth**2
        omega = np.maximum.accumulate(np.maximum(instantaneous, step), axis=1) + 1e-6 * bank.centres
        if pooling is None:
            pulse, beside, reached = own, 0.0, omega < instantaneous + 0.05 * bank.widths
        else:
            from ._kernels import pool

            pooled = np.empty_like(moments)
            pool(moments, bank.centres, bank.widths, *pooling, PITCH, pooled)
            # A pool leans towards its strong side, and its delay carries the phase back from there.
            pulse = _Pulse.of(pooled)
            beside = (omega - bank.centres) / (bank.widths * breadth) - pulse.tilt
            reached = np.abs(beside) < _FARTHEST
        delay = np.clip(pulse.delay, -1, 1)
        residual = _unwrapped_angle(pulse.total) - delay * beside
        in_phase = own.total * np.exp(-1j * residual)
        if pooling is not None:  # the narrow filter has the more detail, if it is loud enough
            share = np.maximum(in_phase.real, 0) ** 2
            share /= share + _EVEN_SNR**2
            aside = (omega - bank.centres) / bank.widths - np.where(own.compact, own.tilt, 0)
            residual += share * (np.angle(in_phase) - delay / breadth * aside)
        return Reading(
            omega,
            _sample(guessed_time, omega / step) + delay / (bank.widths * breadth),
            _sample(guessed_phase, omega / step) - residual,
            np.tensordot(power, self.near_field, (1, 0)) / whole,
            snr := np.abs(pulse.total),
            snr if pooling is None else in_phase.real,
            np.clip(own.tilt, -2, 2),
            np.clip(pulse.spread * breadth**2, 0.05, 1),
            pulse.compact & (np.abs(pulse.delay) < 1) & reached,
            breadth,
        )

    def _moments(self, phase: Array) -> Array:
        """Moments (3, pair, component, filter) of the spectra once `phase` is removed."""
        turn = (phase - 2 * np.pi * np.rint(phase / (2 * np.pi))).T.astype(np.float32, order="C")
        phasor = np.empty(turn.shape, np.complex64)
        phasor.real, phasor.imag = np.cos(turn), np.sin(turn)
        moments = self._filtered(self.spectra * phasor[:, None])
        # The wave at negative lags has twice the phase, and leaks in where the path is short.
        mirror = self._filtered(np.square(phasor)[:, None]) / self.area
        leak = mirror[0]
        wave = (moments[0] - moments[0].conj() * leak) / np.maximum(1 - np.abs(leak) ** 2, 0.5)
        return moments - wave.conj() * mirror

    def _filtered(self, spectra: Array) -> Array:
        """Moments (3, pair, component, filter) of spectra (frequency, component, pair)."""
        parts = spectra.reshape(len(spectra), -1).view(np.float32)
        sums = np.concatenate([kernels @ parts[band] for band, kernels in self.groups], axis=1)
        moments = sums.view(np.complex64).reshape(3, -1, *spectra.shape[1:])
        return moments.transpose(0, 3, 2, 1).astype(complex, order="C")


def _unwrapped_angle(values: Array) -> Array:
    angle = np.angle(values)
    angle[:, 1:] -= 2 * np.pi * np.cumsum(np.rint(np.diff(angle) / (2 * np.pi)), axis=1)
    return angle


def _sample(values: Array, position: Array) -> Array:
    """Each row at its own fractional indices."""
    low = np.minimum(position.astype(int), values.shape[1] - 2)
    before, after = (along_rows(values, low + shift) for shift in (0, 1))
    return before + (position - low) * (after - before)
