"""Random ground motion with the statistics of a diffuse field of surface waves.

In such a field the cross-spectra of two stations are Bessel functions of the phase that a wave
gains between them (Aki 1957; Haney et al. 2012). Here that phase is the first-arrival time through
the true phase velocity maps. Scattered waves, overtones and uneven sources are left out.
"""

import numpy as np

from xseis.core import WAVES, Array, geodesic, thread_map

from ._paths import Crust, path_curves

#: Hz: where the field starts, is at full strength, and ends.
_BAND = (0.06, 0.09, 0.8, 1.0)
_BLOCK_SECONDS = 480
_ELLIPTICITY, _LOVE_POWER, _QUALITY = 0.75, 0.9, 150.0
#: The power of each station's own noise, relative to the Rayleigh waves on Z.
_LOCAL_POWER = 0.4


def diffuse_noise(
    crust: Crust,
    stations: Array,
    seconds: float,
    rate: float,
    rng: np.random.Generator,
) -> Array:
    """Ground velocity (station, ZNE, sample) of unit rms on Z, with a microseism peak at 5 s."""
    from scipy import fft
    from scipy.interpolate import CubicSpline

    hop = round(_BLOCK_SECONDS * rate / 2)
    frequency = fft.rfftfreq(2 * hop, 1 / rate)
    amplitude = np.interp(frequency, _BAND, [0, 1, 1, 0]) * (
        1 + 3 * np.exp(-(((frequency - 0.2) / 0.1) ** 2))
    )
    amplitude *= hop / np.sqrt(np.sum(amplitude**2) * (1 + _LOCAL_POWER))
    passed = np.flatnonzero(amplitude)

    periods = np.geomspace(1 / _BAND[-1], 1 / _BAND[0], 14)
    times = CubicSpline(np.log(periods), _pair_times(crust, stations, periods))
    _, latitude, longitude = stations.T
    azimuth = np.radians(geodesic(latitude[:, None], longitude[:, None], latitude, longitude)[1])

    def mixing(index: int) -> Array:
        rayleigh, love = 2 * np.pi * frequency[index] * times(-np.log(frequency[index]))
        power, modes = np.linalg.eigh(_cross_spectra(rayleigh, love, azimuth))
        return (amplitude[index] * modes * np.sqrt(np.maximum(power, 0))).astype(np.float32)

    roots = np.array(thread_map(mixing, passed.tolist(), "simulating", "frequency"))
    samples, channels = round(seconds * rate), 3 * len(stations)
    motion = np.zeros((channels, -(-samples // hop) + 3, hop), np.float32)
    # Sine windows that overlap by half keep the power constant.
    window = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)).astype(np.float32)
    for blocks in np.array_split(np.arange(motion.shape[1] - 1), -(-motion.shape[1] // 32)):
        white = rng.standard_normal((len(passed), channels, 2 * len(blocks)), np.float32)
        spectra = np.zeros((channels, len(blocks), len(frequency)), np.complex64)
        spectra[..., passed] = np.moveaxis((roots @ white).view(np.complex64), 0, -1)
        pieces = fft.irfft(spectra) * window
        motion[:, blocks] += pieces[..., :hop]
        motion[:, blocks + 1] += pieces[..., hop:]
    return motion.reshape(3, len(stations), -1)[..., hop : hop + samples].swapaxes(0, 1)


def _pair_times(crust: Crust, stations: Array, periods: Array) -> Array:
    """Phase times (period, wave, station, station)."""
    curves = path_curves(crust, stations, periods)
    times = np.zeros((len(periods), len(WAVES), len(stations), len(stations)))
    times[..., *np.triu_indices(len(stations), 1)] = (curves.distance / curves.phase_velocity).T
    return times + times.swapaxes(2, 3)


def _cross_spectra(rayleigh: Array, love: Array, azimuth: Array) -> Array:
    """The covariance of all Z, then N, then E channels, from the phases between stations."""
    from scipy.special import j0, j1

    def bessels(phase: Array) -> Array:
        first = j1(phase)
        second = np.divide(2 * first, phase, out=np.ones_like(phase), where=phase > 0) - j0(phase)
        return np.array([j0(phase), first, second]) * np.exp(-phase / (2 * _QUALITY))

    (zz, r1, r2), (l0, _, l2) = bessels(rayleigh), bessels(love)
    even = (_ELLIPTICITY**2 * zz + _LOVE_POWER * l0) / 2
    along = (_LOVE_POWER * l2 - _ELLIPTICITY**2 * r2) / 2
    zn, ze = _ELLIPTICITY * r1 * [np.cos(azimuth), np.sin(azimuth)]
    cos, sin = along * [np.cos(2 * azimuth), np.sin(2 * azimuth)]
    matrix = np.block([[zz, zn, ze], [-zn, even + cos, sin], [-ze, sin, even - cos]])
    return (matrix + matrix.T) / 2 + _LOCAL_POWER * np.eye(len(matrix))
