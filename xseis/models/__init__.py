"""Earth models, and the surface waves that they predict."""

from ._build import layers, profile
from ._forward import predict_dispersion, sensitivity
from ._images import to_geographic
from ._named import named_model
from ._sample import depth_slice, interpolate, section

__all__ = [
    "depth_slice",
    "interpolate",
    "layers",
    "named_model",
    "predict_dispersion",
    "profile",
    "section",
    "sensitivity",
    "to_geographic",
]
