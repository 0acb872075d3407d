"""Conversion from the units that a variable declares to those of xseis."""

import re

_FACTORS = {
    "km": {"m": 1e-3, "meter": 1e-3, "meters": 1e-3, "metre": 1e-3, "metres": 1e-3},
    "m": {"km": 1e3},
    "km/s": {"m/s": 1e-3, "ms-1": 1e-3, "m/sec": 1e-3},
    "g/cm3": {"kg/m3": 1e-3, "kgm-3": 1e-3},
    "s": {"ms": 1e-3},
}


def conversion_factor(declared: str, wanted: str) -> float:
    """The factor from `declared` to `wanted` units; 1 unless they are known to differ.

    >>> conversion_factor("kg m^-3", "g/cm3"), conversion_factor("km.s-1", "km/s")
    (0.001, 1.0)
    """
    spelling = re.sub(r"[\s.^*]", "", declared.lower()).replace("³", "3")
    return _FACTORS.get(wanted, {}).get(spelling, 1.0)
