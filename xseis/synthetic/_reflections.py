"""Noise that rises through flat layers beneath a line of stations, across a step in the Moho."""

import numpy as np
import xarray as xr

from xseis.core import KM_PER_DEGREE, Array

_STATIONS, _SPACING, _SOUTH, _LONGITUDE = 14, 5.0, 40.4, 30.2
#: The Moho's depth in km, south and north of the fault.
_MOHO = (37.0, 42.0)
#: Noise of each station's own, relative to that from below.
_LOCAL = 0.5


def station_line(rng: np.random.Generator) -> tuple[Array, Array]:
    """Rows of (elevation, latitude, longitude) from south to north, and the Moho beneath each."""
    km = rng.normal(0, 0.5, (_STATIONS, 2))
    km[:, 0] += _SPACING * np.arange(_STATIONS)
    position = np.array([_SOUTH, _LONGITUDE]) + km / KM_PER_DEGREE
    moho = np.where(np.arange(_STATIONS) < _STATIONS // 2, *_MOHO)
    return np.column_stack([np.zeros(_STATIONS), position]), moho


def rising_noise(
    crust: xr.Dataset, moho: Array, seconds: float, rate: float, rng: np.random.Generator
) -> Array:
    """Motion (station, ZNE, sample) over these layers, with the last interface at each `moho`."""
    from scipy import fft

    count = round(seconds * rate)
    frequency = fft.rfftfreq(count, 1 / rate)
    source = 1 / np.hypot(1, frequency / 0.5)  # real noise weakens above the microseisms
    motion = np.empty((moho.size, 3, count), np.float32)
    for depth in np.unique(moho):
        thickness = crust.thickness.values[:-1].copy()
        thickness[-1] += depth - thickness.sum()
        p, s = (
            _transmission(thickness, crust[name].values, crust.density.values, frequency)
            for name in ("vp", "vs")
        )
        for station in np.flatnonzero(moho == depth):
            below, local = fft.rfft(rng.standard_normal((2, 3, count), np.float32))
            spectrum = source * (np.array([p, s, s]) * below + _LOCAL * local)
            motion[station] = fft.irfft(spectrum, count)
    return motion


def _transmission(thickness: Array, velocity: Array, density: Array, frequency: Array) -> Array:
    """Surface motion for a vertical wave from the half-space, with every multiple."""
    impedance = density * velocity
    # Carried down from the free surface; the stress is divided by the angular frequency.
    motion, stress = np.ones(frequency.size), np.zeros(frequency.size)
    for time, z in zip(thickness / velocity[:-1], impedance[:-1], strict=True):
        cos, sin = np.cos(2 * np.pi * frequency * time), np.sin(2 * np.pi * frequency * time)
        motion, stress = cos * motion + sin * stress / z, cos * stress - sin * z * motion
    return 1 / (motion - 1j * stress / impedance[-1])
