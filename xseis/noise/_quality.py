"""Quality."""

import xarray as xr


def stack_quality(data: xr.Dataset) -> xr.Dataset:
    """To be written."""
    raise NotImplementedError


def convergence(data: xr.Dataset) -> xr.Dataset:
    """To be written."""
    raise NotImplementedError
