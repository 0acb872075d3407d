"""Autocorrelations."""

import xarray as xr


def autocorrelate(data: xr.Dataset) -> xr.Dataset:
    """To be written."""
    raise NotImplementedError
