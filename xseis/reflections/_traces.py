"""Autocorrelations as plain traces: their lags, their weights in a stack, and values between."""

import numpy as np
import xarray as xr

from xseis.core import Array, ProductError

#: The degree of the splines, which err by under 1% down to three samples a period.
_DEGREE = 7


def lags_of(autocorrelations: xr.Dataset) -> Array:
    lag = autocorrelations.lag.values.astype(float)
    if lag.size <= _DEGREE or not np.all(np.diff(lag) > 0) or lag[-1] <= 0:
        raise ProductError(
            f"lag must rise to a positive time over more than {_DEGREE} samples. Select a range "
            "of it with .sel(lag=slice(low, high))."
        )
    return lag


def sub_stacks(data: xr.Dataset) -> tuple[Array, Array]:
    """Traces as (window, station, component, sample), and their weights, 0 for a missing one."""
    traces = data.correlation
    present = traces.notnull().any(traces.dims[-1])
    weights = (data.get("count", xr.DataArray(1)).fillna(0) * present).transpose(*present.dims)
    if "window" in traces.dims:
        return traces.values, weights.values
    return traces.values[None], weights.values[None]


def resampled(values: Array, lag: Array, times: Array) -> Array:
    """Traces (..., lag) at other times; NaN outside the lags and beside a missing sample."""
    from scipy.interpolate import make_interp_spline

    slack = 1e-6 * (lag[1] - lag[0])
    inside = (times >= lag[0] - slack) & (times <= lag[-1] + slack)
    times = np.where(inside, times, lag[0])
    missing = ~np.isfinite(values)
    result = make_interp_spline(lag, np.where(missing, 0, values), _DEGREE, axis=-1)(times)
    after = np.clip(np.searchsorted(lag, times), 1, lag.size - 1)
    return np.where(inside & ~missing[..., after] & ~missing[..., after - 1], result, np.nan)


def strongest(traces: Array, times: Array, sign: int) -> tuple[Array, Array]:
    """The time and value of each row's largest turning point of that sign.

    A row with none gives the time of its largest value, and NaN.
    """
    height = sign * traces if sign else np.abs(traces)
    before, middle, after = height[:, :-2], height[:, 1:-1], height[:, 2:]
    turning = (middle > before) & (middle >= after) & (middle > 0)
    best = np.where(turning, middle, -np.inf).argmax(axis=1)
    rows, found = np.arange(len(traces)), turning.any(axis=1)
    a, b, c = before[rows, best], middle[rows, best], after[rows, best]
    shift = (a - c) / (2 * np.where(found, a - 2 * b + c, 1))  # the vertex of their parabola
    time = times[best + 1] + shift * (times[1] - times[0])
    value = np.sign(traces[rows, best + 1]) * (b - (a - c) * shift / 4)
    return np.where(found, time, times[height.argmax(axis=1)]), np.where(found, value, np.nan)
