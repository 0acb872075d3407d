"""Placeholder."""

from typing import Any


def moveout(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
