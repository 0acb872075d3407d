"""Running a function over windows, block by block, and keeping `status` true."""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from xseis.core import WINDOWS, Array, WindowStatus, split_results, thread_count

#: Takes (window, component, time): the vertical, or both horizontals, scaled to a peak near 1 and
#: with zeros for what is missing. It returns NaN for a window that it finds to be a transient.
Step: TypeAlias = Callable[[Array], Array]

_BLOCK_SAMPLES = 2**22
#: All stations of this many samples are held at once for correlation.
BATCH_SAMPLES = 2**24


def apply(windows: xr.Dataset, step: Step, *, keeps_units: bool) -> xr.Dataset:
    """The windows after `step`: lazy if they were lazy, and otherwise computed on all threads."""
    waveform, status = lazy_arrays(windows, step, keeps_units=keeps_units)
    if windows.waveform.chunks is None:
        waveform, status = compute(waveform, status)
    attributes = windows.waveform.attrs | ({} if keeps_units else {"units": "1"})
    return windows.assign(
        waveform=(WINDOWS.dims, waveform, attributes), status=(WINDOWS.dims[:-1], status)
    )


def lazy_arrays(windows: xr.Dataset, step: Step, *, keeps_units: bool) -> tuple[Any, Any]:
    """Dask arrays of the waveform and the status after `step`."""
    import dask.array as da

    waveform = windows.waveform.data
    if isinstance(waveform, da.Array):
        waveform = waveform.rechunk({2: -1, 3: -1})
    else:
        _, stations, components, samples = waveform.shape
        times = max(min(BATCH_SAMPLES // stations, _BLOCK_SAMPLES) // (components * samples), 1)
        across = max(_BLOCK_SAMPLES // (min(times, len(waveform)) * components * samples), 1)
        waveform = da.from_array(waveform, (times, across, -1, -1), name=False)
    if "status" in windows:
        channels = {dim: windows.sizes[dim] for dim in WINDOWS.dims[:-1]}
        status = da.asarray(windows.status.variable.set_dims(channels).data)
        status = status.rechunk(waveform.chunks[:-1])
    else:
        status = da.zeros(waveform.shape[:-1], dtype=np.int8, chunks=waveform.chunks[:-1])

    vertical = windows.component.values == "Z"
    groups = [np.flatnonzero(group) for group in (vertical, ~vertical) if group.any()]
    work = functools.partial(_process, step=step, groups=groups, keeps_units=keeps_units)
    meta = np.empty((0, 0, 0, 0), np.float32)
    return split_results(da.blockwise(work, "wsct", waveform, "wsct", status, "wsc", meta=meta))


def compute(*arrays: Any) -> tuple[Array, ...]:
    """Several dask arrays in one pass over their common tasks."""
    import dask

    return dask.compute(*arrays, num_workers=thread_count())


def _process(
    waveform: Array, status: Array, *, step: Step, groups: list[Array], keeps_units: bool
) -> tuple[Array, Array]:
    low, high = waveform.min(axis=-1).astype(float), waveform.max(axis=-1).astype(float)
    status = _reconcile(waveform, status, low, high)
    peak = np.where(status == WindowStatus.OK, np.maximum(-low, high), 0)
    result = np.empty(waveform.shape, np.float32)
    for group in groups:
        x = waveform[:, :, group].astype(np.result_type(waveform, np.float32), copy=False)
        x[status[:, :, group] != WindowStatus.OK] = 0
        # With a peak near 1, squares neither overflow nor vanish in float32, whatever the units.
        # A power of two divides and multiplies back without rounding.
        _, exponent = np.frexp(peak[:, :, group].max(axis=-1)[..., None, None])
        scale = np.ldexp(0.5, exponent).astype(x.dtype)
        x /= scale
        y = step(x.astype(np.float32, copy=False).reshape(-1, *x.shape[2:])).reshape(x.shape)
        if keeps_units:
            y *= scale
        result[:, :, group] = y
    status[(status == WindowStatus.OK) & np.isnan(result[..., 0])] = WindowStatus.TRANSIENT
    result[status != WindowStatus.OK] = np.nan
    return result, status


def _reconcile(waveform: Array, status: Array, low: Array, high: Array) -> Array:
    """A status that agrees with the samples, which may have been built or masked by hand."""
    status = np.nan_to_num(status, nan=WindowStatus.MASKED).astype(np.int8)
    broken = (status == WindowStatus.OK) & ~(np.isfinite(low) & np.isfinite(high))
    status[broken] = np.where(
        np.isnan(waveform[broken]).all(axis=-1), WindowStatus.MASKED, WindowStatus.NOT_FINITE
    )
    status[(status == WindowStatus.OK) & (low == high)] = WindowStatus.DEAD
    return status
