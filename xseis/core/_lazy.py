"""Lazy windows, whose waveform and status come from one task."""

import operator
from typing import Any

import numpy as np

from ._types import Array


def split_results(both: Any) -> tuple[Any, Any]:
    """Dask arrays of the waveform and the status, from one whose blocks are pairs of them."""
    import dask.array as da

    return (
        da.blockwise(operator.itemgetter(0), "wsct", both, "wsct", meta=np.empty((0,) * 4, "f4")),
        da.blockwise(_status, "wsc", both, "wsct", meta=np.empty((0, 0, 0), np.int8)),
    )


def _status(results: list[tuple[Array, Array]]) -> Array:
    return results[0][1]
