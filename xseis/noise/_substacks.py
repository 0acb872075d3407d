"""Correlations as the plain arrays that stacks are made of."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from xseis.core import Array, DataError, ProductError, sampling_rate, thread_map

_BLOCK_SAMPLES = 2**21


def map_blocks(
    function: Callable[[Array, Array, slice], dict[str, Array]], data: xr.Dataset, description: str
) -> dict[str, Array]:
    """Apply `function(traces, weights, rows)` to a few pairs or stations at a time.

    `traces` is (window, row, component, lag), with one window if the data have none. `weights` is
    the `count` of each, or zero where it is missing or infinite. The results are joined along
    their second axis, which is that of the rows.
    """
    dims = ("window", *(dim for dim in data.correlation.dims if dim != "window"))
    correlation = data.correlation.variable.set_dims(dims)
    count = data["count"].variable if "count" in data else xr.Variable((), 1)
    counts = count.fillna(0).set_dims(dict(zip(dims[:-1], correlation.shape, strict=False))).values
    if np.any(counts < 0):
        raise DataError(f"count must not be negative, but falls to {counts.min():g}.")

    def work(rows: slice) -> dict[str, Array]:
        traces = correlation[:, rows].values
        finite = np.isfinite(traces)
        weights = np.where(
            finite.any(axis=-1) & ~np.isinf(traces).any(axis=-1), counts[:, rows], 0
        ).astype(float)
        traces = traces.astype(np.result_type(traces, np.float32), copy=False)
        return function(np.where(finite, traces, np.nan), weights, rows)

    size = correlation.shape[1]
    step = max(_BLOCK_SAMPLES * size // correlation.size, 1)
    blocks = [slice(start, start + step) for start in range(0, size, step)]
    results = thread_map(work, blocks, description, "block")
    return {name: np.concatenate([each[name] for each in results], axis=1) for name in results[0]}


def sides(data: xr.Dataset, user: str) -> tuple[Array, Array]:
    """Indices of the two sides of `lag`, from zero as far as both reach. A lone side is both."""
    rate, lag = sampling_rate(data, "lag"), data.lag.values
    zero = int(np.abs(lag).argmin())
    if abs(lag[zero]) * rate > 0.05:
        raise ProductError(
            f"{user} needs a sample at zero lag, but the nearest is at {lag[zero]:g} s."
        )
    found = [side for side in (np.arange(zero, lag.size), np.arange(zero, -1, -1)) if side.size > 1]
    reach = min(side.size for side in found)
    return found[0][:reach], found[-1][:reach]
