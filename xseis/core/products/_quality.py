"""The quality of stacks, how it grows with time, and record sections."""

from ._common import PAIR
from ._noise import CORRELATIONS
from ._schema import Field, Product
from ._status import Flags


class QualityStatus(Flags):
    OK = 0
    NO_DATA = 1
    NO_POSITION = 2
    TOO_FEW_LAGS = 3
    TOO_FEW_STACKS = 4


_TRACE = ("pair", "component")
_GROWTH = ("duration", *_TRACE)
_SECTION = ("distance", "component", "lag")
_COMPONENT, _LAG, _WINDOW = (
    {name: CORRELATIONS.coordinates[name]} for name in ("component", "lag", "window")
)
_VELOCITY_RANGE = {
    "min_velocity": Field((), "km/s", "slowest velocity in the signal window"),
    "max_velocity": Field((), "km/s", "fastest velocity in the signal window"),
}


def _ratios(dims: tuple[str, ...]) -> dict[str, Field]:
    return {
        "snr": Field(dims, "1", "signal peak over noise rms"),
        "rms_snr": Field(dims, "1", "signal rms over noise rms"),
        "status": Field.status(dims, "why the ratios are missing", QualityStatus),
    }


# The key is not `snr`, which users attach to correlations and which dispersion curves hold.
STACK_QUALITY = Product(
    name="stack qualities",
    made_by=".seis.stack_quality",
    dims=("window", *_TRACE),
    optional=("window",),
    key=("rms_snr",),
    variables={
        **_ratios(_TRACE),
        "coherence": Field(("window", *_TRACE), "1", "coherence of a sub-stack with the others"),
    },
    coordinates={**_WINDOW, **PAIR, **_COMPONENT, **_VELOCITY_RANGE},
)

CONVERGENCE = Product(
    name="convergence curves",
    made_by=".seis.convergence",
    dims=_GROWTH,
    key=("similarity",),
    variables={
        **_ratios(_GROWTH),
        "similarity": Field(_GROWTH, "1", "similarity to the whole stack"),
        "correlation": Field((*_GROWTH, "lag"), "1", "first stack of each duration"),
    },
    coordinates={
        "duration": Field(("duration",), "s", "stacking time"),
        **PAIR,
        **_COMPONENT,
        **_LAG,
        **_VELOCITY_RANGE,
    },
)

# The key is not `correlation`, or one selected pair would pass for one selected distance.
RECORD_SECTION = Product(
    name="record sections",
    made_by=".seis.bin_by_distance",
    dims=_SECTION,
    key=("amplitude",),
    variables={
        "amplitude": Field(_SECTION, "1", "mean correlation, each pair scaled to unit peak"),
        "pair_count": Field(_SECTION[:2], "1", "pairs in the bin"),
    },
    coordinates={
        "distance": Field(("distance",), "km", "distance at the centre of the bin"),
        "bin_width": Field((), "km", "width of the bins"),
        **_COMPONENT,
        **_LAG,
    },
)
