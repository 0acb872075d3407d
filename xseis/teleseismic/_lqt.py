"""Turning Z and R into the frame of the ray: L along direct P, and Q across it."""

import numpy as np
import xarray as xr

from xseis.core import (
    Array,
    ParameterError,
    ProductError,
    RecordStatus,
    check,
    check_velocity,
    record_status,
)

from ._traces import component_index, slowness_of


def incidence_of(records: xr.Dataset, components: str, surface_vs: float | None) -> Array | None:
    """The radians by which Z and R are to be turned, if at all. NaN is yet to be measured."""
    turning = check.choice("components", components, ("ZRT", "LQT")) == "LQT"
    if not turning or None not in (component_index(records, letter) for letter in "LQ"):
        if surface_vs is not None:
            raise ParameterError('surface_vs is for turning Z and R with components="LQT".')
        return None
    if None in (component_index(records, letter) for letter in "ZR"):
        raise ProductError('components="LQT" needs both Z and R. Keep them in the selection.')
    if surface_vs is None:
        return np.full(records.sizes["record"], np.nan)
    check_velocity("surface_vs", check.positive("surface_vs", surface_vs))
    sine = surface_vs * slowness_of(records, "surface_vs")
    if np.any(sine[record_status(records) == RecordStatus.OK] > 0.5**0.5):
        raise ParameterError(f"No P wave rises through surface_vs={surface_vs:g} km/s; lower it.")
    return 2 * np.arcsin(np.minimum(sine, 1))


def turned(up: Array, radial: Array, incidence: Array) -> tuple[Array, Array]:
    """L and Q, of traces or spectra (record, sample)."""
    cosine, sine = (part(np.nan_to_num(incidence))[:, None] for part in (np.cos, np.sin))
    return up * cosine + radial * sine, radial * cosine - up * sine
