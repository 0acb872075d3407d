"""Placeholder."""

from typing import Any


def locate(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError


def predict_travel_times(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
