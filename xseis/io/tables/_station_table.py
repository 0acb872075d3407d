"""Tables of stations: codes, positions and, where given, the channels' orientations."""

import math
from typing import NamedTuple

import numpy as np

from xseis.core import Array, PathLike, check_positions

from ..files._text import read_text
from ._headings import Column, Vocabulary
from ._table import Table, read_table

LATITUDE = "lat latitude stla enlem"
LONGITUDE = "lon long lng longitude stlo boylam"
ELEVATION = "elev ele alt altitude height elevation stel yukseklik rakim"

STATION_COLUMNS = Vocabulary(
    "network, station, latitude, longitude, elevation",
    network=Column("net networkcode netcode knetwk"),
    station=Column("sta stn stat stationcode stacode kstnm istasyon"),
    code=Column("id stationid"),
    name=Column("stationname site"),
    latitude=Column(f"{LATITUDE} stationlatitude stationlat stalat", "degree"),
    longitude=Column(f"{LONGITUDE} stationlongitude stationlon stalon", "degree"),
    elevation=Column(f"{ELEVATION} stationelevation stationelev staelev", "m"),
    channel=Column("cha chan channelcode kcmpnm"),
    azimuth=Column("az azi cmpaz", "degree"),
    dip=Column("", "degree"),
)
#: The deepest trench and the highest peak, in metres, with room for a borehole.
ELEVATIONS = (-12_000, 9_000)


class StationRow(NamedTuple):
    """Degrees, and metres above sea level. A blank code is "" and a blank number is NaN."""

    network: str
    station: str
    latitude: float
    longitude: float
    elevation: float
    channel: str = ""
    azimuth: float = math.nan
    dip: float = math.nan


def read_station_table(path: PathLike) -> list[StationRow]:
    """The rows of a table whose header names at least the station, latitude and longitude.

    Without a network column, a code such as "YH.DA01" gives both. Dip is SEED's: -90° is up.
    """
    table = read_table(read_text(path), STATION_COLUMNS)
    # Beside a column of stations, "id" is a serial number and "name" is a place.
    code = next((name for name in ("station", "code", "name") if name in table), "station")
    table.require(code, "latitude", "longitude")
    stations = table.words(code, required=True)
    codes = [
        (network, station.removeprefix(f"{network}.")) if network else station.rpartition(".")[::2]
        for network, station in zip(table.words("network"), stations, strict=True)
    ]
    columns = zip(
        codes,
        read_positions(table).tolist(),
        table.words("channel"),
        table.numbers("azimuth").tolist(),
        table.numbers("dip").tolist(),
        strict=True,
    )
    return [StationRow(*codes, *position, *channel) for codes, position, *channel in columns]


def read_positions(table: Table, prefix: str = "", *, required: bool = True) -> Array:
    """Rows of latitude, longitude and elevation, from the columns whose names have `prefix`."""
    latitude = table.numbers(f"{prefix}latitude", required=required)
    longitude = table.numbers(f"{prefix}longitude", required=required)
    elevation = table.numbers(f"{prefix}elevation")
    for row in np.flatnonzero((np.abs(latitude) > 90) | (np.abs(longitude) > 360))[:1]:
        with table.text.blaming(table.rows[row].line):
            check_positions(latitude[row], longitude[row])
    for row in np.flatnonzero((elevation < ELEVATIONS[0]) | (elevation > ELEVATIONS[1]))[:1]:
        raise table.error(
            row, f"no ground is at an elevation of {elevation[row]:g} m. Leave it blank if unknown."
        )
    return np.column_stack([latitude, longitude, elevation])
