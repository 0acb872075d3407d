"""The sampling of a time or lag axis."""

import numpy as np
import xarray as xr

from .._checks import positive
from .._errors import ParameterError, ProductError


def sampling_rate(dataset: xr.Dataset, dim: str, *, fewest: int = 2) -> float:
    """Samples a second along `dim`, which must be evenly spaced."""
    given = dataset[dim].values
    if given.dtype.kind not in "iuf":
        raise ProductError(f"{dim} must be in seconds; got values of type {given.dtype}.")
    axis = given.astype(float)
    step = (axis[-1] - axis[0]) / max(axis.size - 1, 1)
    uneven = np.abs(axis - axis[0] - step * np.arange(axis.size)).max() > 0.05 * step
    if axis.size < fewest or not step > 0 or uneven:
        raise ProductError(
            f"{dim} must rise in even steps, over {fewest} samples or more. Select a range of it "
            f"with .sel({dim}=slice(low, high))."
        )
    return float(f"{1 / step:.{7 if given.dtype == np.float32 else 12}g}")


def check_band(dataset: xr.Dataset, dim: str, fmin: float, fmax: float) -> tuple[float, float]:
    """A band in Hz that the axis can hold."""
    fmin, fmax = positive("fmin", fmin), positive("fmax", fmax)
    rate = sampling_rate(dataset, dim)
    lowest = rate / dataset.sizes[dim]
    if not fmin < fmax < rate / 2 or fmax <= lowest:
        raise ParameterError(
            f"The band {fmin:g} to {fmax:g} Hz does not suit {1 / lowest:g} s sampled at "
            f"{rate:g} Hz. Choose fmin < fmax between {lowest:.3g} Hz and the Nyquist frequency, "
            f"{rate / 2:g} Hz."
        )
    return fmin, fmax
