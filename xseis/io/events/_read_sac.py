"""Placeholder."""

from typing import Any


def read_receiver_functions(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
