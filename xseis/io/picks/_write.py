"""Placeholder."""

from typing import Any


def write_catalog(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
