"""Records and receiver functions as SAC files."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import xarray as xr

from xseis.core import (
    RECORDS,
    SLOWNESS_UNITS,
    Array,
    DataError,
    PathLike,
    Product,
    RecordStatus,
    check,
    conform,
    recognise,
    record_status,
    sampling_rate,
    warn,
)

from .._paths import replacing
from . import _conventions
from ._conventions import CONVENTIONS, HEADERS, file_stem

#: Each component's angle from the vertical, and its azimuth from the back azimuth.
_ANGLES = {"Z": (0, math.nan), "R": (90, 180), "T": (90, 270)}


def write_sac(product: xr.Dataset, folder: PathLike, *, convention: str = "cps") -> list[Path]:
    """Write each trace of records or receiver functions as a SAC file, and return the paths.

    Files are named STATION@EVENT.COMPONENT.sac, and time 0 is P. Records whose status is not 0
    are not written, because other programs would use them.

    Parameters
    ----------
    convention
        Whose headers to fill. The slowness goes to `user4` for "cps", `user0` for "zhu", and
        `user1` for "ammon" and, in s/degree, for "rf".
    """
    from obspy.io.sac import SACTrace

    kind = recognise(product, tuple(_TRACES), "write_sac")
    check.choice("convention", convention, CONVENTIONS)
    traces = list(_TRACES[kind](conform(product, (kind,), "write_sac"), convention))
    paths = []
    for name, header, values in traces:
        paths.append(Path(folder).expanduser() / name)
        known = {key: value for key, value in header.items() if value == value and value != ""}
        with replacing(paths[-1]) as scratch, scratch.open("wb") as file:
            SACTrace(data=values.astype(np.float32), lcalda=False, **known).write(file)
    return paths


def _record_traces(records: xr.Dataset, convention: str) -> Iterator[tuple[str, Any, Array]]:
    rate, status = sampling_rate(records, "time"), record_status(records)
    if status.all():
        raise DataError(f"write_sac has no record to write: {RecordStatus.summary(status)}.")
    if status.any():
        warn(f"write_sac left out the records with a status: {RecordStatus.summary(status)}.")
    columns = {
        str(name): np.broadcast_to(own.values, status.shape)
        for name, own in records.coords.items()
        if own.dims in ((), ("record",))
    }
    letters, time = records.component.values.astype(str).tolist(), records.time.values
    stems: Counter[str] = Counter()
    for row in np.flatnonzero(status == RecordStatus.OK).tolist():
        facts = {name: values[row] for name, values in columns.items()}
        stem = file_stem(str(facts.get("station", "")), str(facts.get("event", row)))
        stems[stem.casefold()] += 1  # some file systems do not tell upper case from lower
        stem += "" if (repeat := stems[stem.casefold()]) == 1 else f"@{repeat}"
        header = _header(facts, convention) | {_conventions.NUMBER: row, "delta": 1 / rate}
        for letter, values in zip(letters, records.waveform.values[row], strict=True):
            if not (present := np.flatnonzero(np.isfinite(values))).size:
                continue
            if present.size <= present[-1] - present[0]:
                raise DataError(f"SAC cannot hold the NaN inside {stem}. Use .fillna(0) first.")
            inclination, turn = _ANGLES.get(letter, (math.nan, math.nan))
            own = {
                "b": float(time[present[0]]),
                "kcmpnm": _ascii(str(facts.get("sensor", "")).rpartition(".")[2][:-1] + letter, 8),
                "cmpinc": inclination,
                "cmpaz": (header["baz"] + turn) % 360,
            }
            suffix = quote(letter, safe="").replace(".", "%2E")
            yield f"{stem}.{suffix}.sac", header | own, values[present]


def _header(facts: dict[str, Any], convention: str) -> dict[str, Any]:
    def number(name: str) -> float:
        return float(facts.get(name, math.nan))

    places = CONVENTIONS[convention]
    source = facts.get("source", "station" if "gauss" in facts else "")
    network, _, station = str(facts.get("station", "")).rpartition(".")
    header: dict[str, Any] = {key: number(name) for name, key in HEADERS.items()} | {
        "knetwk": _ascii(network, 8),
        "kstnm": _ascii(station, 8),
        "kevnm": _ascii(str(facts.get("event", "")), 16),
        "kinst": _conventions.SIGNATURE + convention[0],
        "a": 0.0,
        "iztype": "ia",
        places.slowness: number("slowness") * SLOWNESS_UNITS[places.units],
        places.gauss: number("gauss"),
        _conventions.RECORDED_SLOWNESS: number("recorded_slowness"),
        _conventions.SOURCE: _ascii(str(source), 8),
        "kuser0": places.mark,
        "kuser1": "P",
        "kuser2": _ascii(str(facts.get("moveout_phase", "")), 8),
    }
    origin = np.datetime64(facts.get("origin_time", "NaT"), "ns")
    if not (np.isnat(origin) or math.isnan(number("travel_time"))):
        # SAC's reference time holds milliseconds.
        onset = (origin + np.timedelta64(round(number("travel_time") * 1e3), "ms")).astype("M8[ms]")
        date = onset.item()
        clock = (date.year, date.timetuple().tm_yday, date.hour, date.minute, date.second)
        header |= dict(zip(("nzyear", "nzjday", "nzhour", "nzmin", "nzsec"), clock, strict=True))
        header |= {
            "nzmsec": date.microsecond // 1000,
            "o": (origin - onset) / np.timedelta64(1, "s"),
        }
    return header


def _ascii(text: str, most: int) -> str:
    return text.encode("ascii", "replace").decode()[:most]


#: For each product that SAC can hold: the name, header and samples of each of its files.
_TRACES: dict[Product, Callable[[xr.Dataset, str], Iterator[tuple[str, Any, Array]]]] = {
    RECORDS: _record_traces
}
