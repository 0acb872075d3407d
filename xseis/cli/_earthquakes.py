"""Placeholder."""

from typing import Any


def simulated(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError


def merapi(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
