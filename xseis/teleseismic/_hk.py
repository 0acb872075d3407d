"""Placeholder."""

from typing import Any


def hk_stack(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
