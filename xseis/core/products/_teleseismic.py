"""Teleseismic records, their receiver functions, and the stacks of those."""

import re

import numpy as np
import xarray as xr

from .._geodesy import EARTH_RADIUS, KM_PER_DEGREE
from .._types import Array
from ._common import GRID, LOCAL_GRID, position
from ._schema import Field, Product
from ._status import Flags

#: What a slowness is divided by to give s/km.
SLOWNESS_UNITS = {"s/km": 1.0, "s/deg": KM_PER_DEGREE, "s/rad": EARTH_RADIUS, "s/m": 1e-3}


class RecordStatus(Flags):
    OK = 0
    NO_DATA = 1
    GAPS = 2
    DEAD = 3
    NOT_FINITE = 4
    CLIPPED = 5
    SPIKES = 6
    NO_METADATA = 7
    MISSING_COMPONENT = 8
    NO_POSITION = 9
    SMALL_MAGNITUDE = 10
    OUT_OF_DISTANCE = 11
    MASKED = 12
    LARGE_TRANSVERSE = 13
    NO_DIRECT_P = 14
    RINGING = 15
    LOW_SNR = 16
    POOR_FIT = 17
    SUSPECT_STATION = 18


class HkStatus(Flags):
    OK = 0
    NO_RECORDS = 1
    ON_EDGE = 2
    FEW_RECORDS = 3
    AMBIGUOUS = 4


class MohoStatus(Flags):
    OK = 0
    FEW_RECORDS = 1
    NO_PEAK = 2
    WEAK = 3
    AMBIGUOUS = 4


class _Records(Product):
    """Records need no labels, so a lone one is known by its waveform's dimensions."""

    def scalar_dims(self, dataset: xr.Dataset) -> list[str]:
        if "waveform" not in dataset or "window" in dataset.variables:
            return []  # one station's windows have a scalar `station` too
        lone = set(dataset.waveform.dims) <= {"component", "time"} and "record" not in dataset.dims
        others = [dim for dim in super().scalar_dims(dataset) if dim != "record"]
        return ["record", *others] if lone else others

    def conform(self, dataset: xr.Dataset) -> xr.Dataset:
        """Also with slowness in s/km, and a value that all records share given to each."""
        dataset = super().conform(dataset)
        shared = {
            name: dataset.variables[name].set_dims({"record": dataset.sizes["record"]}).copy()
            for name in self._on("record")
            if name in dataset.coords and not dataset[name].dims
        }
        dataset = dataset.assign_coords(shared)
        if "slowness" in dataset.coords:
            per = re.search("deg|°|rad|/m$", str(dataset.slowness.attrs["units"]).lower())
            if per:
                units = "s/" + per[0].replace("°", "deg").lstrip("/")
                slowness = dataset.slowness.variable / SLOWNESS_UNITS[units]
                slowness.attrs = self.coordinates["slowness"].attributes
                dataset = dataset.assign_coords(slowness=slowness)
        return dataset


_RECORD = ("record",)
_TRACE = ("record", "component")

#: Receiver functions are records that have the scalars `gauss` and `source`. One that failed a
#: check keeps its waveform, to be looked at: `record_status` says which may be used.
RECORDS = _Records(
    name="records",
    made_by="xseis.open_events, .seis.receiver_functions or xseis.read_receiver_functions",
    dims=(*_TRACE, "time"),
    key=("waveform",),
    variables={
        "waveform": Field((*_TRACE, "time"), "1", "waveform"),
        "waveform_error": Field((*_TRACE, "time"), "1", "standard error of the stack"),
        "count": Field(_RECORD, "1", "number of records stacked"),
        "status": Field.status(_RECORD, "why a record is left out", RecordStatus),
        "fit": Field(_TRACE, "1", "share of the filtered record's energy that is explained"),
        "snr": Field(_RECORD, "1", "rms of the filtered Z after P over that before it"),
        "p_delay": Field(_RECORD, "s", "delay of P behind the array's stack"),
    },
    coordinates={
        "record": Field(_RECORD, "1", "record"),
        "component": Field(("component",), "1", "component"),
        "time": Field(("time",), "s", "time after P"),
        "station": Field(_RECORD, "1", "station"),
        "event": Field(_RECORD, "1", "event"),
        **position("record"),
        "sensor": Field(_RECORD, "1", "location and channel codes"),
        "slowness": Field(_RECORD, "s/km", "horizontal slowness of P"),
        "recorded_slowness": Field(_RECORD, "s/km", "horizontal slowness of P before moveout"),
        "back_azimuth": Field(_RECORD, "degree", "azimuth from the station to the event"),
        "angular_distance": Field(_RECORD, "degree", "distance from the event"),
        "travel_time": Field(_RECORD, "s", "predicted travel time of P"),
        "origin_time": Field(_RECORD, None, "origin time"),
        "event_latitude": Field(_RECORD, "degrees_north", "event latitude"),
        "event_longitude": Field(_RECORD, "degrees_east", "event longitude"),
        "event_depth": Field(_RECORD, "km", "event depth"),
        "magnitude": Field(_RECORD, "1", "magnitude"),
        "incidence": Field(_RECORD, "degree", "angle from Z to L"),
        "sediment_thickness": Field(_RECORD, "km", "thickness of the sediment"),
        "sediment_delay": Field(_RECORD, "s", "delay of Ps from the base of the sediment"),
        "reverberation_time": Field(_RECORD, "s", "two-way time of S in the sediment"),
        "reverberation_strength": Field(_RECORD, "1", "ratio of each echo to the one before"),
        "fmin": Field((), "Hz", "lower corner of the band-pass", shared=True),
        "fmax": Field((), "Hz", "upper corner of the band-pass", shared=True),
        "gauss": Field((), "rad/s", "width a of the Gaussian filter exp(-ω²/4a²)", shared=True),
        "source": Field(
            (), "1", "source of the deconvolution: station, array or known", shared=True
        ),
        "moveout_phase": Field((), "1", "phase whose moveout has been corrected"),
    },
)


