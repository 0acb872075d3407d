"""Placeholder."""

from typing import Any


def recover_checkerboard(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError


def odd_even(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
