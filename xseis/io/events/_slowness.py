"""Telling a slowness from a Gaussian width, and its units, among SAC's spare headers."""

import math
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from xseis.core import SLOWNESS_UNITS, DataError

from ..traces._sac import Header
from ._arrivals import first_arrival
from ._conventions import CONVENTIONS, SIGNATURE

SPARE_HEADERS = tuple(f"{name}{digit}" for name in ("user", "t", "resp") for digit in range(10))
#: s/km, from PKIKP to regional P. In other units the range does not overlap this one.
_PLAUSIBLE = (0.01, 0.15)
#: s/degree of teleseismic P, which a Gaussian width may equal.
_LIKE_A_WIDTH = (4.0, 9.5)
_WIDTHS = (0.2, 50.0)
#: The share by which a stated slowness may miss that of iasp91.
_MODELS_DIFFER = 0.04
#: What `kuser0` to `kuser2` may say of `user0` to `user2`, as seispy and EARS label them.
_LABELS = {
    "slowness": re.compile(r"ray|slow|^p$|s/(km|deg|rad)", re.I),
    "gauss": re.compile(r"gaus|g.?factor|g.?width|^gw$|alpha", re.I),
    "other": re.compile(r"match|fit|%|snr|s/n|corr|var|rms|water|qual|baz|dist|mag|depth", re.I),
}
#: Of the first P's slowness, the least that a header may hold, and the most: that of PP or S.
_RATIOS = (0.7, 2.2)
#: s/km. No P from beyond 30° is as slow, and S is slower by more than this factor.
_SLOWEST_P, _S_OVER_P = 0.083, 1.5


def slowness_and_gauss(
    path: Path,
    header: Header,
    geometry: Mapping[str, float],
    name: str | None,
    units: str | None,
    gauss_given: bool,
) -> tuple[float, float | None]:
    """The slowness in s/km, or NaN; and the Gaussian width, if the header states it."""
    number, words = header.numbers.get, header.words
    for key, known in CONVENTIONS.items():
        ours = words["kinst"] == SIGNATURE + key[0]
        if name is None and (ours or (key == "rf" and words["kuser0"] == known.mark)):
            stated = number(known.slowness)
            slowness = math.nan if stated is None else stated / SLOWNESS_UNITS[known.units]
            return slowness, number(known.gauss) if ours else None

    labels = {
        f"user{digit}": meaning
        for digit in range(3)
        for meaning, label in reversed(_LABELS.items())
        if label.search(words[f"kuser{digit}"]) and number(f"user{digit}") is not None
    }
    holding = {meaning: key for key, meaning in labels.items()}
    unlabelled = {key: value for key, value in header.numbers.items() if key not in labels}
    name = name or holding.get("slowness") or _find(path, unlabelled, geometry, units, gauss_given)
    first = unlabelled.get("user0")
    is_width = name != "user0" and first is not None and _WIDTHS[0] <= first <= _WIDTHS[1]
    gauss = first if is_width and words["kuser0"] != "rf" else None
    if "gauss" in holding and header.numbers[holding["gauss"]] > 0:
        gauss = header.numbers[holding["gauss"]]
    if name is None:
        return _predicted(geometry), gauss
    if (value := number(name)) is None:
        raise DataError(f"{path} has no {name}. Name another header with slowness_header=.")
    if (found := _units(value, units)) is None and not (units and value == 0):
        raise DataError(
            f"{path} has {name} = {value:g}, which is not the slowness of P in "
            f"{units or 's/km, s/deg or s/rad'}. Check slowness_header and slowness_units."
        )
    return value / SLOWNESS_UNITS[found or "s/km"], gauss


def is_of_s(slowness: float, geometry: Mapping[str, float]) -> bool:
    """Whether a slowness is that of S from this earthquake."""
    return slowness > _SLOWEST_P and slowness > _S_OVER_P * _predicted(geometry)


def _find(
    path: Path,
    numbers: Mapping[str, float],
    geometry: Mapping[str, float],
    units: str | None,
    gauss_given: bool,
) -> str | None:
    """The header that holds the slowness, if any does."""
    values = {name: numbers.get(name, 0) for name in ("user4", "user0", "user1")}
    found = {name: kind for name, value in values.items() if (kind := _units(value, units))}
    if sure := [name for name, kind in found.items() if kind == "s/km"]:
        return sure[0]
    if found.get("user0", "s/deg") != "s/deg":
        # In s/radian, the slowness of a core phase looks like a fit in percent.
        ratio = values["user0"] / SLOWNESS_UNITS["s/rad"] / _predicted(geometry)
        if units or values["user0"] > 100 or _RATIOS[0] < ratio < _RATIOS[1]:
            return "user0"
        if math.isnan(ratio):
            raise DataError(
                f"{path} has user0 = {values['user0']:g}, which may be a slowness in s/radian or "
                "a fit in percent. Name the header of the slowness with slowness_header=."
            )
        del found["user0"]
    # Only s/degree is left, in which a slowness looks like a width, a fit or a ratio.
    expected = _predicted(geometry) * SLOWNESS_UNITS["s/deg"]
    doubtful = [name for name in found if _LIKE_A_WIDTH[0] <= values[name] <= _LIKE_A_WIDTH[1]]
    unrounded = [name for name in doubtful if values[name] % 0.5]
    for name in unrounded:
        if abs(values[name] / expected - 1) < _MODELS_DIFFER:
            return name
    if units and found:
        return (unrounded or doubtful or list(found))[0]
    if doubtful and (math.isnan(expected) or unrounded):
        name = (unrounded or doubtful)[0]
        if name == "user0" and gauss_given and not unrounded:
            return None
        raise DataError(
            f"{path} has {name} = {values[name]:g}, which may be a slowness in s/degree or "
            f"something else, such as the Gaussian width. Give slowness_header={name!r} if it is "
            "the slowness, and otherwise name the header that is, or give gauss=."
        )
    return None


def _units(value: float, given: str | None) -> str | None:
    """The units in which a number is a slowness of P."""
    options = [given] if given else ["s/km", "s/deg", "s/rad"]
    fitting = (u for u in options if _PLAUSIBLE[0] <= value / SLOWNESS_UNITS[u] <= _PLAUSIBLE[1])
    return next(fitting, None)


def _predicted(geometry: Mapping[str, float]) -> float:
    depth, degrees = geometry["event_depth"], geometry["angular_distance"]
    if math.isnan(depth + degrees) or not 0 < degrees <= 180 or depth > 2800:
        return math.nan
    return float(first_arrival("iasp91", depth, np.array([degrees]))[1][0])
