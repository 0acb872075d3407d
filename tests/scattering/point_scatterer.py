"""A small cell in a half-space, as an equivalent force and moment tensor (Wu & Aki 1985).

No xseis code: axes are east, north and up, and the free surface is solved for numerically.
"""

import numpy as np
from scipy.signal import hilbert

VP, VS, DENSITY = 6.0, 3.5, 2.8
UP = np.array([0.0, 0.0, 1.0])


def _moduli(vp, vs, density):
    return np.array([density * (vp**2 - 2 * vs**2), density * vs**2, density])


def _stress(lame, mu, motion, slowness):
    strain = np.outer(motion, slowness)
    return lame * np.trace(strain) * np.eye(3) + mu * (strain + strain.T)


def _reflected(motion, slowness):
    """The (motion, slowness) of the P and the S that free the surface of traction."""
    flat = slowness * [1, 1, 0]
    # With exp(iω(t - s·x)), a wave that cannot travel must die away downwards.
    p, s = (flat - UP * np.conj(np.sqrt(v**-2 - flat @ flat + 0j)) for v in (VP, VS))
    sh = np.cross(UP, flat)
    waves = [(p, p), (np.cross(sh, s), s), (sh, s)]
    lame, mu, _ = _moduli(VP, VS, DENSITY)
    tractions = np.transpose([_stress(lame, mu, *wave) @ UP for wave in waves])
    sizes = np.linalg.solve(tractions, -_stress(lame, mu, motion, slowness) @ UP)
    return (sizes[0] * p, p), (sizes[1] * waves[1][0] + sizes[2] * sh, s)


def _ground(motion, slowness):
    return motion + sum(wave[0] for wave in _reflected(motion, slowness))


def seismogram(cell, volume, change, p, back_azimuth, time, gauss):
    """Z, R and T from a cell at (east, north, up) km from the station, for a direct P of 1."""
    angle = np.radians(back_azimuth + 180)
    radial = np.array([np.sin(angle), np.cos(angle), 0])
    axes = np.array([UP, radial, np.cross(radial, UP)])
    rising = p * radial + UP * np.sqrt(VP**-2 - p**2)
    direct = rising / _ground(rising, rising)[2].real, rising
    base, small = np.array([VP, VS, DENSITY]), 1e-6
    lame, mu, density = (_moduli(*base + small * np.array(change)) - _moduli(*base)) / small
    distance = np.linalg.norm(cell)
    ray = -np.array(cell) / distance

    total = np.zeros((3, len(time)))
    for motion, slowness in np.real([direct, *_reflected(*direct)]):
        force, moment = -density * motion, _stress(lame, mu, motion, slowness)
        for velocity, part in ((VP, np.outer(ray, ray)), (VS, np.eye(3) - np.outer(ray, ray))):
            wave = volume * part @ (force + moment @ ray / velocity)
            wave /= 4 * np.pi * DENSITY * velocity**2 * distance
            lag = gauss * (time - slowness @ cell - distance / velocity)
            pulse = hilbert(gauss**2 * (4 * lag**2 - 2) * np.exp(-(lag**2)))
            total += np.outer(axes @ _ground(wave, ray / velocity), pulse).real
    return total
