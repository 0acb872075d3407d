"""Averaging correlations: over time, and over the two signs of lag."""

import numpy as np
import xarray as xr

from xseis.core import AUTOCORRELATIONS, CORRELATIONS, CorrelationStatus, ProductError, check, verb

from ._axes import sampling_rate

_METHODS = ("linear",)


@verb(CORRELATIONS, AUTOCORRELATIONS)
def stack(correlations: xr.Dataset, method: str = "linear") -> xr.Dataset:
    """Merge the stacks that `correlate(every=...)` made into one.

    Parameters
    ----------
    method
        "linear": the mean, weighted by `count`, which equals stacking all the windows at once.
        Stacks that are NaN are skipped. Correlations without a `window` dimension pass unchanged.
    """
    check.choice("method", method, _METHODS)
    if "window" not in correlations.correlation.dims:
        return correlations
    values = correlations.correlation
    present = values.notnull().any("lag")
    weight = (correlations.get("count", xr.DataArray(1)).fillna(0) * present).transpose(
        *present.dims
    )
    count = weight.sum("window").astype(np.int32)
    total = (values.where(present, 0) * weight.astype(np.float32)).sum("window", skipna=False)
    mean = total / count.where(count > 0).astype(np.float32)

    reason = correlations.get("status", xr.DataArray(0)).broadcast_like(present).max("window")
    reason = reason.where(reason > 0, CorrelationStatus.NO_COMMON_WINDOWS)
    status = reason.where(count == 0, CorrelationStatus.OK).astype(np.int8)
    return correlations.drop_dims("window").assign(
        correlation=(mean.dims, mean.data, values.attrs),
        count=(count.dims, count.data),
        status=(status.dims, status.data),
    )


@verb(CORRELATIONS, AUTOCORRELATIONS)
def symmetrize(correlations: xr.Dataset) -> xr.Dataset:
    """Average each correlation with its mirror image: [C(τ) + C(−τ)] / 2.

    The result keeps both signs of lag, as far as the shorter side reaches. Take one side with
    `.sel(lag=slice(0, None))`. Correlations that have only one side are mirrored.
    """
    rate, lag = sampling_rate(correlations, "lag"), correlations.lag.values
    zero = int(np.abs(lag).argmin())
    if abs(lag[zero]) * rate > 0.05:
        raise ProductError(
            f"symmetrize needs a sample at zero lag, but the nearest is at {lag[zero]:g} s."
        )
    sides = [side for side in (np.arange(zero, lag.size), np.arange(zero, -1, -1)) if side.size > 1]
    reach = min(side.size for side in sides)
    steps = np.arange(1 - reach, reach)
    first, second = (correlations.isel(lag=sides[end][np.abs(steps)]) for end in (0, -1))
    mean = (first.correlation.data + second.correlation.data) / 2
    result = first.assign(correlation=first.correlation.copy(data=mean))
    return result.assign_coords(lag=np.sign(steps) * np.abs(first.lag.values))
