"""Named."""

import xarray as xr


def named_model(data: xr.Dataset) -> xr.Dataset:
    """To be written."""
    raise NotImplementedError
