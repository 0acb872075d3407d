"""Earth models, and the surface waves that they predict."""

from ._build import layers, profile

__all__ = ["layers", "profile"]
