"""Dispersion products as the plain arrays that inversions take."""

import numpy as np
import xarray as xr

from .._checks import choices, listing, periods
from .._errors import DataError, ProductError
from .._geodesy import check_positions, unwrap_longitude
from .._types import Array
from ._common import KINDS, WAVES
from ._conform import require
from ._elastic import check_velocity


def measured_velocities(product: xr.Dataset, dims: tuple[str, ...]) -> tuple[Array, Array]:
    """Velocities and their errors, each (kind, *dims). What the product lacks is NaN."""
    choices("wave", product.wave.values.tolist(), WAVES)
    periods(product.period.values)
    values = np.full((2, len(KINDS), *(product.sizes[dim] for dim in dims)), np.nan)
    for index, kind in enumerate(KINDS):
        for row, name in enumerate((f"{kind}_velocity", f"{kind}_velocity_error")):
            if name not in product:
                continue
            if surplus := [dim for dim in product[name].dims if dim not in dims]:
                raise ProductError(
                    f"{name} has the extra dimension {surplus[0]!r}. "
                    f"Select one value of it with .isel({surplus[0]}=0)."
                )
            if "pair" in dims and "pair" not in product[name].dims:
                raise ProductError(
                    f"{name} is one curve, but curves for pairs of stations are needed."
                )
            values[row, index] = product[name].variable.set_dims(
                {d: product.sizes[d] for d in dims}
            )
        check_velocity(f"{kind}_velocity", values[0, index])
    velocities, errors = values
    return velocities, np.where(np.isfinite(errors) & (errors > 0), errors, np.nan)


def path_ends(pairs: xr.Dataset, needed: Array, user: str) -> tuple[Array, Array]:
    """Sources and receivers as rows of (0, latitude, longitude), with no jump in longitude."""
    names = [
        [f"{end}_{axis}" for end in ("source", "receiver")] for axis in ("latitude", "longitude")
    ]
    require(pairs, user, *names[0], *names[1])
    latitude, longitude = np.array([[pairs[name].values for name in row] for row in names], float)
    check_positions(latitude, longitude)
    if np.any(unknown := needed & np.isnan(latitude + longitude).any(axis=0)):
        raise DataError(
            f"{user} needs the stations' positions, which are missing for "
            f"{listing(pairs.pair.values[unknown])}. Give an inventory, or drop those pairs."
        )
    sources, receivers = np.stack([0 * latitude, latitude, unwrap_longitude(longitude)], axis=-1)
    return sources, receivers
