"""Teleseismic records, their receiver functions, and the stacks of those."""

from .._schema import Field, Product
from .._status import Flags
from ._common import LOCAL_GRID, position


class RecordStatus(Flags):
    OK = 0


_RECORD = ("record",)

#: Receiver functions are records that have the scalars `gauss` and `source`.
RECORDS = Product(
    name="records",
    made_by="xseis.open_events, .seis.receiver_functions or xseis.read_receiver_functions",
    dims=("record", "component", "time"),
    key=("waveform",),
    variables={
        "waveform": Field(("record", "component", "time"), "1", "waveform"),
        "status": Field.status(_RECORD, "why a record is left out", RecordStatus),
    },
    coordinates={
        "record": Field(_RECORD, "1", "record"),
        "component": Field(("component",), "1", "component"),
        "time": Field(("time",), "s", "time after P"),
        "station": Field(_RECORD, "1", "station"),
        "event": Field(_RECORD, "1", "event"),
        **position("record"),
        "slowness": Field(_RECORD, "s/km", "horizontal slowness of P"),
        "back_azimuth": Field(_RECORD, "degree", "azimuth from the station to the event"),
        "gauss": Field((), "rad/s", "width a of the Gaussian filter exp(-ω²/4a²)"),
        "source": Field((), "1", "what the records were divided by: station, array or known"),
    },
)

HK_STACKS = Product(
    name="H-κ stacks",
    made_by=".seis.hk_stack",
    dims=("station",),
    key=("moho_depth",),
    variables={},
    coordinates={},
)

CCP_VOLUMES = Product(
    name="conversion-point volumes",
    made_by=".seis.ccp_stack",
    dims=("depth", "y", "x"),
    key=("amplitude",),
    variables={},
    coordinates={**LOCAL_GRID},
)
