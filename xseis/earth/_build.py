"""Earth models from plain numbers."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core import (
    DERIVED_DENSITY,
    LAYERS,
    MODEL,
    Array,
    DataError,
    Product,
    check_elastic,
    check_thickness,
    conversion_factor,
    density_from_vp,
    origin,
    with_datum,
)


@origin
def layers(
    thickness: ArrayLike,
    vp: ArrayLike,
    vs: ArrayLike,
    density: ArrayLike | None = None,
    *,
    datum: str | None = None,
) -> xr.Dataset:
    """A stack of uniform layers over a half-space.

    Parameters
    ----------
    thickness
        km, from the top. The half-space's own value is ignored and may be left out.
    vp, vs
        km/s, the half-space last. Vs = 0 in the top layer makes it water.
    density
        g/cm³. By default it is derived from Vp.
    datum
        Where the top is: at "sea level" or on the "ground". A model that does not say hangs from
        the ground for surface waves, and from sea level for all else.

    Returns
    -------
    Layers. Arrays of shape (n, layers) give n models along the dimension `model`. A DataArray
    that declares m, m/s or kg/m³ is converted.

    Examples
    --------
    >>> layers([2, 30], vp=[4, 6, 8], vs=[2.2, 3.5, 4.5]).thickness.values
    array([ 2., 30.,  0.])
    """
    values = _numbers(LAYERS, thickness=thickness, vp=vp, vs=vs, density=density)
    count = max(values["vp"].shape[-1], values["vs"].shape[-1])
    if values["thickness"].shape[-1] in (count - 1, count):
        above = values["thickness"][..., : count - 1]
        values["thickness"] = np.concatenate([above, np.zeros((*above.shape[:-1], 1))], axis=-1)
    values = _same_shape(values)
    if values["vs"].ndim > 2 or values["vs"].shape[-1] != count:
        raise DataError(
            f"thickness, vp and vs must have the shape (layers,) or (models, layers), with "
            f"{count} layers; together they have {values['vs'].shape}."
        )
    check_thickness(values["thickness"], values["vs"])
    dims = ("model", "layer")[-values["vs"].ndim :]
    return with_datum(_assemble(LAYERS, dims, values, {"layer": np.arange(count)}), datum)


@origin
def profile(
    depth: ArrayLike,
    vp: ArrayLike,
    vs: ArrayLike,
    density: ArrayLike | None = None,
    *,
    datum: str | None = None,
) -> xr.Dataset:
    """A 1-D model, linear between its depths and constant beyond them.

    Parameters
    ----------
    depth
        km, positive down and never decreasing. A depth given twice is a discontinuity.
    vp, vs
        km/s at each depth.
    density
        g/cm³ at each depth. By default it is derived from Vp.
    datum
        What depth is measured from: "sea level" or "ground". See `layers`.

    Examples
    --------
    >>> profile([0, 30], vp=[5, 7], vs=[3, 4], datum="ground").datum.item()
    'ground'
    """
    values = _same_shape(_numbers(MODEL, depth=depth, vp=vp, vs=vs, density=density))
    depths = values.pop("depth")
    if depths.ndim != 1 or np.any(np.diff(depths) < 0):
        raise DataError(f"depth must be one list that never decreases; got {depths}.")
    check_thickness(np.diff(depths), values["vs"][1:])
    return with_datum(_assemble(MODEL, ("depth",), values, {"depth": depths}), datum)


def _numbers(product: Product, **given: ArrayLike | None) -> dict[str, Array]:
    values = {}
    for name, value in given.items():
        if value is None:
            continue
        try:
            array = np.atleast_1d(np.array(value, dtype=float))
        except (TypeError, ValueError):
            raise DataError(f"{name} must be numbers; got {value!r}.") from None
        # The half-space is often written with an infinite or missing thickness.
        checked = array[..., :-1] if name == "thickness" else array
        if not np.isfinite(checked).all():
            raise DataError(f"{name} must be finite everywhere; got {value!r}.")
        declared = str(getattr(value, "attrs", {}).get("units", ""))
        values[name] = array * conversion_factor(declared, product.fields[name].units or "")
    return values


def _same_shape(values: dict[str, Array]) -> dict[str, Array]:
    try:
        arrays = np.broadcast_arrays(*values.values())
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in values.items())
        raise DataError(f"The lengths differ: {shapes}. Give each one value a layer.") from None
    return {name: array.copy() for name, array in zip(values, arrays, strict=True)}


def _assemble(
    product: Product, dims: tuple[str, ...], values: dict[str, Array], coordinates: dict[str, Array]
) -> xr.Dataset:
    variables: dict[str, tuple[object, ...]] = {name: (dims, v) for name, v in values.items()}
    density = values.get("density")
    if density is None:
        density = density_from_vp(values["vp"])
        variables["density"] = (dims, density, {"comment": DERIVED_DENSITY})
    check_elastic(values["vp"], values["vs"], density)
    return product.build(variables, coordinates)
