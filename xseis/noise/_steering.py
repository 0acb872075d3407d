"""Plane waves across pairs of stations: their power, and how well the pairs tell them apart."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from xseis.core import Array, BeamStatus

#: Separations are rounded to this share of the shortest wavelength, which costs 0.2% of the power.
_CELL = 1 / 32
#: An alias has this share of the true peak's power, and a peak this wide in degrees says nothing.
_ALIAS, _WIDEST = 0.75, 120.0
#: `intensity` is read within this fraction of one velocity, and smoothed over these degrees.
_RING, _SMOOTHING = 0.1, 8.0


@dataclass(frozen=True)
class Steering:
    """Pairs of a `length` in km and an `azimuth` in radians, and the plane waves to try.

    The back azimuths, in degrees, go evenly round the circle from 0, and are even in number.
    """

    length: Array
    azimuth: Array
    back_azimuth: Array
    velocity: Array
    period: float

    def power(self, spectra: Array, turn: float = 0.0) -> Array:
        """The sum (back azimuth, velocity) of the cross-spectra, each advanced by its delay.

        `spectra` is (pair,), or (pair, 2, 2) in R and T; then the motion that is summed is `turn`
        radians clockwise from the wave's way. Pairs are first gathered by their separation along
        each direction, so the velocities cost nothing for each pair.
        """
        cell, phases = self._phases
        half, cells = self.back_azimuth.size // 2, phases.shape[1]
        gathered = np.empty((2, half, cells), np.float32)
        x, y = self.length * np.cos(self.azimuth), self.length * np.sin(self.azimuth)
        for row, angle in enumerate(np.radians(self.back_azimuth[:half])):
            values = spectra
            if spectra.ndim > 1:
                motion = np.stack([f(angle + turn - self.azimuth) for f in (np.cos, np.sin)], 1)
                values = np.einsum("pi,pij,pj->p", motion, spectra, motion)
            index = np.rint((x * np.cos(angle) + y * np.sin(angle)) / cell).astype(int) + cells // 2
            gathered[:, row] = [np.bincount(index, p, cells) for p in (values.real, values.imag)]
        # A receiver nearer the noise hears it sooner. The opposite side changes the sine's sign.
        even, odd = gathered @ phases
        return np.concatenate([even + odd, even - odd])

    def appraised(self, power: Array, noise: float) -> dict[str, Any]:
        """The peak of a beam, and whether to believe it. `noise` is the rms of random phases'."""
        row, column = np.unravel_index(power.argmax(), power.shape)
        width, alias = self._response(int(row), int(column))
        tries = max(self._wavenumber.max() * self.length.max(), 2) ** 2
        faults = {
            BeamStatus.UNRESOLVED: width > _WIDEST,
            BeamStatus.ALIASED: alias > _ALIAS,
            BeamStatus.NO_PEAK: power.max() < noise * np.sqrt(2 * np.log(200 * tries)),
            BeamStatus.AT_EDGE: column in (0, self.velocity.size - 1),
        }
        # Without one ruling wave, the ring that all directions share gives the velocity.
        ring = column if power.max() > 0.5 else (power.mean(0) / np.sqrt(self.velocity)).argmax()
        return {
            "intensity": self._intensity(power, self.velocity[ring]),
            "intensity_velocity": self.velocity[ring],
            "peak_back_azimuth": self.back_azimuth[row],
            "peak_velocity": self.velocity[column],
            "beam_width": width,
            "status": next((why for why, found in faults.items() if found), BeamStatus.OK),
        }

    def _response(self, row: int, column: int) -> tuple[float, float]:
        """Of a lone plane wave at that place: its peak's width, and the highest other peak."""
        from scipy import ndimage

        towards = self.length * np.cos(np.radians(self.back_azimuth[row]) - self.azimuth)
        response = self.power(np.exp(1j * self._wavenumber[column] * towards)) / towards.size
        middle = self.back_azimuth.size // 2
        response = np.roll(response, middle - row, axis=0)
        lobes, _ = ndimage.label(response > 0.5, np.ones((3, 3)))
        own = lobes == lobes[middle, column]
        return 360 * own.any(axis=1).mean(), response[~own].max(initial=0)

    def _intensity(self, power: Array, velocity: float) -> Array:
        """The power near a velocity over what even noise would give, which is not even."""
        from scipy import ndimage, special

        near = np.abs(self.velocity / velocity - 1) < _RING
        even = replace(self, velocity=self.velocity[near]).power(
            special.j0(2 * np.pi * self.length / (velocity * self.period))
        )
        found, expected = (
            ndimage.gaussian_filter1d(
                np.maximum(each.max(axis=1), 1e-6 * np.abs(each).max()),
                _SMOOTHING / self.back_azimuth[1],
                mode="wrap",
            )
            for each in (power[:, near], even)
        )
        ratio = found / np.maximum(expected, 0.1 * expected.mean())
        return ratio / ratio.mean()

    @property
    def _wavenumber(self) -> Array:
        return 2 * np.pi / (self.velocity * self.period)

    @cached_property
    def _phases(self) -> tuple[float, Array]:
        """The cell in km, and the cosine and sine (2, cell, velocity) of each cell's phase."""
        cell = min(_CELL * self.velocity.min() * self.period, self.length.max() / 200)
        reach = int(self.length.max() / cell) + 1
        phase = np.outer(cell * np.arange(-reach, reach + 1), self._wavenumber).astype(np.float32)
        return cell, np.stack([np.cos(phase), np.sin(phase)])
