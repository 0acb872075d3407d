"""Faults of the kind that a field crew leaves behind, and that the metadata do not mention."""

import numpy as np

from xseis.core import Array
from xseis.signal import advance

_REVERSED, _TURNED = 17, (44, 40.0)
#: Stations, and the seconds by which their clocks are ahead.
_CLOCKS = {30: 0.7, 52: -1.5}


def plant_faults(motion: Array, rate: float) -> str:
    """Spoil a few stations of motion (station, ZNE, sample), in place, and say how."""
    motion[_REVERSED, 0] *= -1
    station, degrees = _TURNED
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    motion[station, 1:] = [[cos, sin], [-sin, cos]] @ motion[station, 1:]
    news = [f"S{_REVERSED + 1} is reversed", f"S{station + 1} is turned by {degrees:g}°"]
    for station, seconds in _CLOCKS.items():
        motion[station] = advance(motion[station], np.array(-seconds * rate))
        news.append(f"the clock of S{station + 1} is off by {seconds:+g} s")
    return ", ".join(news)
