"""Layered and gridded Earth models, and their sensitivity kernels."""

from .._schema import Field, Product
from .._status import Flags
from ._common import CURVE, GRID, KINDS


class NodeStatus(Flags):
    OK = 0
    NO_RAYS = 1
    TOO_FEW_PERIODS = 2
    NO_SOLUTION = 3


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
_THICKNESS = Field(("layer",), "km", "layer thickness; the last layer is the half-space")


def _elastic(dims: tuple[str, ...]) -> dict[str, Field]:
    return {name: Field(dims, *labels) for name, labels in _PARAMETERS.items()}


LAYERS = Product(
    name="layers",
    made_by="xseis.layers or xseis.read_model",
    dims=("layer",),
    batched=True,
    key=("vs", "vp"),
    variables={"thickness": _THICKNESS, **_elastic(("layer",))},
    coordinates={"layer": Field(("layer",), "1", "layer number, from the top")},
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
        "vs_error": Field(_VOLUME, "km/s", "standard error of S-wave velocity"),
        "vs_ensemble": Field(_VOLUME, "km/s", "weighted mean S-wave velocity of the search"),
        "vs_spread": Field(_VOLUME, "km/s", "spread of S-wave velocity in the search"),
        "misfit": Field(_NODE, "1", "rms relative misfit of the dispersion curves"),
        "search_misfit": Field(_NODE, "1", "rms relative misfit of the search's best model"),
        "resolved_depth": Field(_NODE, "km", "depth down to which the data constrain Vs"),
        "water_depth": Field(_NODE, "km", "water above the ground"),
        "status": Field.status(_NODE, "why a node has no profile", NodeStatus),
        **{
            f"{origin}_{kind}_velocity": Field(_FIT, "km/s", f"{origin} {kind} velocity")
            for origin in ("observed", "predicted")
            for kind in KINDS
        },
    },
    coordinates={
        "depth": Field(("depth",), "km", "depth", {"standard_name": "depth", **_DOWN}),
        **GRID,
        **CURVE,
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
        **LAYERS.coordinates,
        "top": Field(("layer",), "km", "depth of the layer's top", _DOWN),
        "thickness": _THICKNESS,
    },
)
