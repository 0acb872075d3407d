"""Pairs."""

import xarray as xr


def select_pairs(data: xr.Dataset) -> xr.Dataset:
    """To be written."""
    raise NotImplementedError


def bin_by_distance(data: xr.Dataset) -> xr.Dataset:
    """To be written."""
    raise NotImplementedError
