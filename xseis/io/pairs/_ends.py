"""The stations at the ends of a path, from whatever a file says of them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core import (
    Array,
    DataError,
    PathLike,
    check_positions,
    geodesic,
    pair_coordinates,
    warn,
)

from ..files._batch import counted, some
from ..files._text import Text
from ..tables._station_table import read_station_table

#: Positions this close, in km, differ only by rounding.
_SAME_PLACE = 0.1
#: A sphere and the ellipsoid disagree on a distance by up to 0.6%.
_SAME_DISTANCE = 0.01


class Station(NamedTuple):
    """Degrees and metres. The unknown is "" or None, which unlike NaN equals itself."""

    code: str = ""
    latitude: float | None = None
    longitude: float | None = None
    elevation: float | None = None

    @property
    def located(self) -> bool:
        return self.latitude is not None and self.longitude is not None

    def unless_zero(self) -> "Station":
        """Programs leave a position that nobody entered at 0°N 0°E."""
        return Station(self.code) if self.latitude == self.longitude == 0 else self


def known(value: float | None) -> float | None:
    """A finite number, or None."""
    return None if value is None or not math.isfinite(value) else float(value)


def bare(code: str) -> str:
    """A station's code without its network."""
    return code.rpartition(".")[2]


def station_at(
    text: Text, line: int, latitude: float, longitude: float, elevation: float | None = None
) -> Station:
    """The nameless station on a line of a file."""
    if not (abs(latitude) <= 90 and abs(longitude) <= 360):
        with text.blaming(line):
            check_positions(latitude, longitude)
            raise DataError("A station's position is missing.")
    return Station("", latitude, longitude, known(elevation))


def identify_stations(found: Iterable[Station], table: PathLike | None) -> dict[Station, Station]:
    """Each mention of a station, completed from the other mentions and from a station table."""
    mentions = list(dict.fromkeys(found))
    listed = [
        Station(f"{row.network}.{row.station}".lstrip("."), *map(known, row[2:5])).unless_zero()
        for row in ([] if table is None else read_station_table(table))
    ]
    by_code, by_place = defaultdict(list), defaultdict(set)
    for station in (*listed, *mentions):
        if station.code:
            by_code[bare(station.code)].append(station)
            if station.located:
                by_place[_place(station)].add(station.code)

    def complete(station: Station) -> Station:
        if not station.code:
            codes = by_place[_place(station)]
            return station._replace(code=min(codes) if len(codes) == 1 else _place(station))
        namesakes = by_code[bare(station.code)]
        if "." not in station.code:
            full = {
                other.code
                for other in namesakes
                if "." in other.code and not _separation([station, other]) > _SAME_PLACE
            }
            station = station._replace(code=full.pop()) if len(full) == 1 else station
        for other in namesakes:
            if other.code in (station.code, bare(station.code)):
                if not station.located:
                    station = other._replace(code=station.code)
                elif station.elevation is None and other.elevation is not None:
                    station = station._replace(elevation=other.elevation)
        return station

    stations = {mention: complete(mention) for mention in mentions}
    _report(stations.values())
    rows = defaultdict(list)
    for station in listed:
        rows[station.code].append(station)
    unplaced = {own.code for mention, own in stations.items() if not mention.located}
    if moved := sorted(code for code in unplaced if _separation(rows[code]) > _SAME_PLACE):
        warn(
            f"{table} gives several positions for {some(moved)}, and the first is used. Keep "
            "only the rows of the time that the data cover."
        )
    return stations


def path_coordinates(
    sources: Sequence[Station], receivers: Sequence[Station], stated: Sequence[float | None]
) -> dict[str, Array]:
    """The coordinates along `pair`. A file's own distance serves only where positions lack."""
    coordinates = pair_coordinates(
        [station.code for station in sources],
        [station.code for station in receivers],
        np.array([station[1:] for station in sources], dtype=float),
        np.array([station[1:] for station in receivers], dtype=float),
    )
    computed, given = coordinates["distance"], np.array(stated, dtype=float)
    given[given <= 0] = np.nan
    if (odd := np.flatnonzero(np.abs(given - computed) > _SAME_DISTANCE * computed)).size:
        warn(
            f"For {counted(odd.size, 'pair')} the stated distance is not that between the "
            f"stations' positions, which is used: {coordinates['pair'][odd[0]]} states "
            f"{given[odd[0]]:g} km for {computed[odd[0]]:g} km. Are latitude and longitude swapped?"
        )
    return coordinates | {"distance": np.where(np.isnan(computed), given, computed)}


def pair_ends(pairs: xr.Dataset) -> list[tuple[Station, Station]]:
    """The source and the receiver of each pair of a conformed product."""
    labels = [str(label).split("-") for label in pairs.pair.values]
    ends = []
    for end, role in enumerate(("source", "receiver")):
        codes = [parts[end] if len(parts) == 2 else "" for parts in labels]
        stations = stations_along(pairs, "pair", f"{role}_", pairs.get(role, codes))
        if lost := [row for row, own in enumerate(stations) if not (own.code or own.located)]:
            raise DataError(
                f"The pair {str(pairs.pair.values[lost[0]])!r} has no code or position for its "
                f"{role}. Label it SOURCE-RECEIVER, or add the coordinate {role}."
            )
        ends.append(stations)
    return list(zip(*ends, strict=True))


def stations_along(product: xr.Dataset, dim: str, prefix: str, codes: ArrayLike) -> list[Station]:
    """The stations whose positions are the coordinates with this prefix."""
    columns = [codes, *(product.get(prefix + name, np.nan) for name in Station._fields[1:])]
    rows = zip(*(np.broadcast_to(own, product.sizes[dim]) for own in columns), strict=True)
    return [Station(str(code), *map(known, position)) for code, *position in rows]


def _place(station: Station) -> str:
    """A name for a position that is the same in every file, such as "29.041N92.226E"."""
    assert station.latitude is not None
    assert station.longitude is not None
    angles = ((station.latitude, "NS"), ((station.longitude + 180) % 360 - 180, "EW"))
    return "".join(
        f"{abs(angle):.6f}".rstrip("0").rstrip(".") + letters[round(angle, 6) < 0]
        for angle, letters in angles
    )


def _separation(stations: Iterable[Station]) -> float:
    """How far in km the known positions lie from the first."""
    places = np.array(list({station[1:3]: 0 for station in stations if station.located}))
    return float(geodesic(*places[0], *places.T)[0].max()) if len(places) > 1 else 0.0


def _report(stations: Iterable[Station]) -> None:
    mentions = defaultdict(list)
    for station in stations:
        mentions[station.code].append(station)
    if lost := sorted(code for code, same in mentions.items() if not same[0].located):
        warn(
            f"The positions of {some(lost)} are unknown. Give a table of them as `stations`; "
            "0°N 0°E counts as none."
        )
    if moved := sorted(code for code, same in mentions.items() if _separation(same) > _SAME_PLACE):
        warn(f"The files disagree on the position of {some(moved)}; each pair keeps its own.")
