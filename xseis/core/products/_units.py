"""Conversion from the units that a variable declares to those of xseis."""

import math
import re

from .._errors import warn

_LENGTHS = {"km": 1.0, "m": 1e-3, "cm": 1e-5, "ft": 3.048e-4}
_FACTORS = {
    "km": _LENGTHS,
    "m": {name: 1e3 * factor for name, factor in _LENGTHS.items()},
    "km/s": {f"{name}/s": factor for name, factor in _LENGTHS.items()},
    "g/cm3": {"g/cm3": 1.0, "g/cc": 1.0, "mg/m3": 1.0, "t/m3": 1.0, "kg/m3": 1e-3},
    "s": {"s": 1.0, "ms": 1e-3, "min": 60.0},
    "degree": {"degree": 1.0, "rad": 180 / math.pi},
}
#: Spellings, and what each stands for, in the order in which they are replaced.
_SPELLINGS = {
    r"[\s.^*]": "",
    "³": "3",
    "kilo(?=[mg])": "k",
    "grams?": "g",
    "centi": "c",
    "milli": "m",
    "met(er|re)(s(?!ec|-1))?": "m",
    "f(oo|ee)t": "ft",
    "sec(ond)?s?": "s",
    "radians?": "rad",
    "^(deg(rees?)?|°)$": "degree",
    "per|(?<=m)p(?=s$)": "/",
    "(?<=.)s-1$": "/s",
    "(c?m)-3$": r"/\g<1>3",
    "cc-1$": "/cc",
}


def conversion_factor(declared: str, wanted: str) -> float:
    """The factor from `declared` to `wanted` units. Units that are not understood are pointed out.

    >>> conversion_factor("kg m^-3", "g/cm3"), conversion_factor("kilometre per second", "km/s")
    (0.001, 1.0)
    """
    if declared in (wanted, "", "1") or wanted not in _FACTORS:
        return 1.0
    spelling = declared.lower()
    for pattern, short in _SPELLINGS.items():
        spelling = re.sub(pattern, short, spelling)
    if spelling not in _FACTORS[wanted]:
        known = ", ".join(_FACTORS[wanted])
        warn(f"The units {declared!r} are none of {known}, so the values are taken as {wanted}.")
    return _FACTORS[wanted].get(spelling, 1.0)
