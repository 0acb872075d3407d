"""Earth models."""
