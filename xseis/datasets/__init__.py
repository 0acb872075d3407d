"""Real data: sample sets as ready products, and any network's recordings by FDSN."""

from ._catalogue import FILES, Sample, describe, names, overview
from ._fdsn import Download, download
from ._fdsn._request import named_requests
from ._fetch import fetch
from ._load import load

__all__ = ["Download", "Sample", "describe", "download", "fetch", "load", "names", "overview"]
