"""Reflections beneath single stations: predicted, in depth, and picked."""

from ._earth import BELOW_GROUND, MODEL
from ._noise import AUTOCORRELATIONS
from ._schema import Field, Product
from ._status import Flags


class ReflectorStatus(Flags):
    OK = 0
    NO_DATA = 1
    NO_PEAK = 2
    LOW_SNR = 3
    FILTER_RIPPLE = 4
    NO_ECHO = 5


_CHANNEL = ("station", "component")
_TRACE = ("window", *_CHANNEL, "depth")
_STATIONS = {name: field for name, field in AUTOCORRELATIONS.coordinates.items() if name != "lag"}

DEPTH_SECTIONS = Product(
    name="depth sections",
    made_by=".seis.to_depth",
    dims=_TRACE,
    optional=("window",),
    key=("correlation",),
    variables={**AUTOCORRELATIONS.variables, "correlation": Field(_TRACE, "1", "autocorrelation")},
    coordinates={**_STATIONS, "depth": BELOW_GROUND},
)

REFLECTORS = Product(
    name="reflectors",
    made_by=".seis.pick_reflector",
    dims=_CHANNEL,
    key=("two_way_time",),
    variables={
        "two_way_time": Field(_CHANNEL, "s", "two-way time"),
        "two_way_time_error": Field(_CHANNEL, "s", "bootstrap standard error of two-way time"),
        "polarity": Field(_CHANNEL, "1", "sign of the autocorrelation at the pick"),
        "strength": Field(_CHANNEL, "1", "size of the autocorrelation at the pick"),
        "snr": Field(_CHANNEL, "1", "strength over the standard error of the stack"),
        "significance": Field(_CHANNEL, "1", "standard deviations above the other lags"),
        "levelled_time": Field(_CHANNEL, "s", "two-way time with the spectrum levelled"),
        "depth": Field(_CHANNEL, "km", "depth", BELOW_GROUND.extra),
        "depth_error": Field(_CHANNEL, "km", "standard error of depth from that of the time"),
        "depth_min": Field(_CHANNEL, "km", "depth in the slower model"),
        "depth_max": Field(_CHANNEL, "km", "depth in the faster model"),
        "status": Field.status(_CHANNEL, "why there is no pick", ReflectorStatus),
    },
    coordinates={name: field for name, field in _STATIONS.items() if name != "window"},
)

TWO_WAY_TIMES = Product(
    name="two-way times",
    made_by=".seis.two_way_time",
    dims=("depth",),
    batched=True,
    key=("two_way_time",),
    variables={"two_way_time": Field(("depth",), "s", "two-way time")},
    coordinates={name: MODEL.coordinates[name] for name in ("depth", "datum")},
)
