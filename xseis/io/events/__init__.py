"""Placeholder."""

from typing import Any


def open_events(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError


def read_receiver_functions(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError


def write_sac(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
