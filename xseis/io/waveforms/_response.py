"""The filter that turns counts into ground velocity."""

import re
from dataclasses import dataclass

import numpy as np

from xseis import signal
from xseis.core import Array

from ._epochs import Response

_UNITS = re.compile(r"(N|U|M|C)?M(/\(?S(?:EC)?)?(\*\*2|\^?2|/S(?:EC)?)?\)?")
_METRES = {None: 1, "C": 1e-2, "M": 1e-3, "U": 1e-6, "N": 1e-9}
#: Cycles in a window at which the low cut begins and ends.
_LOW_CUT = (5, 10)
#: Fractions of the recorder's Nyquist frequency, near which its own filter leaves nothing.
_HIGH_CUT = (0.95, 0.85)
#: Counts per m/s. Beyond these, the squares of the corrected samples would not fit a float32.
_GAINS = (1e-12, 1e18)


@dataclass(frozen=True, eq=False)
class Inverse:
    """m/s per count, tabulated finely enough to interpolate linearly within 0.1%."""

    frequency: Array
    gain: Array

    def __call__(self, frequency: Array) -> Array:
        """At frequencies that rise."""
        from ._kernels import interpolated

        bounds = np.searchsorted(frequency, self.frequency)
        return interpolated(frequency, bounds, self.frequency, self.gain)

    def matches(self, other: "Inverse") -> bool:
        return bool(np.allclose(self.gain, other.gain, rtol=5e-3, atol=0))


def invert(
    response: Response, window: float, rate: float, recorded_rate: float, water_level: float
) -> Inverse:
    """The inverse of a response for windows of `window` seconds at `rate`.

    It amplifies by at most `water_level` dB more than where the sensor is most sensitive.
    """
    low, high = _LOW_CUT[0] / window, min(rate, recorded_rate) / 2
    low = min(low, high / 2)
    frequency = np.union1d(np.geomspace(low, high, 800), np.linspace(low, high, 300))
    values = np.asarray(response(frequency))
    if not (np.isfinite(values).all() and values.any()):
        raise ValueError("it is zero or not finite")
    if not _GAINS[0] < (peak := np.abs(values).max()) < _GAINS[1]:
        raise ValueError(f"no sensor gives {peak:.2g} counts per m/s; check its A0 or CONSTANT")
    amplitude = np.maximum(np.abs(values), np.abs(values).max() * 10 ** (-water_level / 20))
    band = signal.rise(frequency * window, *_LOW_CUT)
    band *= signal.rise(2 * frequency / recorded_rate, *_HIGH_CUT)
    return Inverse(frequency, band * np.exp(-1j * np.angle(values)) / amplitude)


def ground_units(name: str) -> tuple[float, int] | None:
    """A unit's length in metres and its order of time derivative; None unless it is motion.

    >>> ground_units("nm/s"), ground_units("M/S**2"), ground_units("PA")
    ((1e-09, 1), (1, 2), None)
    """
    units = _UNITS.fullmatch(name.strip().upper())
    return units and (_METRES[units[1]], bool(units[2]) + bool(units[3]))
