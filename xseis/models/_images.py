"""Placeholder."""

from typing import Any


def image_section(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError


def to_geographic(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
