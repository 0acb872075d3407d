"""Coordinates that several products share."""

from ._datum import DATUM_NAME
from ._schema import Field

WAVES = ("rayleigh", "love")
#: The kinds of velocity; a product holds each as `<kind>_velocity`.
KINDS = ("phase", "group")


def position(dim: str, prefix: str = "") -> dict[str, Field]:
    """Latitude, longitude and elevation along `dim`."""
    label = prefix.replace("_", " ")
    return {
        f"{prefix}latitude": Field((dim,), "degrees_north", f"{label}latitude"),
        f"{prefix}longitude": Field((dim,), "degrees_east", f"{label}longitude"),
        f"{prefix}elevation": Field((dim,), "m", f"{label}elevation above sea level"),
    }


PAIR = {
    "pair": Field(("pair",), "1", "station pair, source first"),
    "source": Field(("pair",), "1", "source station"),
    "receiver": Field(("pair",), "1", "receiver station"),
    **position("pair", "source_"),
    **position("pair", "receiver_"),
    "distance": Field(("pair",), "km", "distance between the stations"),
    "azimuth": Field(("pair",), "degree", "azimuth from source to receiver"),
    "back_azimuth": Field(("pair",), "degree", "azimuth from receiver to source"),
}

CURVE = {
    "wave": Field(("wave",), "1", "wave type"),
    "period": Field(("period",), "s", "period"),
}

DATUM = {"datum": Field((), "1", DATUM_NAME)}

GRID = {
    "latitude": Field(("latitude",), "degrees_north", "latitude", {"standard_name": "latitude"}),
    "longitude": Field(("longitude",), "degrees_east", "longitude", {"standard_name": "longitude"}),
}

#: Cell centres on the azimuthal equidistant projection about the origin (see `to_local`).
LOCAL_GRID = {
    "depth": Field(
        ("depth",),
        "km",
        "depth",
        {"standard_name": "depth", "positive": "down", "datum": "sea level"},
    ),
    "y": Field(("y",), "km", "distance north of the origin"),
    "x": Field(("x",), "km", "distance east of the origin"),
    "origin_latitude": Field((), "degrees_north", "latitude of the origin"),
    "origin_longitude": Field((), "degrees_east", "longitude of the origin"),
}
