"""Station metadata from ObsPy's formats, SAC headers and tables."""

import copy
import functools
import io
import math
import pickle
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from xseis.core import Array, FileError, raise_if_bug

from ..files._text import Text, WrongFormat, read_bytes
from ..tables._station_table import read_station_table
from ._conflicts import SAME_GAIN, root_conflicts
from ._epochs import ANY, Epoch, Rank, Response, position
from ._response import ground_units
from ._sac import scan_sac
from ._segments import FOREVER, Channel, Unreadable

#: ObsPy's mark on the made-up position that it gives to channels from RESP files.
_NO_ELEVATION = 123456
#: What a stage may have of its own, and still have the same shape as another.
_OWN = ("stage_gain", "name", "description", "resource_id", "resource_id2")


@dataclass(frozen=True, eq=False)
class Stages:
    """An ObsPy response to the `derivative`-th derivative of displacement, in units of `metres`."""

    response: Any
    metres: float
    derivative: int

    def __call__(self, frequency: Array) -> Array:
        stages = self.response.response_stages
        shape = [
            (type(stage), {name: value for name, value in vars(stage).items() if name not in _OWN})
            for stage in stages
        ]
        gains = [stage.stage_gain for stage in stages]
        overall = self.response.instrument_sensitivity
        # Where a stage has no gain, the overall sensitivity may stand in for it.
        rest = overall and (overall.frequency, all(gains) or overall.value)
        key = pickle.dumps((shape, rest, all(gains) or gains)), frequency.tobytes()
        values = _per_gain(_Shape(key, self.response, frequency)) * _gain(self.response)
        return values * Sensitivity(1 / self.metres, self.derivative)(frequency)

    def reconciled(self) -> tuple[Response, list[str]]:
        """Stages that contradict the overall sensitivity give the shape, and it gives the size."""
        stages, overall = self.response.response_stages, self.response.instrument_sensitivity
        conflicts = [
            conflict
            for stage in stages
            if getattr(stage, "pz_transfer_function_type", "").startswith("LAPLACE")
            for conflict in root_conflicts(stage.zeros, stage.poles)
        ]
        if not (stated := _sensitivity(overall)):
            return self, conflicts
        own = Sensitivity(overall.value / self.metres, self.derivative)
        # The sensitivity is often the sensor's own, under another frequency than the sensor's.
        at = np.unique(
            [each for each in (overall.frequency, stages[0].stage_gain_frequency) if each]
        )
        ratios = np.abs(self(at) / stated(at)) if at.size else np.ones(1)
        if own != stated and at.size and np.abs(np.abs(self(at) / own(at)) - 1).min() < SAME_GAIN:
            conflicts.append(
                "has stages and a sensitivity in different units; the stages' are used"
            )
        elif np.abs(ratios - 1).min() > SAME_GAIN and 0 < (ratio := float(ratios.max())) < math.inf:
            conflicts.append(
                f"has response stages that give {ratio:.3g} times its overall sensitivity, and "
                "they are scaled to it. If they are right, recalculate the sensitivity"
            )
            return replace(self, metres=self.metres * ratio), conflicts
        if stated.gain * _gain(self.response) < 0:
            conflicts.append("has stages and a sensitivity of opposite signs; the stages' is used")
        return self, conflicts


@dataclass(frozen=True)
class _Shape:
    """A response, equal to those that differ from it in their gains alone."""

    key: tuple[bytes, bytes]
    response: Any = field(compare=False)
    frequency: Array = field(compare=False)


@functools.lru_cache(maxsize=32)
def _per_gain(shape: _Shape) -> Array:
    """An array's sensors are mostly of a few kinds, and evalresp is slow."""
    # ObsPy knows only some spellings of the units, so it is left nothing to convert.
    plain = copy.copy(shape.response)
    first, *later = plain.response_stages
    plain.response_stages = [copy.copy(first), *later]
    plain.response_stages[0].input_units = "M/S"
    values = plain.get_evalresp_response_for_frequencies(
        shape.frequency, output="VEL", hide_sensitivity_mismatch_warning=True
    )
    return values / _gain(plain)


