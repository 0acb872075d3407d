"""Placeholder."""

from typing import Any


def picks(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError


def tomography(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError


def relocations(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
