"""Placeholder."""

from typing import Any


def write_sac(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
