"""Tables of stations: codes, positions and, where given, the channels' orientations."""

import math
import re
from typing import NamedTuple

import numpy as np

from xseis.core import Array, FileError, PathLike, check_positions, warn

from ..files._batch import some
from ..files._text import Text, WrongFormat, is_finite, read_text, to_number
from ._headings import Column, Heading, Vocabulary, squeeze
from ._positions import ELEVATIONS, left_at_zero, warn_if_kilometres
from ._read import read_table
from ._rows import MISSING, bare_rows
from ._survey import may_be_degrees, survey
from ._table import Table

LATITUDE = "lat latitude stla enlem"
LONGITUDE = "lon long lng longitude stlo boylam"
ELEVATION = "elev ele alt altitude height elevation stel yukseklik rakim"
POLES = (-90, 90)

STATION_COLUMNS = Vocabulary(
    "network, station, latitude, longitude, elevation",
    network=Column("net networkcode netcode knetwk"),
    station=Column("sta stn stat stationcode stacode staname kstnm istasyon"),
    code=Column("id stationid"),
    name=Column("stationname site"),
    latitude=Column(f"{LATITUDE} stationlatitude stationlat stalat", "degree", POLES),
    longitude=Column(f"{LONGITUDE} stationlongitude stationlon stalon", "degree"),
    elevation=Column(f"{ELEVATION} stationelevation stationelev staelev", "m"),
    channel=Column("cha chan channelcode kcmpnm"),
    azimuth=Column("az azi cmpaz", "degree"),
    dip=Column("", "degree"),
)
_Z = Vocabulary("z", z=Column("zcoord localz zlocal utmz", "m"))
_VERTICALS = ("elevation", "depth", "event_depth", "burial")
_JOINED = re.compile(r"([A-Z0-9]{1,2})_(\w+)")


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
    """The rows of a table whose header names the station, and its degrees or its x and y.

    Without a network column, a code such as "YH.DA01" gives both. Dip is SEED's: -90° is up.
    """
    text = read_text(path)
    try:
        table = read_table(text, STATION_COLUMNS)
    except WrongFormat:
        if (bare := bare_survey(text, STATION_COLUMNS)) is None:
            raise
        table = bare
    table = with_heights(with_msnoise_degrees(table).in_frame())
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
        read_positions(table, stations).tolist(),
        table.words("channel"),
        table.numbers("azimuth").tolist(),
        table.numbers("dip").tolist(),
        strict=True,
    )
    rows = [StationRow(*codes, *position, *channel) for codes, position, *channel in columns]
    # Surveys write NET_STA, which may also be a station's whole code.
    joined = ((row, _JOINED.fullmatch(row.station)) for row in rows if table.planar)
    return rows + [
        row._replace(network=parts[1], station=parts[2])
        for row, parts in joined
        if parts and not row.network
    ]


def bare_survey(text: Text, vocabulary: Vocabulary) -> Table | None:
    """Rows of a code, x, y and perhaps an elevation, without a header; unless they are degrees."""
    try:
        rows = [row.cells for row in bare_rows(text, [False, True, True, True])[1]]
    except FileError:
        return None
    width = len(rows[0])
    if width not in (3, 4) or not all(
        len(row) == width
        and (row[0].isdecimal() or not is_finite(row[0]))
        and all(map(is_finite, row[1:3]))
        # Given a `crs`, a fault in a later row is reported, and does not disown the file.
        for row in (rows[:1] if survey().stated else rows)
    ):
        return None
    names = ["station", "x", "y", "elevation"][:width]
    if survey().stated is None:
        points = np.array([[to_number(cell) for cell in row[1:3]] for row in rows], float)
        numbered = all(row[0].isdecimal() for row in rows)  # and so perhaps any three numbers
        if numbered or may_be_degrees(points):
            return None
        warn(
            f"{text.path} has no header; its columns are assumed to be {', '.join(names)}, in "
            "metres. Confirm that with crs='local', or add a header."
        )
    return read_table(text, vocabulary, names)


def with_heights(table: Table) -> Table:
    """Beside x and y, z is the elevation. It may have been meant as a depth, so that is said."""
    unknown = (_Z.recognise(cell) for cell in table.unknown)
    z = next(filter(None, unknown), None)
    if z is None or not table.planar or any(name in table for name in _VERTICALS):
        return table
    warn(
        f"In {table.text.path}, z is taken as the elevation, positive up. Head it `elevation`, or "
        "`depth (m)` if it is positive down."
    )
    cell = next(cell for cell in table.unknown if _Z.recognise(cell))
    return table.naming(**{squeeze(cell): Heading("elevation", z.units)})


def with_msnoise_degrees(table: Table) -> Table:
    """MSNoise's X and Y are longitude and latitude where its column `coordinates` says DEG."""
    named = table.naming(coordinates=Heading("system", ""))
    if "latitude" in table or {word.upper() for word in named.words("system")} != {"DEG"}:
        return table
    return table.renaming("x", "longitude").renaming("y", "latitude")


def read_positions(
    table: Table, codes: list[str], prefix: str = "", *, required: bool = True
) -> Array:
    """Rows of latitude, longitude and elevation, from the columns whose names have `prefix`.

    A station with a code may be marked as having no position.
    """
    names = f"{prefix}latitude", f"{prefix}longitude"
    words = (word.lower() for name in names for word in table.distinct(name))
    required = required and (not all(codes) or not MISSING.isdisjoint(words))
    latitude, longitude = (table.numbers(name, required=required) for name in names)
    elevation = table.numbers(f"{prefix}elevation")
    for row in np.flatnonzero((np.abs(latitude) > 90) | (np.abs(longitude) > 360))[:1]:
        with table.text.blaming(table.rows.lines[row]):
            check_positions(latitude[row], longitude[row])
    for row in np.flatnonzero((elevation < ELEVATIONS[0]) | (elevation > ELEVATIONS[1]))[:1]:
        raise table.error(
            row, f"no ground is at an elevation of {elevation[row]:g} m. Leave it blank if unknown."
        )
    heights = f"{prefix}elevation"
    if not table.declares_units(heights) and not table.may_group(table.distinct(heights)):
        warn_if_kilometres(table.text.path, elevation)
    positions = np.column_stack([latitude, longitude, elevation])
    if not prefix and (zero := left_at_zero(latitude, longitude)).any():
        positions[zero] = np.nan
        unplaced = some(sorted(set(np.array(codes)[zero].tolist())))
        warn(f"{table.text.path} leaves {unplaced} at 0°N 0°E, which is taken as no position.")
    return positions
