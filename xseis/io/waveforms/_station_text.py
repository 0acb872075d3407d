"""Tables whose rows are epochs: the text of FDSN's station service, also after a spreadsheet."""

import math

from ..files._text import Text, WrongFormat
from ..picks._columns import COLUMNS, times
from ..tables._headings import Column, Vocabulary
from ..tables._read import read_table
from ..tables._station_table import STATION_COLUMNS, read_positions
from ..tables._table import Table
from ._epochs import ANY, Epoch, Rank, position
from ._inventory import Sensitivity
from ._response import ground_units
from ._segments import FOREVER, Channel

_COLUMNS = Vocabulary(
    "Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime",
    **STATION_COLUMNS.columns,
    **{name: COLUMNS.columns[name] for name in ("location", "start", "end")},
    scale=Column("", "1"),
    scale_units=Column(),
)


def is_station_text(text: Text) -> bool:
    """Other tables' dates are often loose, so they count only where they choose between rows."""
    try:
        table = read_table(text, _COLUMNS)
    except WrongFormat:
        return False
    if not all(name in table for name in ("station", "latitude", "longitude")):
        return False
    rows = list(zip(*map(table.words, ("network", "station", "channel")), strict=True))
    repeats = len(set(rows)) < len(rows)
    if "start" in table:
        return table.delimiter == "|" or "scale" in table or repeats
    return repeats and "location" in table and "channel" in table


def read_station_text(text: Text) -> list[Epoch]:
    table = read_table(text, _COLUMNS)
    rows = zip(
        _channels(table),
        times(table, "start"),
        times(table, "end"),
        read_positions(table, table.words("station")).tolist(),
        zip(table.numbers("scale").tolist(), table.words("scale_units"), strict=True),
        zip(table.numbers("azimuth").tolist(), table.numbers("dip").tolist(), strict=True),
        strict=True,
    )
    epochs = []
    for channel, start, end, place, (scale, name), angles in rows:
        span = -FOREVER if start is None else start, FOREVER if end is None else end
        epoch = Epoch(channel, *span, Rank.INVENTORY, position(*place))
        if scale and math.isfinite(scale) and (units := ground_units(name)):
            epoch = epoch._replace(response=Sensitivity(scale / units[0], units[1]))
        epochs.append(epoch if channel.code == ANY else epoch.facing(*angles))
    return epochs


def _channels(table: Table) -> list[Channel]:
    stations, channels = table.words("station", required=True), []
    others = map(table.words, ("network", "location", "channel"))
    for station, network, location, code in zip(stations, *others, strict=True):
        prefix, _, station = station.rpartition(".")
        # A spreadsheet makes 0 of 00.
        location = location.zfill(2) if location.isdigit() else location.strip("-")
        location = location if code and "location" in table else ANY
        channels.append(Channel(network or prefix or ANY, station, location, code or ANY))
    return channels
