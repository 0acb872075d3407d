"""Placeholder."""

from typing import Any


def invert_travel_times(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
