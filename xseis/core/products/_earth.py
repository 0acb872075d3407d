"""Layered and gridded Earth models, and their sensitivity kernels."""

from dataclasses import replace

from ._common import CURVE, DATUM, GRID, KINDS
from ._schema import Field, Product
from ._status import Flags


class NodeStatus(Flags):
    OK = 0
    NO_RAYS = 1
    TOO_FEW_PERIODS = 2
    NO_SOLUTION = 3
    NOT_CONVERGED = 4


_NODE = ("latitude", "longitude")
_VOLUME = ("depth", *_NODE)
_FIT = ("wave", "period", *_NODE)
_KERNEL = ("wave", "period", "layer")
_PARAMETERS = {
    "vp": ("km/s", "P-wave velocity"),
    "vs": ("km/s", "S-wave velocity"),
    "density": ("g/cm3", "density"),
}
_KERNEL_UNITS = {"thickness": "1/s", "vp": "1", "vs": "1", "density": "km cm3/(s g)"}
_DOWN = {"positive": "down", "datum": "ground surface"}
_LAYER = Field(("layer",), "1", "layer number, from the top")
_DEPTH = Field(("depth",), "km", "depth", {"standard_name": "depth", "positive": "down"})
BELOW_GROUND = replace(_DEPTH, extra={**_DEPTH.extra, **_DOWN})
_THICKNESS = Field(("layer",), "km", "layer thickness; the last layer is the half-space")


def _elastic(dims: tuple[str, ...]) -> dict[str, Field]:
    return {name: Field(dims, *labels) for name, labels in _PARAMETERS.items()}


def _curves(dims: tuple[str, ...]) -> dict[str, Field]:
    names = {
        "observed_{}_velocity": "observed {} velocity",
        "observed_{}_velocity_error": "standard error of the observed {} velocity",
        "predicted_{}_velocity": "predicted {} velocity",
    }
    return {
        name.format(kind): Field(dims, "km/s", text.format(kind))
        for name, text in names.items()
        for kind in KINDS
    }


LAYERS = Product(
    name="layers",
    made_by="xseis.layers or xseis.read_model",
    dims=("layer",),
    batched=True,
    key=("vs", "vp"),
    variables={
        "thickness": _THICKNESS,
        **_elastic(("layer",)),
        "vsv": Field(("layer",), "km/s", "velocity of vertically polarised S waves"),
        "vsh": Field(("layer",), "km/s", "velocity of horizontally polarised S waves"),
        "vs_error": Field(("layer",), "km/s", "standard error of S-wave velocity"),
        "vs_start": Field(("layer",), "km/s", "S-wave velocity of the starting model"),
        "misfit": Field((), "1", "rms relative misfit of the dispersion curves"),
        "weight": Field((), "1", "weight in the average of the search"),
        **_curves(_FIT[:2]),
    },
    coordinates={"layer": _LAYER, **DATUM, **CURVE},
)

MODEL = Product(
    name="models",
    made_by=".seis.invert_vs, xseis.profile or xseis.read_model",
    dims=_VOLUME,
    optional=_NODE,
    batched=True,
    key=("vs", "vp"),
    variables={
        **_elastic(_VOLUME),
        "vsv": Field(_VOLUME, "km/s", "velocity of vertically polarised S waves"),
        "vsh": Field(_VOLUME, "km/s", "velocity of horizontally polarised S waves"),
        "vs_error": Field(_VOLUME, "km/s", "standard error of S-wave velocity"),
        "vs_ensemble": Field(_VOLUME, "km/s", "weighted mean S-wave velocity of the search"),
        "vs_spread": Field(_VOLUME, "km/s", "spread of S-wave velocity in the search"),
        "misfit": Field(_NODE, "1", "rms relative misfit of the dispersion curves"),
        "search_misfit": Field(_NODE, "1", "rms relative misfit of the search's best model"),
        "resolved_depth": Field(_NODE, "km", "depth down to which the data constrain Vs"),
        "water_depth": Field(_NODE, "km", "water above the ground"),
        "status": Field.status(_NODE, "why a node has no profile", NodeStatus),
        "map_resolution": Field(_NODE, "1", "mean resolution of the maps at the node"),
        **_curves(_FIT),
    },
    coordinates={
        "depth": _DEPTH,
        "shortest_wavelength": Field((), "km", "wavelength that set the layers and the knots"),
        "elevation": Field(_NODE, "m", "elevation of the ground above sea level", loose=True),
        **DATUM,
        "search_settings": Field((), "1", "arguments of the search, as JSON"),
        **GRID,
        **CURVE,
    },
)

SECTION = Product(
    name="sections",
    made_by=".seis.section",
    dims=("depth", "distance"),
    key=(*MODEL.key, "vp_anomaly", "vs_anomaly"),
    variables={
        name: replace(spec, dims=(*spec.dims[:-2], "distance"))
        for name, spec in MODEL.variables.items()
        if spec.dims in (_VOLUME, _NODE)
    },
    coordinates={
        "depth": _DEPTH,
        "distance": Field(("distance",), "km", "distance along the section"),
        "section_elevation": replace(MODEL.coordinates["elevation"], dims=("distance",)),
        **DATUM,
        **{f"section_{name}": replace(spec, dims=("distance",)) for name, spec in GRID.items()},
        "event_distance": Field(("event",), "km", "distance of the event along the section"),
        "event_offset": Field(
            ("event",), "km", "distance of the event to the right of the section"
        ),
    },
)

DEPTH_RESOLUTION = Product(
    name="resolution kernels",
    made_by=".seis.depth_resolution",
    dims=("target_depth", "depth"),
    key=("averaging_kernel",),
    variables={
        "averaging_kernel": Field(("target_depth", "depth"), "1/km", "averaging kernel"),
        "recovered": Field(("target_depth",), "1", "share of a uniform change that is recovered"),
    },
    coordinates={
        "depth": BELOW_GROUND,
        "target_depth": Field(("target_depth",), "km", "depth of the estimate", _DOWN),
    },
)

KERNELS = Product(
    name="kernels",
    made_by=".seis.sensitivity",
    dims=_KERNEL,
    batched=True,
    key=("phase_vs", "group_vs"),
    variables={
        f"{kind}_{name}": Field(_KERNEL, units, f"derivative of {kind} velocity by {name}")
        for kind in KINDS
        for name, units in _KERNEL_UNITS.items()
    },
    coordinates={
        **CURVE,
        "layer": _LAYER,
        "top": Field(("layer",), "km", "depth of the layer's top", _DOWN),
        "thickness": _THICKNESS,
    },
)
