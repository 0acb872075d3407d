"""Placeholder."""

from typing import Any


def recover_scattering(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError


def wiener_filter(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
