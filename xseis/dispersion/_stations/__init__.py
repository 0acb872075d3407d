"""Faulty stations, as correlations show them."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xseis.core import Array, pair_stations, station_checks


def check_correlations(correlations: xr.Dataset, trusted: str | Sequence[str] | None) -> xr.Dataset:
    stations = pair_stations(correlations).coordinates
    untested = np.zeros(len(stations["station"]), int)
    return station_checks(stations, untested, {}, untested > 0)


def correct_correlations(correlations: xr.Dataset, checks: xr.Dataset) -> xr.Dataset:
    return correlations


def suspect_pairs(correlations: xr.Dataset, components: list[str], screen: bool) -> Array:
    return np.zeros(correlations.sizes["pair"], bool)
