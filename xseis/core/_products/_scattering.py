"""Perturbations of a layered Earth, and sections through volumes on a local grid."""

from .._schema import Field, Product
from ._common import LOCAL_GRID

_CELLS = ("depth", "y", "x")

PERTURBATIONS = Product(
    name="perturbations",
    made_by=".seis.invert_scattering or xseis.perturbations",
    dims=_CELLS,
    key=("dvp", "dvs", "ddensity"),
    variables={
        "dvp": Field(_CELLS, "km/s", "P-velocity perturbation"),
        "dvs": Field(_CELLS, "km/s", "S-velocity perturbation"),
        "ddensity": Field(_CELLS, "g/cm3", "density perturbation"),
    },
    coordinates={**LOCAL_GRID},
)

IMAGE_SECTIONS = Product(
    name="image sections",
    made_by=".seis.section",
    dims=("depth", "distance"),
    key=(*PERTURBATIONS.key, "amplitude"),
    variables={},
    coordinates={},
)

IMAGE_VOLUMES = Product(
    name="geographic images",
    made_by=".seis.to_geographic",
    dims=("depth", "latitude", "longitude"),
    key=IMAGE_SECTIONS.key,
    variables={},
    coordinates={},
)