def record_status(records: xr.Dataset) -> Array:
    """The status of conformed records, which may have been built by hand or cut with `where`."""
    status = np.zeros(records.sizes["record"])
    if "status" in records.variables:
        status = status + records.status.values
    empty = ~np.isfinite(records.waveform.values).any(axis=(1, 2))
    masked = np.isnan(status) | (empty & (status == RecordStatus.OK))
    return np.where(masked, RecordStatus.MASKED, status).astype(np.int8)


_STATION = ("station",)
_BELOW_STATION = {"positive": "down", "datum": "ground surface"}

HK_STACKS = Product(
    name="H-κ stacks",
    made_by=".seis.hk_stack",
    dims=_STATION,
    key=("moho_depth",),
    variables={
        "moho_depth": Field(_STATION, "km", "Moho depth below the station", _BELOW_STATION),
        "moho_depth_error": Field(_STATION, "km", "standard error of the Moho depth"),
        "vp_vs": Field(_STATION, "1", "Vp/Vs of the crust"),
        "vp_vs_error": Field(_STATION, "1", "standard error of Vp/Vs"),
        "hk_amplitude": Field((*_STATION, "trial_vp_vs", "trial_depth"), "1", "stacked amplitude"),
        "count": Field(_STATION, "1", "number of records stacked"),
        "status": Field.status(_STATION, "why a station's result is not to be used", HkStatus),
    },
    coordinates={
        "station": Field(_STATION, "1", "station"),
        **position("station"),
        "crustal_vp": Field(_STATION, "km/s", "assumed P-wave velocity of the crust"),
        "sediment_thickness": Field(_STATION, "km", "thickness of the sediment"),
        "trial_depth": Field(("trial_depth",), "km", "Moho depth", _BELOW_STATION),
        "trial_vp_vs": Field(("trial_vp_vs",), "1", "Vp/Vs"),
    },
)

_CELLS = ("depth", "y", "x")

CCP_VOLUMES = Product(
    name="conversion-point volumes",
    made_by=".seis.ccp_stack",
    dims=_CELLS,
    key=("amplitude",),
    variables={
        "amplitude": Field(_CELLS, "1", "receiver-function amplitude"),
        "amplitude_error": Field(_CELLS, "1", "standard error of the amplitude"),
        "count": Field(_CELLS, "1", "number of records stacked"),
    },
    coordinates={**LOCAL_GRID},
)


def _moho(*dims: str) -> dict[str, Field]:
    return {
        "moho_depth": Field(dims, "km", "Moho depth", {"positive": "down", "datum": "sea level"}),
        "moho_depth_error": Field(dims, "km", "standard error of the Moho depth"),
        "moho_amplitude": Field(dims, "1", "amplitude of the conversion"),
        "count": Field(dims, "1", "number of records stacked"),
        "status": Field.status(dims, "why a depth is not to be used", MohoStatus),
    }


# Models and H-κ stacks have a `moho_depth` too, so that cannot be the key.
MOHO_MAPS = Product(
    name="Moho maps",
    made_by=".seis.pick_moho",
    dims=_CELLS[1:],
    key=("moho_amplitude",),
    variables=_moho(*_CELLS[1:]),
    coordinates={name: spec for name, spec in LOCAL_GRID.items() if name != "depth"},
)

GEOGRAPHIC_MOHO_MAPS = Product(
    name="geographic Moho maps",
    made_by=".seis.to_geographic",
    dims=tuple(GRID),
    key=MOHO_MAPS.key,
    variables=_moho(*GRID),
    coordinates=GRID,
)
