"""The text files of Yao's EGFAnalysis: two lines `longitude latitude [elevation]`, then rows.

A correlation's rows are `lag A→B B→A`. A curve's are `period velocity [error [valid]]`.
"""

import itertools
import math
import re

import numpy as np

from ..files._file_names import parse_name
from ..files._text import LARGEST, Text, WrongFormat, fields, is_finite, to_number
from ._ends import Station, station_at
from ._records import Measurement, Stack

_CURVE_NAME = re.compile(r"([CG])Disp", re.I)
#: The fraction of a step by which printing may have moved a lag.
_LAG_ROUNDING = 0.2


def is_egf_stack(text: Text) -> bool:
    rows = _opening(text)
    return bool(rows) and len(rows[2]) == 3 and to_number(rows[2][0]) == 0


def is_egf_curve(text: Text) -> bool:
    """Without the usual name, only the rows of four columns tell it from any other table."""
    rows = _opening(text)
    if not rows or is_egf_stack(text):
        return False
    return bool(_CURVE_NAME.match(text.path.name)) or [len(row) for row in rows] == [2, 2, 4]


def read_egf_stack(text: Text) -> list[Stack]:
    if not is_egf_stack(text):
        raise WrongFormat(
            f"{text.path} is neither SAC nor a correlation in text: two lines `longitude latitude "
            "elevation`, then rows `lag A→B B→A` from lag 0."
        )
    lines = list(text.content())
    source, receiver = _stations(text, lines)
    rows = lines[2:]
    try:
        table = np.loadtxt([line for _, line in rows], comments=None, ndmin=2)
        lag, forward, backward = table.T
    except ValueError:  # the slow way knows decimal commas, and which line is at fault
        table = np.array([text.numbers(n, fields(line), "lag A→B B→A") for n, line in rows])
        lag, forward, backward = table.T
    for row in np.flatnonzero((np.isfinite(table) & (np.abs(table) > LARGEST)).any(axis=1))[:1]:
        raise text.error(rows[row][0], "a number is too large.")
    steps = np.diff(np.where(np.isfinite(lag), lag, -1))
    usual = np.median(steps) if steps.size else 0
    if not usual > 0:
        raise text.error(rows[0][0], "the lags must rise from 0.")
    if (uneven := np.flatnonzero(~(np.abs(steps - usual) <= _LAG_ROUNDING * usual))).size:
        row = uneven[0] + 1
        raise text.error(rows[row][0], f"the lag {lag[row]:g} s breaks the step of {usual:g} s.")
    values = np.concatenate([backward[:0:-1], [(forward[0] + backward[0]) / 2], forward[1:]])
    component = parse_name(text.path).component
    return [Stack(text.path, source, receiver, component, -lag[-1], lag[-1] / steps.size, values)]


def read_egf_curve(text: Text) -> list[Measurement]:
    lines = text.rows()
    ends = _stations(text, lines)
    prefix = _CURVE_NAME.match(text.path.name)
    kind = {"C": "phase", "G": "group"}[prefix[1].upper()] if prefix else ""
    wave = {"ZZ": "rayleigh", "RR": "rayleigh", "TT": "love"}.get(parse_name(text.path)[2], "")
    layout = " ".join(["period", "velocity", "error", "valid"][: len(fields(lines[2][1]))])
    measurements = []
    for number, line in lines[2:]:
        values = text.numbers(number, fields(line), layout)
        period, velocity, error, valid = values + [math.nan, 1][len(values) - 2 :]
        velocity = velocity if valid and velocity else math.nan
        measurements.append(
            Measurement(text.path, number, wave, kind, period, velocity, error, ends=ends)
        )
    return measurements


def _opening(text: Text) -> list[list[str]]:
    """The first three lines, if they can be two positions and a row."""
    rows = [fields(line) for _, line in itertools.islice(text.content(), 3)]
    fits = len(rows) == 3 and all(len(row) in (2, 3) for row in rows[:2]) and len(rows[2]) > 1
    return rows if fits and all(map(is_finite, [*rows[0][:2], *rows[1][:2], rows[2][0]])) else []


def _stations(text: Text, lines: list[tuple[int, str]]) -> tuple[Station, Station]:
    def station(code: str, number: int, line: str) -> Station:
        words = fields(line)
        layout = " ".join(["longitude", "latitude", "elevation"][: len(words)])
        longitude, latitude, *elevation = text.numbers(number, words, layout)
        return station_at(text, number, latitude, longitude, *elevation)._replace(code=code)

    named = parse_name(text.path)
    return station(named.source, *lines[0]), station(named.receiver, *lines[1])
