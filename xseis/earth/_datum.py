"""What a model's depths are measured from, where they meet stations at real elevations."""

from typing import Any

import xarray as xr

from xseis.core import check


def hangs_from_ground(model: Any, datum: str | None) -> bool:
    """Whether depth 0 is the ground, and not sea level. `datum` is the user's word, if any.

    Every profile is labelled "ground surface" by default, so of those only the ones that surface
    waves gave are believed. Give the model as it came, before `conform` fills in its labels.
    """
    if datum is not None:
        return check.choice("datum", datum, ("sea level", "ground")) == "ground"
    if not isinstance(model, xr.Dataset):
        return False
    along = "layer" if "layer" in model.dims else "depth"
    stated = str(model[along].attrs.get("datum", "")) if along in model.coords else ""
    under_water = along == "layer" and "vs" in model and model.vs.min() == 0
    if "sea" in stated or under_water:
        return False
    from_surface_waves = "misfit" in model or "shortest_wavelength" in model.coords
    return from_surface_waves or (
        "ground" in stated and (along == "layer" or "latitude" in model.dims)
    )
