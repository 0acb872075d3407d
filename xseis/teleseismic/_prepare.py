"""Placeholder."""

from typing import Any


def mute(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError


def taper(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError


def resample(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
