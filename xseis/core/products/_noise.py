"""Windows of continuous noise, and their correlations."""

from ._common import PAIR, position
from ._schema import Field, Product
from ._status import Flags


class WindowStatus(Flags):
    OK = 0
    NO_DATA = 1
    GAPS = 2
    DEAD = 3
    NOT_FINITE = 4
    CLIPPED = 5
    SPIKES = 6
    NO_METADATA = 7
    TRANSIENT = 8
    MASKED = 9


class CorrelationStatus(Flags):
    OK = 0
    NO_COMMON_WINDOWS = 1
    MISSING_COMPONENT = 2
    NO_POSITION = 3
    SUSPECT_STATION = 4


_WINDOW = Field(("window",), None, "start time of the window")
_CHANNEL = ("window", "station", "component")
_STACK = ("window", "pair", "component")

WINDOWS = Product(
    name="windows",
    made_by="xseis.open_waveforms",
    dims=(*_CHANNEL, "time"),
    key=("waveform",),
    variables={
        "waveform": Field((*_CHANNEL, "time"), "1", "ground motion"),
        "status": Field.status(_CHANNEL, "why a window is left out", WindowStatus),
        "filled": Field((*_CHANNEL, "time"), "1", "1 where a sample only fills a gap"),
    },
    coordinates={
        "window": _WINDOW,
        "station": Field(("station",), "1", "network and station code"),
        "component": Field(("component",), "1", "component of motion"),
        "time": Field(("time",), "s", "time within the window"),
        **position("station"),
        "sensor": Field(("station",), "1", "location and channel codes of the sensor"),
    },
)

CORRELATIONS = Product(
    name="correlations",
    made_by=".seis.correlate or xseis.read_correlations",
    dims=(*_STACK, "lag"),
    optional=("window",),
    key=("correlation",),
    variables={
        "correlation": Field((*_STACK, "lag"), "1", "cross-correlation"),
        "count": Field(_STACK, "1", "windows in the stack"),
        "status": Field.status(_STACK, "why a correlation is missing", CorrelationStatus),
    },
    coordinates={
        "window": _WINDOW,
        **PAIR,
        "component": Field(("component",), "1", "component at the source, then at the receiver"),
        "lag": Field(("lag",), "s", "lag, positive from source to receiver"),
    },
)

_AUTO = ("window", "station", "component")

AUTOCORRELATIONS = Product(
    name="autocorrelations",
    made_by=".seis.autocorrelate or xseis.read_correlations",
    dims=(*_AUTO, "lag"),
    optional=("window",),
    key=("correlation",),
    variables={
        "correlation": Field((*_AUTO, "lag"), "1", "autocorrelation"),
        "count": Field(_AUTO, "1", "windows in the stack"),
        "status": Field.status(_AUTO, "why an autocorrelation is missing", CorrelationStatus),
    },
    coordinates={
        **{name: field for name, field in WINDOWS.coordinates.items() if name != "time"},
        # A plain `distance` would mark these as the correlations of one pair.
        "profile_distance": Field(("station",), "km", "distance along the profile"),
        "profile_offset": Field(("station",), "km", "distance to the right of the profile"),
        "lag": Field(("lag",), "s", "lag"),
    },
)
