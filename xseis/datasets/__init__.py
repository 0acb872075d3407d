"""Real sample data, fetched on demand and checked against their hashes."""

from ._catalogue import Sample, describe, names
from ._fetch import fetch

__all__ = ["Sample", "describe", "fetch", "names"]
