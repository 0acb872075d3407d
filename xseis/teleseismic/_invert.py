"""Placeholder."""

from typing import Any


def invert_scattering(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
