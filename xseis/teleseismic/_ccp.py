"""Placeholder."""

from typing import Any


def ccp_stack(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
