"""Correlations as xseis writes them to SAC: the usual headers, and spare ones for the rest."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xseis.core import (
    KM_PER_DEGREE,
    PAIR,
    WINDOWS,
    Array,
    DataError,
    FileError,
    ProductError,
    sampling_rate,
    warn,
)

from ..files._batch import counted
from ..files._file_names import CHANNEL, file_stem, labels_in
from ..files._writing import warn_left_out
from ..pairs._ends import Station, pair_ends, stations_along
from ..pairs._records import Stack
from ..traces._sac import Header, even_step, open_sac, reference_time
from ..traces._series import Series, fit_header
from ._others_sac import read_sac_stack

#: The word in `kinst` of these files, and in `kuser0` if the reference time is a window's start.
SIGNATURE, _DATED = "xseis", "window"
_COUNT = "user0"
#: float32 rounds a position by up to 2 m, too much for a small array. These hold the remainders.
_REMAINDERS = {"evla": "user1", "evlo": "user2", "stla": "user3", "stlo": "user4"}
_ENDS = (("evla", "evlo", "evel"), ("stla", "stlo", "stel"))
_PATH = {"distance": "dist", "azimuth": "az", "back_azimuth": "baz"}


def stack_series(stacks: xr.Dataset, user: str) -> Iterator[Series]:
    """Each correlation or autocorrelation that is not missing. The source is SAC's event."""
    along = "pair" if "pair" in stacks.correlation.dims else "station"
    if along == "pair":
        ends = pair_ends(stacks)
    else:
        ends = [(own, own) for own in stations_along(stacks, along, "", stacks.station)]
    rate, start = sampling_rate(stacks, "lag"), float(stacks.lag[0])
    dated = "window" in stacks.correlation.dims
    if dated and stacks.window.dtype.kind != "M":
        raise ProductError(f"window must be times; got values of type {stacks.window.dtype}.")
    zeros = stacks.window.values if dated else np.array(["NaT"], "M8[ns]")
    sizes = {"window": zeros.size, along: len(ends), "component": stacks.sizes["component"]}
    values = stacks.correlation.variable.set_dims(sizes | {"lag": stacks.sizes["lag"]}).values
    counts = stacks.get("count", xr.DataArray(np.nan)).variable.set_dims(sizes).values
    present = np.isfinite(values).any(axis=-1)
    if not present.any():
        raise DataError(f"{user} has nothing to give: every correlation is missing.")
    if not present.all():
        warn(f"{user} left out {counted(int((~present).sum()), 'missing correlation')}.")
    known = {*PAIR, *WINDOWS.coordinates, "lag"}
    others = [str(name) for name, own in stacks.coords.items() if own.ndim and name not in known]
    warn_left_out(stacks, ("correlation", "count", "status"), "A trace's header", *others)
    sensors = np.broadcast_to(stacks.get("sensor", "") if along == "station" else "", len(ends))
    paths = {key: stacks[name].values for name, key in _PATH.items() if name in stacks.coords}
    components = stacks.component.values.astype(str).tolist()
    for window, row, column in np.argwhere(present).tolist():
        source, receiver = ends[row]
        extra = _geometry(source, receiver) | {key: float(own[row]) for key, own in paths.items()}
        extra |= {
            "gcarc": extra.get("dist", math.nan) / KM_PER_DEGREE,
            _COUNT: float(counts[window, row, column]),
            "kuser0": _DATED * dated,
        }
        stem = file_stem(source.code, receiver.code) if source.code else f"pair{row}"
        stem += pd.Timestamp(zeros[window]).strftime("@%Y%m%d%H%M%S") if dated else ""
        trace = zeros[window], start, rate, values[window, row, column]
        yield Series(stem, receiver.code, str(sensors[row]), components[column], *trace, extra)


def _geometry(source: Station, receiver: Station) -> dict[str, Any]:
    header: dict[str, Any] = {"kevnm": source.code, "kinst": SIGNATURE, "o": 0.0, "iztype": "io"}
    for keys, station in zip(_ENDS, (source, receiver), strict=True):
        header |= {k: v for k, v in zip(keys, station[1:], strict=True) if v is not None}
    for key in _REMAINDERS.keys() & header.keys():
        header[_REMAINDERS[key]] = header[key] - float(str(np.float32(header[key])))
    return header


def read_any_stack(path: Path) -> list[Stack]:
    header, values = open_sac(path)
    read = _read_own_stack if header.words["kinst"] == SIGNATURE else read_sac_stack
    return [read(path, header, values)]


def _read_own_stack(path: Path, header: Header, values: Array) -> Stack:
    """A stack in a file that has the `SIGNATURE`."""
    number, words = header.numbers.get, header.words

    def place(key: str) -> float | None:
        value = number(key)
        return (
            value if value is None else round(value + (number(_REMAINDERS.get(key, "")) or 0), 11)
        )

    source, receiver = words["kevnm"], f"{words['knetwk']}.{words['kstnm']}".removeprefix(".")
    # The name holds the codes whole, but the file may have been renamed.
    named = labels_in(path.name) or ("", "")
    network, _, station = named[1].rpartition(".")
    written = {"kevnm": named[0], "knetwk": network, "kstnm": station}
    if all(fit_header(text, key).strip() == words[key] for key, text in written.items()):
        source, receiver = named
    ends = [
        Station(code, *map(place, keys))
        for code, keys in zip((source, receiver), _ENDS, strict=True)
    ]
    start, step = number("b"), number("delta")
    if start is None or not step or not all(end.code or end.located for end in ends):
        raise FileError(f"{path} has lost its stations or its lag axis.")
    date = reference_time(header.numbers) if words["kuser0"] == _DATED else None
    window = None if date is None else np.datetime64(date, "ns")
    channel, sensor = words["kcmpnm"], ""
    if source == receiver and CHANNEL.fullmatch(channel):
        channel, sensor = channel[-1], f"{words['khole']}.{channel[:-1]}?"
    lags = start - (number("o") or 0), even_step(path, header, step, values)
    stack = Stack(path, ends[0], ends[1], channel, *lags, values, number("dist"))
    return stack._replace(windows=number(_COUNT), window=window, sensor=sensor, ours=True)
