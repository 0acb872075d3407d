"""Dispersion grids, dispersion curves and velocity maps."""

from .._schema import Field, Product
from .._status import Flags
from ._common import CURVE, GRID, KINDS, PAIR


class DispersionStatus(Flags):
    OK = 0
    NO_DATA = 1
    TOO_CLOSE = 2
    LOW_SNR = 3
    NO_ARRIVAL = 4
    DISCONTINUOUS = 5
    AMBIGUOUS_BRANCH = 6
    NO_MODE = 7


#: The flag variable that goes with each kind of velocity.
STATUS_OF = {"phase": "status", "group": "group_status"}

_PATH = ("pair", "wave", "period")
_MAP = ("wave", "period", "latitude", "longitude")


def _per_kind(name: str, dims: tuple[str, ...], units: str, long_name: str) -> dict[str, Field]:
    return {name.format(kind): Field(dims, units, long_name.format(kind)) for kind in KINDS}


def _velocities(dims: tuple[str, ...]) -> dict[str, Field]:
    return {
        **_per_kind("{}_velocity", dims, "km/s", "{} velocity"),
        **_per_kind("{}_velocity_error", dims, "km/s", "standard error of {} velocity"),
    }


DISPERSION_GRID = Product(
    name="dispersion grids",
    made_by=".seis.ftan",
    dims=(*_PATH, "velocity"),
    key=("energy",),
    variables={
        "energy": Field((*_PATH, "velocity"), "1", "narrow-band energy, 1 at each period's peak"),
        "trace": Field(("pair", "component", "lag"), "1", "folded correlation"),
    },
    coordinates={
        **PAIR,
        **CURVE,
        "velocity": Field(("velocity",), "km/s", "group velocity"),
        "component": Field(("component",), "1", "component of the correlation"),
        "lag": Field(("lag",), "s", "lag"),
        "alpha": Field((), "1", "least sharpness of the Gaussian filters"),
        "alpha_growth": Field((), "s/km", "sharpness of the filters per distance over period"),
    },
)

DISPERSION = Product(
    name="dispersion curves",
    made_by=".seis.pick_dispersion, .seis.predict_dispersion or xseis.read_dispersion",
    dims=_PATH,
    optional=("pair",),
    batched=True,
    key=("phase_velocity", "group_velocity"),
    variables={
        **_velocities(_PATH),
        "snr": Field(_PATH, "1", "signal-to-noise ratio"),
        "status": Field.status(_PATH, "why the phase velocity is missing", DispersionStatus),
        "group_status": Field.status(_PATH, "why the group velocity is missing", DispersionStatus),
        **_per_kind("{}_velocity_spread", _PATH, "km/s", "spread of {} velocity over paths"),
        **_per_kind("{}_count", _PATH, "1", "paths in the mean {} velocity"),
    },
    coordinates={**PAIR, **CURVE},
)

MAPS = Product(
    name="maps",
    made_by=".seis.invert_maps",
    dims=_MAP,
    key=("phase_velocity", "group_velocity"),
    variables={
        **_velocities(_MAP),
        "ray_count": Field(_MAP, "1", "rays that sample the node"),
        **_per_kind("{}_residual", _PATH, "s", "observed minus predicted {} time"),
        **_per_kind("{}_start_residual", _PATH, "s", "{} time residual in the uniform model"),
        **_per_kind("{}_damping", _MAP[:2], "s4/km2", "damping of the {} velocity map"),
    },
    coordinates={**CURVE, **GRID, **PAIR},
)
