"""Placeholder."""

from typing import Any


def compare_models(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