def _gain(response: Any) -> float:
    return math.prod(stage.stage_gain or 1 for stage in response.response_stages)


@dataclass(frozen=True)
class Sensitivity:
    """A response of which only the gain is known."""

    gain: float
    derivative: int

    def __call__(self, frequency: Array) -> Array:
        return self.gain * (2j * np.pi * frequency) ** (self.derivative - 1)

    def reconciled(self) -> tuple[Response, list[str]]:
        return self, []


def read_sac_header(path: Path) -> list[Epoch]:
    try:
        (epoch,) = scan_sac(path)[1]
    except Unreadable as error:
        raise WrongFormat(f"{path} {error}.") from error
    # Its units and times are those of its own samples.
    epoch = epoch._replace(units=None, timing_doubt="")
    return [epoch._replace(start=-FOREVER, end=FOREVER, rank=Rank.INVENTORY)]


def is_resp(text: Text) -> bool:
    return any(re.match(r"B05\dF\d\d", line) for line in text.lines)


def read_resp(text: Text) -> list[Epoch]:
    return by_obspy(text.path, "RESP", "\n".join(line for _, line in text.numbered()).encode())


def read_positions(path: Path) -> list[Epoch]:
    return [
        Epoch(
            Channel(row.network or ANY, row.station, ANY, row.channel or ANY),
            -FOREVER,
            FOREVER,
            Rank.TABLE,
            position(row.latitude, row.longitude, row.elevation),
        ).facing(*((row.azimuth, row.dip) if row.channel else (math.nan, math.nan)))
        for row in read_station_table(path)
    ]


def by_obspy(path: Path, kind: str | None, content: bytes | None = None) -> list[Epoch]:
    import obspy

    file = io.BytesIO(content or read_bytes(path))
    try:
        inventory = obspy.read_inventory(file, format=kind)
    except Exception as error:  # ObsPy's errors have no common base
        raise_if_bug(error)
        if kind is None:
            raise WrongFormat(f"{path} is XML, but not station metadata.") from error
        raise FileError(f"{path} is not valid {kind}: {error}") from error
    return from_obspy(inventory)


def from_obspy(inventory: Any) -> list[Epoch]:
    epochs = []
    for network in inventory:
        for station in network:
            if not station.channels:
                channel = Channel(network.code, station.code, ANY, ANY)
                epochs.append(Epoch(channel, *_span(station), Rank.INVENTORY, _position(station)))
            for node in station:
                channel = Channel(network.code, station.code, node.location_code, node.code)
                angles = (_number(node.azimuth), _number(node.dip))
                epoch = Epoch(channel, *_span(node), Rank.INVENTORY, _position(node))
                epochs.append(epoch._replace(response=_response(node.response)).facing(*angles))
    return epochs


def _number(value: Any) -> float:
    return math.nan if value is None else float(value)


def _position(node: Any) -> tuple[float, float, float] | None:
    if node.elevation == _NO_ELEVATION:
        return None
    return position(_number(node.latitude), _number(node.longitude), _number(node.elevation))


def _span(node: Any) -> tuple[int, int]:
    start = -FOREVER if node.start_date is None else max(node.start_date.ns, -FOREVER)
    return start, FOREVER if node.end_date is None else min(node.end_date.ns, FOREVER)


def _response(response: Any) -> Response | None:
    if response is None:
        return None
    overall = response.instrument_sensitivity
    if response.response_stages:
        name = response.response_stages[0].input_units or (overall and overall.input_units)
        return Stages(response, *units) if (units := ground_units(name or "")) else None
    return _sensitivity(overall)


def _sensitivity(overall: Any) -> Sensitivity | None:
    if overall and overall.value and (units := ground_units(overall.input_units or "")):
        return Sensitivity(overall.value / units[0], units[1])
    return None
