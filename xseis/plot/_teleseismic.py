"""Placeholder."""

from typing import Any


def records(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError


def hk_stacks(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
