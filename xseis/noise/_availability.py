"""Placeholder."""

from typing import Any


def availability(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
