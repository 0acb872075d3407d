"""Arrival-time picks in, and catalogues out."""

from ._read import read_picks
from ._write import write_catalog

__all__ = ["read_picks", "write_catalog"]
