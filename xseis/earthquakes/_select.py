"""Placeholder."""

from typing import Any


def select_events(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
