"""What the time or lag axis allows."""

import numpy as np
import xarray as xr

from xseis.core import ParameterError, ProductError, check


def sampling_rate(dataset: xr.Dataset, dim: str) -> float:
    """Samples a second along `dim`, which must be evenly spaced."""
    axis = dataset[dim].values.astype(float)
    step = (axis[-1] - axis[0]) / max(axis.size - 1, 1)
    if not step > 0 or np.abs(axis - axis[0] - step * np.arange(axis.size)).max() > 0.05 * step:
        raise ProductError(
            f"{dim} must rise in even steps, over two samples or more. Select a range of it "
            f"with .sel({dim}=slice(low, high))."
        )
    return float(f"{1 / step:.12g}")


def check_band(dataset: xr.Dataset, dim: str, fmin: float, fmax: float) -> tuple[float, float]:
    """A band in Hz that the axis can hold."""
    fmin, fmax = check.positive("fmin", fmin), check.positive("fmax", fmax)
    rate = sampling_rate(dataset, dim)
    lowest = rate / dataset.sizes[dim]
    if not fmin < fmax < rate / 2 or fmax <= lowest:
        raise ParameterError(
            f"The band {fmin:g} to {fmax:g} Hz does not suit {1 / lowest:g} s sampled at "
            f"{rate:g} Hz. Choose fmin < fmax between {lowest:.3g} Hz and the Nyquist frequency, "
            f"{rate / 2:g} Hz."
        )
    return fmin, fmax
