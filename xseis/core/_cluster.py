"""Placeholder."""

from typing import Any


def cluster_map(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError


def active_client(data: Any, *args: Any, **options: Any) -> Any:
    raise NotImplementedError
