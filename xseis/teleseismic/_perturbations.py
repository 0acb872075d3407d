"""Placeholder."""

from typing import Any


def perturbations(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
