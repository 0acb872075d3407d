"""A default figure for every product."""

from ._dispatch import plot

__all__ = ["plot"]
