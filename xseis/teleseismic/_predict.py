"""Placeholder."""

from typing import Any


def predict_scattering(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
