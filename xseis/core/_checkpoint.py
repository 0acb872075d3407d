"""Placeholder."""

from typing import Any


def Checkpoint(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
