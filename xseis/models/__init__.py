"""Earth models, and the surface waves that they predict."""

from ._build import layers, profile
from ._forward import predict_dispersion, sensitivity

__all__ = ["layers", "predict_dispersion", "profile", "sensitivity"]
