"""A model's datum and the ground's elevation, in files that have no place of their own for them."""

import re

import xarray as xr

from xseis.core import MODEL, datum_of, with_datum

from ..files._text import Text

#: The name of `elevation` in a file, where the plain word could be that of each node.
GROUND_ELEVATION = "ground_elevation"
_DATUM = re.compile(r"\bdatum\s*[:=]\s*(sea[ _]level|ground)\b", re.I)
_ELEVATION = re.compile(r"\bground elevation: (-?\d+(\.\d*)?(e[+-]\d+)?) m\b")


def remarks(datum: str | None, elevation: float | None = None) -> list[str]:
    """What a comment or a title says of them."""
    stated = {
        "datum": datum,
        "ground elevation": None if elevation is None else f"{elevation:.8g} m",
    }
    return [f"{name}: {value}" for name, value in stated.items() if value]


def as_remarked(model: xr.Dataset, text: Text) -> xr.Dataset:
    """A model with what the `remarks` of its file say."""
    for line in text.lines:
        if (found := _DATUM.search(line)) and datum_of(model) is None:
            model = with_datum(model, found[1])
        if found := _ELEVATION.search(line):
            model = with_elevation(model, xr.Variable((), float(found[1])))
    return model


def with_elevation(model: xr.Dataset, metres: xr.Variable) -> xr.Dataset:
    labels = MODEL.coordinates["elevation"].attributes
    return model.assign_coords(elevation=(metres.dims, metres.values, labels))
