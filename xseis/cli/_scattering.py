"""Placeholder."""

from typing import Any


def run(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
