"""Perturbations of a layered Earth, and sections through volumes on a local grid."""

from dataclasses import replace

from ._common import DATUM, GRID, LOCAL_GRID
from ._schema import Field, Product
from ._teleseismic import CCP_VOLUMES, RECORDS

_CELLS = ("depth", "y", "x")
_CHANGES = {
    "dvp": Field(_CELLS, "km/s", "P-velocity perturbation"),
    "dvs": Field(_CELLS, "km/s", "S-velocity perturbation"),
    "ddensity": Field(_CELLS, "g/cm3", "density perturbation"),
}

PERTURBATIONS = Product(
    name="perturbations",
    made_by=".seis.invert_scattering or xseis.perturbations",
    dims=_CELLS,
    key=tuple(_CHANGES),
    variables={
        **_CHANGES,
        **{
            f"true_{name}": replace(spec, long_name=f"true {spec.long_name}")
            for name, spec in _CHANGES.items()
        },
        "coverage": Field(_CELLS, "1", "records whose Fresnel zone holds the cell"),
        "resolved": Field(_CELLS, "1", "whether enough records see the cell"),
    },
    coordinates={
        **LOCAL_GRID,
        **DATUM,
        **{name: RECORDS.coordinates[name] for name in ("gauss", "source")},
        "mute": Field((), "s", "time after P at which the fitted data begin"),
        "damping": Field((), "1", "weight of the squared norm of the unsmoothed model"),
        "iterations": Field((), "1", "iterations of LSQR"),
        "record_count": Field((), "1", "records that were fitted"),
        "variance_reduction": Field((), "1", "share of the data's energy that the model explains"),
    },
)


def _resampled(*dims: str) -> dict[str, Field]:
    fields = {**CCP_VOLUMES.variables, **PERTURBATIONS.variables}
    return {name: replace(spec, dims=dims) for name, spec in fields.items() if spec.dims == _CELLS}


IMAGE_SECTIONS = Product(
    name="image sections",
    made_by=".seis.section",
    dims=("depth", "distance"),
    key=(*PERTURBATIONS.key, "amplitude"),
    variables=_resampled("depth", "distance"),
    coordinates={
        "depth": LOCAL_GRID["depth"],
        "distance": Field(("distance",), "km", "distance along the section"),
        **{f"section_{name}": replace(spec, dims=("distance",)) for name, spec in GRID.items()},
    },
)

IMAGE_VOLUMES = Product(
    name="geographic images",
    made_by=".seis.to_geographic",
    dims=("depth", *GRID),
    key=IMAGE_SECTIONS.key,
    variables=_resampled("depth", *GRID),
    coordinates={"depth": LOCAL_GRID["depth"], **DATUM, **GRID},
)
