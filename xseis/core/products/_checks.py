"""What is wrong with each station: its clock, its sensor or its position."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._checks import listing
from .._errors import ParameterError
from .._types import Array
from ._common import position
from ._schema import Field, Product
from ._status import Flags


class StationStatus(Flags):
    OK = 0
    NO_DATA = 1
    CLOCK_OFFSET = 2
    CLOCK_DRIFT = 3
    CLOCK_JUMP = 4
    REVERSED = 5
    ROTATED = 6
    SWAPPED = 7
    MISPLACED = 8
    DELAYED = 9


#: Of a station's faults, its `status` names the first that is here.
FAULTS = (
    StationStatus.MISPLACED,
    StationStatus.CLOCK_JUMP,
    StationStatus.CLOCK_DRIFT,
    StationStatus.REVERSED,
    StationStatus.CLOCK_OFFSET,
    StationStatus.SWAPPED,
    StationStatus.ROTATED,
    StationStatus.DELAYED,
)

_STATION = ("station",)
_ESTIMATES = {
    "clock_offset": ("s", "clock minus true time"),
    "clock_drift": ("s/day", "drift of the clock"),
    "polarity": ("1", "polarity of the vertical"),
    "rotation": ("degree", "true azimuth of the north channel"),
    "delay": ("s", "time added to each path"),
}
_MASKS = {
    "flag_masks": np.array([1 << fault for fault in sorted(FAULTS)], np.int16),
    "flag_meanings": " ".join(fault.name.lower() for fault in sorted(FAULTS)),
}

# The key is none of the estimates, since any of them may be all NaN.
STATION_CHECKS = Product(
    name="station checks",
    made_by=".seis.check_stations",
    dims=("window", "station"),
    optional=("window",),
    key=("data_count",),
    variables={
        "status": Field.status(_STATION, "the station's chief fault", StationStatus),
        "faults": Field(_STATION, "1", "all of the station's faults", _MASKS),
        "correctable": Field(_STATION, "1", "1 where the faults are known well enough to mend"),
        "data_count": Field(_STATION, "1", "pairs, picks or records that tested the station"),
        **{name: Field(_STATION, *labels) for name, labels in _ESTIMATES.items()},
        **{
            f"{name}_error": Field(_STATION, units, f"standard error of the {text}")
            for name, (units, text) in _ESTIMATES.items()
        },
        "polarity_error": Field(_STATION, "1", "chance that the polarity is the other one"),
        "misplacement": Field(_STATION, "km", "distance from the stated position"),
        "misplacement_error": Field(_STATION, "km", "standard error of the misplacement"),
        "clock_shift": Field(("window", *_STATION), "s", "clock error measured in the sub-stack"),
        "clock_jump": Field(("window", *_STATION), "s", "what jumps add to the offset and drift"),
    },
    coordinates={
        "station": Field(_STATION, "1", "network and station code"),
        **position("station"),
        "window": Field(("window",), None, "start time of the window"),
        "middle": Field((), None, "start of a window in the middle of the data"),
    },
)


def station_checks(
    stations: Mapping[str, Any],
    data_count: Array,
    faults: Mapping[StationStatus, Array],
    correctable: Array,
    **estimates: Any,
) -> xr.Dataset:
    """The product, from the stations' coordinates and a mask of those that have each fault.

    Estimates that are not given are NaN. A station with no fault and no data is `no_data`.
    """
    status = np.where(data_count > 0, StationStatus.OK, StationStatus.NO_DATA).astype(np.int8)
    bits = np.zeros(len(status), np.int16)
    for fault in reversed(FAULTS):
        if fault in faults:
            status[faults[fault]] = fault
            bits[faults[fault]] |= 1 << fault
    unknown = {
        name + suffix: np.full(len(status), np.nan)
        for name in _ESTIMATES
        for suffix in ("", "_error")
    }
    verdicts = {
        "status": status,
        "faults": bits,
        "correctable": (correctable & (bits > 0)).astype(np.int8),
        "data_count": data_count.astype(np.int32),
    }
    return STATION_CHECKS.build(verdicts | unknown | estimates, stations)


def has_fault(checks: xr.Dataset, *faults: StationStatus) -> Array:
    """Which stations have one of these faults, or by default any. A `status` of ok overrules."""
    status = checks.status.fillna(0).values.astype(int)
    bits = checks.faults.fillna(0).values.astype(int) | 1 << status
    return np.isin(status, FAULTS) & (bits & sum(1 << fault for fault in faults or FAULTS) > 0)


def name_faults(checks: xr.Dataset, which: Array) -> str:
    """Such as "XX.A (reversed, clock_offset), XX.B (rotated)", for a message."""
    found = {fault.name.lower(): has_fault(checks, fault) for fault in FAULTS}
    named = (
        f"{checks.station.values[row]} ({', '.join(name for name in found if found[name][row])})"
        for row in np.flatnonzero(which)
    )
    return listing(named, most=20)


def trusted_stations(names: Array, trusted: str | Sequence[str] | None) -> Array:
    """A mask of the named stations, each of which must be among `names`."""
    given = np.ravel(
        list(trusted) if isinstance(trusted, set) else () if trusted is None else trusted
    )
    if (unknown := np.setdiff1d(given.astype(str), names)).size:
        raise ParameterError(
            f"trusted names {listing(unknown)}, but the stations here are {listing(names)}."
        )
    return np.isin(names, given.astype(str))


class PairStations(NamedTuple):
    """The coordinates along `station`, and the index there of each pair's two ends."""

    coordinates: dict[str, Array]
    source: Array
    receiver: Array


def pair_stations(pairs: xr.Dataset) -> PairStations:
    """The stations of a product that has `source` and `receiver`, in order of name."""
    ends = ("source", "receiver")
    codes = np.concatenate([pairs[end].values.astype(str) for end in ends])
    names, first, index = np.unique(codes, return_index=True, return_inverse=True)
    coordinates = {"station": names}
    for axis in ("latitude", "longitude", "elevation"):
        if all(f"{end}_{axis}" in pairs.coords for end in ends):
            coordinates[axis] = np.concatenate([pairs[f"{end}_{axis}"] for end in ends])[first]
    return PairStations(coordinates, *index.reshape(2, -1))
