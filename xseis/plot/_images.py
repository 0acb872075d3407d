"""Placeholder."""

from typing import Any


def volume(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError


def section(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
