"""Correlations of a diffuse field in a layered Earth, from disba's curves and Bessel functions."""

import disba
import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline
from scipy.special import jv

# thickness, vp, vs, density; and the periods at which each is measured
CRUST = np.array([[2, 8, 22, 0], [4.0, 5.8, 6.6, 8.0], [2.2, 3.4, 3.8, 4.5], [2.3, 2.7, 2.9, 3.3]])
BASIN = np.array([[1, 2, 8, 0], [2.6, 4.2, 5.9, 6.6], [1.3, 2.4, 3.4, 3.8], [2.0, 2.4, 2.7, 2.9]])


def true_velocities(stack, wave, periods):
    """Phase and group velocity."""
    knots = np.geomspace(np.min(periods) / 1.1, np.max(periods) * 1.1, 400)
    phase = CubicSpline(np.log(knots), disba.PhaseDispersion(*stack)(knots, wave=wave).velocity)
    x = np.log(periods)
    return phase(x), phase(x) / (1 + phase(x, 1) / phase(x))


def correlations(stack, distances, band=(0.02, 1.5), step=0.2, max_lag=300, noise=0.0, seed=0):
    """ZZ, RR and TT. `noise` is relative to the flat part of the spectrum, at zero distance."""
    count = 8 * round(max_lag / step)
    frequency = np.fft.rfftfreq(count, step)
    passed = (frequency > band[0] / 2) & (frequency < band[1] * 1.5)
    f = frequency[passed]
    taper = np.sin(np.pi / 2 * np.interp(f, [band[0] / 2, *band, band[1] * 1.5], [0, 1, 1, 0])) ** 2
    distances = np.asarray(distances, dtype=float)
    rayleigh, love = (
        2 * np.pi * f * distances[:, None] / true_velocities(stack, wave, 1 / f)[0]
        for wave in ("rayleigh", "love")
    )
    shapes = [jv(0, rayleigh), jv(0, rayleigh) - jv(2, rayleigh), jv(0, love) - jv(2, love)]
    spectra = np.zeros((len(distances), 3, len(frequency)), complex)
    real, imaginary = noise * np.random.default_rng(seed).normal(
        size=(2, len(distances), 3, len(f))
    )
    spectra[..., passed] = taper * (np.stack(shapes, axis=1) + real + 1j * imaginary)
    index = np.arange(-count // 8, count // 8 + 1)
    return xr.Dataset(
        {"correlation": (("pair", "component", "lag"), np.fft.irfft(spectra)[..., index])},
        {
            "pair": [f"XX.A-XX.B{number}" for number in range(len(distances))],
            "distance": ("pair", distances),
            "component": ["ZZ", "RR", "TT"],
            "lag": step * index,
        },
    )
