"""Station metadata in any format, found from the content."""

import copy
import functools
import io
import math
import pickle
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from xseis.core import Array, FileError, warn

from ..files._paths import find_files
from ..files._text import WrongFormat, read_bytes, read_text
from ..tables._station_table import read_station_table
from ._epochs import ANY, Epoch, Rank, Response, direction, position
from ._pole_zero import is_pole_zero, read_pole_zero
from ._response import ground_units
from ._sac import sac_byte_order, scan_sac
from ._segments import FOREVER, Channel, Unreadable, listing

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


def read_inventory(inventory: Any) -> list[Epoch]:
    """The epochs in ObsPy Inventories, files, globs or folders."""
    from obspy import Inventory

    entries = inventory if isinstance(inventory, list | tuple) else [inventory]
    objects = [entry for entry in entries if isinstance(entry, Inventory)]
    named = [entry for entry in entries if not isinstance(entry, Inventory)]
    epochs = [epoch for entry in objects for epoch in _from_obspy(entry)]
    skipped = []
    for path in find_files(named) if named or not objects else []:
        try:
            epochs += _from_file(path)
        except WrongFormat as error:
            skipped.append(str(error))
    if not epochs:
        raise FileError(
            "The inventory describes no station. It may be StationXML, dataless SEED, RESP, SAC "
            "pole-zero files, or a table of station, latitude and longitude." + listing(skipped)
        )
    if skipped:
        warn(f"Skipped files in the inventory that hold no station metadata:{listing(skipped)}")
    return epochs


def _from_file(path: Path) -> list[Epoch]:
    head = read_bytes(path, 4096)
    if re.match(rb"\d{6}V", head):
        return _through_obspy(path, io.BytesIO(read_bytes(path)), "SEED")
    if order := sac_byte_order(path):
        try:
            return [
                scan_sac(path, order)[1]._replace(start=-FOREVER, end=FOREVER, rank=Rank.INVENTORY)
            ]
        except Unreadable as error:
            raise WrongFormat(f"{path} {error}.") from error
    if re.match(rb"\s*<", re.sub(rb"[\x00\x80-\xff]", b"", head)):
        kind = "STATIONXML" if b"FDSNStationXML" in head.replace(b"\0", b"") else None
        return _through_obspy(path, io.BytesIO(read_bytes(path)), kind)
    text = read_text(path)
    if is_pole_zero(text):
        return read_pole_zero(text)
    if any(re.match(r"B05\dF\d\d", line) for line in text.lines):
        lines = (line for _, line in text.numbered())
        return _through_obspy(path, io.BytesIO("\n".join(lines).encode()), "RESP")
    return [
        Epoch(
            Channel(row.network or ANY, row.station, ANY, row.channel or ANY),
            -FOREVER,
            FOREVER,
            Rank.TABLE,
            position(row.latitude, row.longitude, row.elevation),
            direction(row.channel[-1], row.azimuth, row.dip) if row.channel else None,
        )
        for row in read_station_table(path)
    ]


def _through_obspy(path: Path, content: io.BytesIO, kind: str | None) -> list[Epoch]:
    import obspy

    try:
        inventory = obspy.read_inventory(content, format=kind)
    except Exception as error:  # ObsPy's errors have no common base
        if kind is None:
            raise WrongFormat(f"{path} is XML, but not station metadata.") from error
        raise FileError(f"{path} is not valid {kind}: {error}") from error
    return _from_obspy(inventory)


def _from_obspy(inventory: Any) -> list[Epoch]:
    epochs = []
    for network in inventory:
        for station in network:
            if not station.channels:
                channel = Channel(network.code, station.code, ANY, ANY)
                epochs.append(Epoch(channel, *_span(station), Rank.INVENTORY, _position(station)))
            for node in station:
                channel = Channel(network.code, station.code, node.location_code, node.code)
                angles = (_number(node.azimuth), _number(node.dip))
                epochs.append(
                    Epoch(
                        channel,
                        *_span(node),
                        Rank.INVENTORY,
                        _position(node),
                        direction(channel.letter, *angles),
                        _response(node.response),
                    )
                )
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
    if overall and overall.value and (units := ground_units(overall.input_units or "")):
        return Sensitivity(overall.value / units[0], units[1])
    return None
