"""How each sensor is turned: a Rayleigh wave's radial motion is a quarter cycle from its vertical.

After Zha, Webb & Menke (2013), Geophys. Res. Lett. 40, 3585.
"""

import numpy as np

from xseis.core import Array
from xseis.signal import Spectra

from ._network import Estimate, Network, spread, station_errors
from ._survey import Moveout, Wave

#: Degrees: refraction and uneven sources turn the waves themselves by as much.
_HARMLESS = 10.0
#: The least total weight of a station's pairs, and their least mean cosine about its angle.
_LEAST_WEIGHT, _LEAST_AGREEMENT = 1.2, 0.7
#: Log-odds for a unit of summed cosine, and those that tell a mirrored sensor from a turned one.
_CONCENTRATION, _DECISIVE = 6.0, 5.0


def rotations(
    network: Network, wave: Wave, spectra: Spectra, radial: Array, distance: Array, signs: Array
) -> tuple[Estimate, Array]:
    """The azimuth of each north channel, and where the east one is 90° anticlockwise from it.

    `spectra` are (pair, component, frequency) of ZZ, RZ, TZ, ZR and ZT. `radial` is the azimuth of
    R at the ends, in degrees, and `signs` are the verticals' polarities, or NaN.
    """
    votes = np.array([_votes(spectra, each, distance) for each in wave.moveouts])
    votes *= np.nan_to_num(signs, nan=1)[network.ends]
    # Motion is retrograde, unless nearly all stations say otherwise, as over soft sediment.
    witnesses = network.trusted[network.ends] if network.trusted.any() else True
    for half in np.split(np.arange(len(network.ends)), 2):
        heard = (votes * witnesses)[:, half]
        votes[np.ix_(heard.real.sum(axis=1) < -0.6 * (np.abs(heard).sum(axis=1) + 1), half)] *= -1
    vote = votes.sum(axis=0) / np.maximum(np.abs(votes).sum(axis=0), 2)
    weight = np.abs(vote) ** 2
    turned = np.exp(-1j * np.angle(vote))
    mirrored = np.exp(2j * np.radians(np.nan_to_num(radial))) / turned

    def mean(directions: Array) -> Array:
        return network.total(weight * directions)

    odds = _CONCENTRATION * (np.abs(mean(mirrored)) - np.abs(mean(turned)))
    swapped = odds > _DECISIVE
    directions = np.where(swapped[network.ends], mirrored, turned)
    angle, total = np.angle(mean(directions)), network.total(weight)
    known = (total > _LEAST_WEIGHT) & (np.abs(mean(directions)) > _LEAST_AGREEMENT * total)
    for _ in range(3):
        misfit = np.angle(directions * np.exp(-1j * angle[network.ends]))
        trust = weight / (1 + (misfit / (2 * max(spread(misfit, weight), 0.03))) ** 2)
        angle = np.angle(network.total(trust * directions))
    angle = np.degrees(angle)
    error = station_errors(network, np.degrees(misfit), trust, 2.0)
    error = np.hypot(error, spread(angle[known & (np.abs(angle) < 2 * _HARMLESS)]))
    faulty = swapped | (np.abs(angle) > np.maximum(_HARMLESS, 3.5 * error))
    precise = error < _HARMLESS / 2
    faulty &= precise | (total > 2 * _LEAST_WEIGHT)
    sure = precise & (np.abs(odds) > _DECISIVE)
    sure &= np.isfinite(signs) | (np.abs(angle) < 120)  # a reversed vertical looks like half a turn
    return Estimate(angle, error, faulty, sure).where(known), swapped & known & faulty


def _votes(spectra: Spectra, moveout: Moveout, distance: Array) -> Array:
    """At the ends: the wave's direction clockwise from R, as a phasor whose size is its clarity."""
    band = spectra.band(moveout.frequency)
    expected = moveout.expected(band, distance, 1.0)[:, None]
    forwards, backwards = band.sides((band.values[:, :1].conj() * band.values[:, 1:]).imag)
    quadrature = np.sum((forwards - backwards) * expected, axis=-1, dtype=float)
    power = np.sum(
        np.add(*band.sides(band.power + 3 * band.noise)) * expected, axis=-1, dtype=float
    )
    votes = [
        sign
        * (quadrature[:, first] + 1j * quadrature[:, first + 1])
        / (np.sqrt(power[:, 0] * power[:, first + 1 : first + 3].sum(axis=1)) + 1e-300)
        for sign, first in ((-1, 0), (1, 2))
    ]
    return np.concatenate(votes)
