"""Where the noise comes from."""

from ._common import CURVE
from ._schema import Field, Product
from ._status import Flags


class BeamStatus(Flags):
    OK = 0
    NO_DATA = 1
    UNRESOLVED = 2
    ALIASED = 3
    SYMMETRIC = 4
    NO_PEAK = 5
    AT_EDGE = 6


_BEAM = ("wave", "period", "back_azimuth", "velocity")

BEAMS = Product(
    name="beams",
    made_by=".seis.beamform",
    dims=_BEAM,
    key=("power",),
    variables={
        "power": Field(_BEAM, "1", "beam power"),
        "intensity": Field(_BEAM[:3], "1", "intensity of the noise over its mean"),
        "intensity_velocity": Field(_BEAM[:2], "km/s", "phase velocity of the intensity"),
        "peak_back_azimuth": Field(_BEAM[:2], "degree", "back azimuth of the strongest wave"),
        "peak_velocity": Field(_BEAM[:2], "km/s", "phase velocity of the strongest wave"),
        "beam_width": Field(_BEAM[:2], "degree", "width of one plane wave's peak at half power"),
        "pair_count": Field(_BEAM[:2], "1", "pairs in the beam"),
        "status": Field.status(_BEAM[:2], "why the peak is no sure direction", BeamStatus),
    },
    coordinates={
        **CURVE,
        "back_azimuth": Field(("back_azimuth",), "degree", "direction that the noise comes from"),
        "velocity": Field(("velocity",), "km/s", "phase velocity"),
    },
)
