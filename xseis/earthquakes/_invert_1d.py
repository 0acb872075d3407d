"""Placeholder."""

from typing import Any


def invert_1d(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
