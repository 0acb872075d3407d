"""Earth models, and the surface waves that they predict."""

from ._build import layers, profile
from ._forward import predict_dispersion, sensitivity
from ._named import named_model

__all__ = ["layers", "named_model", "predict_dispersion", "profile", "sensitivity"]
