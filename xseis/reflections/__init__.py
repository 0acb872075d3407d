"""Reflections."""

import xarray as xr


def pick_reflector(data: xr.Dataset) -> xr.Dataset:
    """To be written."""
    raise NotImplementedError


def reflection_profile(data: xr.Dataset) -> xr.Dataset:
    """To be written."""
    raise NotImplementedError


def to_depth(data: xr.Dataset) -> xr.Dataset:
    """To be written."""
    raise NotImplementedError


def two_way_time(data: xr.Dataset) -> xr.Dataset:
    """To be written."""
    raise NotImplementedError
