"""SURF96, of Computer Programs in Seismology: `SURF96 wave kind flag mode period value error`."""

import itertools
import math

import numpy as np
import xarray as xr

from xseis.core import KINDS, Array, PathLike, warn

from ..files._batch import counted
from ..files._text import Text, fields
from ..files._writing import write_lines
from ..pairs._records import Measurement

_WAVES = {"R": "rayleigh", "L": "love"}
_KINDS = {"C": "phase", "U": "group"}
_ATTENUATION = "G"
_SNIFFED_LINES = 20


def is_surf96(text: Text) -> bool:
    return any(_is_row(line) for _, line in itertools.islice(text.content(), _SNIFFED_LINES))


def read_surf96(text: Text) -> list[Measurement]:
    measurements, attenuations = [], 0
    for number, line in itertools.dropwhile(lambda row: not _is_row(row[1]), text.content()):
        words = fields(line.upper())
        if not (_is_row(line) and words[1] in _WAVES and words[2] in (*_KINDS, _ATTENUATION)):
            raise text.error(
                number,
                f"expected `SURF96 R|L C|U|G flag mode period value error`, but found {line!r}.",
            )
        if words[2] == _ATTENUATION:
            attenuations += 1
            continue
        mode, period, velocity = text.numbers(number, words[4:], "mode period velocity")
        error = text.numbers(number, words[7:], "error")[0] if words[7:] else math.nan
        wave, kind = _WAVES[words[1]], _KINDS[words[2]]
        measurements.append(
            Measurement(text.path, number, wave, kind, period, velocity, error, mode=mode)
        )
    if attenuations:
        warn(f"Left out {counted(attenuations, 'attenuation value')} of {text.path}.")
    return measurements


def write_surf96(
    path: PathLike, curve: xr.Dataset, velocities: Array, errors: Array, mode: int
) -> None:
    """Velocities and errors are (kind, wave, period). An unknown error is written as 0."""
    letters = {word: letter for letter, word in (_WAVES | _KINDS).items()}
    waves, periods = curve.wave.values, curve.period.values
    write_lines(
        path,
        (
            f"SURF96 {letters[waves[wave]]} {letters[KINDS[kind]]} X {mode:3} "
            f"{periods[period]:13.8g} {velocities[kind, wave, period]:13.8g} "
            f"{np.nan_to_num(errors[kind, wave, period]):13.8g}"
            for kind, wave, period in np.argwhere(np.isfinite(velocities))
        ),
    )


def _is_row(line: str) -> bool:
    words = fields(line)
    return len(words) > 2 and words[0].upper() == "SURF96" and len(words[1]) == 1
