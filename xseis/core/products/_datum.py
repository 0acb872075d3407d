"""What a model's depths are measured from: its scalar coordinate `datum`."""

import numpy as np
import xarray as xr

from .._errors import ParameterError, ProductError

SEA_LEVEL, GROUND = "sea level", "ground"
DATUM_NAME = "what depth is measured from"
#: How the `datum` attribute of a depth axis puts each, for people and other programs to read.
DATUM_LABELS = {SEA_LEVEL: SEA_LEVEL, GROUND: "ground surface"}
_SPELLINGS = {word: datum for datum, label in DATUM_LABELS.items() for word in (datum, label)}


def checked_datum(datum: object) -> str:
    """SEA_LEVEL or GROUND, from a word or from another model's coordinate."""
    word = datum.item() if isinstance(datum, xr.DataArray) and datum.size == 1 else datum
    word = word.decode() if isinstance(word, bytes) else word
    if (found := _SPELLINGS.get(str(word).strip().lower().replace("_", " "))) is None:
        raise ParameterError(f"datum must be one of {SEA_LEVEL!r}, {GROUND!r}; got {word!r}.")
    return found


def datum_of(model: xr.Dataset) -> str | None:
    """The datum that a model states, if it states one."""
    if "datum" not in model.variables:
        return None
    found = {checked_datum(word) for word in np.ravel(model["datum"].values).tolist()}
    if len(found) > 1:
        raise ProductError(
            "These models count depth from different datums. Put them on one first, with "
            ".seis.interpolate(like=...)."
        )
    return found.pop()


def with_datum(model: xr.Dataset, datum: object) -> xr.Dataset:
    """A model that states this datum; for None, the model as it is."""
    if datum is None:
        return model
    stated = xr.Variable((), checked_datum(datum), {"long_name": DATUM_NAME, "units": "1"})
    return with_datum_label(model.assign_coords(datum=stated))


def with_datum_label(model: xr.Dataset) -> xr.Dataset:
    """A shallow copy whose depth axis is labelled with the stated datum."""
    model = model.copy()
    if (datum := datum_of(model)) and (axes := {"depth", "layer"} & model.coords.keys()):
        for axis in axes:
            model.variables[axis].attrs = model[axis].attrs | {"datum": DATUM_LABELS[datum]}
    return model
