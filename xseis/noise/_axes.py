"""What the time or lag axis allows."""

import xarray as xr


def rising(data: xr.Dataset, dim: str) -> xr.Dataset:
    """Reversed along `dim` if that falls."""
    axis = data[dim].values
    return data.isel({dim: slice(None, None, -1)}) if axis.size and axis[0] > axis[-1] else data
