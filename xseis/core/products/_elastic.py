"""What makes velocities and densities physical, and the usual relations between them."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from .._errors import DataError, warn
from .._geodesy import EARTH_RADIUS
from .._types import Array

WATER_VP = 1.5
WATER_DENSITY = 1.03
DERIVED_DENSITY = "derived from vp by the Nafe-Drake curve (Brocher 2005)"

# Brocher (2005), BSSA 95, 2081: Eq. 9, and the Nafe-Drake curve of Eq. 1.
_VP_OF_VS = (0.9409, 2.0947, -0.8206, 0.2683, -0.0251)
_DENSITY_OF_VP = (0.0, 1.6612, -0.4721, 0.0671, -0.0043, 0.000106)
_FITTED_VS = 4.5
_FITTED_VP = (1.5, 8.5)

_FASTEST = 20.0
_DENSEST = 25.0
#: No rock on Earth is this slow (km/s) this deep (km).
_SOFT, _SOFT_DEPTH = 2.5, 200.0
#: No layered model is meaningful below the mantle, so such depths must be metres.
_DEEPEST = 0.46 * EARTH_RADIUS


def vp_from_vs(vs: ArrayLike) -> Array:
    """Brocher's crustal regression, continued at constant Vp/Vs above its range."""
    vs = np.asarray(vs, dtype=float)
    return polyval(np.minimum(vs, _FITTED_VS), _VP_OF_VS) * np.maximum(vs / _FITTED_VS, 1)


def density_from_vp(vp: ArrayLike) -> Array:
    """The Nafe-Drake curve, held constant outside its range."""
    return polyval(np.clip(np.asarray(vp, dtype=float), *_FITTED_VP), _DENSITY_OF_VP)


def check_velocity(name: str, values: ArrayLike, *, or_zero: bool = False) -> None:
    """Refuse what cannot be a seismic velocity in km/s. NaN passes."""
    values = np.asarray(values, dtype=float)
    if np.any(values > _FASTEST):
        raise DataError(
            f"{name} reaches {np.nanmax(values):g}, too fast for km/s. If it is in m/s, "
            "divide it by 1,000 or declare its units."
        )
    if np.any(values < 0 if or_zero else values <= 0):
        raise DataError(
            f"{name} must be positive, but falls to {np.nanmin(values):g}. "
            "Mark missing values with NaN."
        )


def check_elastic(vp: ArrayLike, vs: ArrayLike, density: ArrayLike) -> None:
    """Refuse a material that cannot exist. Vs = 0 is a fluid, and NaN passes."""
    vp, vs, density = np.broadcast_arrays(vp, vs, density)
    check_velocity("vp", vp)
    check_velocity("vs", vs, or_zero=True)
    if np.any(density > _DENSEST):
        raise DataError(
            f"density reaches {np.nanmax(density):g}, too much for g/cm³. If it is in kg/m³, "
            "divide it by 1,000 or declare its units."
        )
    if np.any(density <= 0):
        raise DataError(f"density must be positive, but falls to {np.nanmin(density):g}.")
    if np.any(soft := 3 * vp**2 <= 4 * vs**2):
        raise DataError(
            f"vp = {vp[soft][0]:g} with vs = {vs[soft][0]:g} km/s has no positive bulk modulus: "
            "Vp must exceed 1.155 Vs. Are vp and vs swapped?"
        )


def check_water(vs: Array) -> None:
    """Refuse a fluid beneath a solid. The last axis runs downwards."""
    if np.any((vs == 0) & np.logical_or.accumulate(vs > 0, axis=-1)):
        raise DataError(
            "A layer with vs = 0 lies under a solid. Water may only lie on top; give a buried "
            "soft layer a small positive vs, and mark an unknown one with NaN."
        )


def check_thickness(thickness: Array, vs: Array | float = np.nan) -> None:
    """Refuse what cannot be layers in km, and point out what is unlikely. NaN passes."""
    if np.any(thickness < 0):
        raise DataError(f"thickness must not be negative, but falls to {np.nanmin(thickness):g}.")
    if (bottom := np.nansum(thickness, axis=-1).max()) > _DEEPEST:
        raise DataError(
            f"The model reaches a depth of {bottom:g} km, below the mantle. If its depths are "
            "in metres, divide them by 1,000 or declare their units."
        )
    if np.any((np.cumsum(thickness, axis=-1) > _SOFT_DEPTH) & (thickness > 0) & (vs < _SOFT)):
        warn(
            f"The model has Vs under {_SOFT:g} km/s below {_SOFT_DEPTH:g} km. If its depths are in "
            "metres, divide them by 1,000 or declare their units."
        )
