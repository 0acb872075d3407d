"""Placeholder."""

from typing import Any


def read_picks(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError


def write_catalog(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
