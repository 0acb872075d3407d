"""Placeholder."""

from typing import Any


def receiver_functions(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
