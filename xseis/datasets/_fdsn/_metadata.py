"""The channels that a request matches, and the StationXML file that gathers them."""

import copy
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from xseis.core import DataError, FileError, ParameterError, check, raise_if_bug, warn
from xseis.io import FOREVER, SECOND, Channel, replacing, timestamp

from ._lock import alone_in
from ._request import Request, Span, overlap
from ._service import Service, Status, Unanswered, as_text

#: Codes become the names of folders and the lines of requests, so nothing else may pass.
_CODE = re.compile(r"[A-Za-z0-9_-]{1,8}")


class Epoch(NamedTuple):
    channel: Channel
    span: Span
    closed: bool


def find_epochs(request: Request, service: Service, path: Path) -> list[Epoch]:
    """The wanted channels' epochs, whose metadata are added to the file at `path`."""
    saved = _read(path)
    try:
        inventory = _ask(request, service)
    except Unanswered as error:
        problem = f"Could not get the metadata of {request} from {service.url}. {error}"
        if not (epochs := _epochs(_matching(saved, request))):
            raise FileError(f"{problem} Check the network and `service`, and try again.") from None
        warn(f"{problem} Going on with the channels in {path}, which may not be all.")
        return epochs
    if not (epochs := _epochs(inventory := _matching(inventory, request))):
        raise DataError(
            f"{service.url} knows no channel that matches {request}. Check the codes and dates, "
            "and name the data centre that holds this network as `service`."
        )
    deployments = sorted({_span(network)[0] for network in inventory})
    if request.span[0] == -FOREVER and len(deployments) > 1:
        raise ParameterError(
            f"The code {request.network} belongs to deployments that began on "
            f"{', '.join(timestamp(start)[:10] for start in deployments)}. Give start and end."
        )
    with alone_in(path.parent), replacing(path) as scratch:
        _add_earlier(inventory, _read(path))  # another download may have added to it since
        inventory.write(str(scratch), format="STATIONXML")
    return epochs


def _ask(request: Request, service: Service) -> Any:
    from obspy import Inventory

    limits = zip(("starttime", "endtime"), request.span, strict=True)
    query = {
        "network": request.network,
        "location": ",".join(request.locations),
        "channel": ",".join(request.channels),
        **{name: as_text(time) for name, time in limits if abs(time) < FOREVER},
    }

    def responses(stations: list[str]) -> Any:
        """Ask for half of the stations at a time while the request is too large."""
        try:
            found = service.stations(station=",".join(stations), level="response", **query)
        except Unanswered as error:
            if error.status != Status.TOO_LARGE:
                raise
            if re.search(r"[*?]", "".join(stations)):
                listed = service.stations(station=",".join(stations), level="station", **query)
                codes = {station.code for network in listed or [] for station in network}
                stations = sorted(filter(_CODE.fullmatch, codes))
            if (half := len(stations) // 2) == 0:
                raise
            return responses(stations[:half]) + responses(stations[half:])
        return Inventory() if found is None else found

    return responses(request.stations)


def _read(path: Path) -> Any:
    from obspy import Inventory, read_inventory

    if not path.exists():
        return Inventory()
    try:
        with path.open("rb") as file:
            return read_inventory(file, format="STATIONXML")
    except Exception as error:  # ObsPy raises many kinds
        raise_if_bug(error)
        raise FileError(
            f"{path} is not StationXML that can be added to ({error}). Move it away, and call "
            "again for each earlier request: waveforms are not fetched twice."
        ) from None


def _matching(inventory: Any, request: Request) -> Any:
    unsafe = []

    def wanted(channel: Channel, node: Any) -> list[Any]:
        if not (request.wants(channel) and overlap(_span(node), request.span)):
            return []
        if not all(map(_CODE.fullmatch, channel._replace(location=channel.location or "--"))):
            unsafe.append(ascii(str(channel)))
            return []
        node.location_code = channel.location
        return [node]

    _replace_channels(inventory, wanted)
    if unsafe:
        names = check.listing(dict.fromkeys(unsafe))
        warn(f"Left out channels whose codes cannot name a file: {names}.")
    return inventory


def _add_earlier(inventory: Any, saved: Any) -> None:
    """Add the saved epochs, less the times that the new ones describe."""
    from obspy import UTCDateTime

    fresh = defaultdict(list)
    for epoch in _epochs(inventory):
        fresh[epoch.channel].append(epoch.span)

    def remainder(channel: Channel, node: Any) -> Iterator[Any]:
        start, end = _span(node)
        for first, last in [*sorted(fresh[channel]), (FOREVER, FOREVER)]:
            # Some services end an epoch a second before the next begins.
            if (stop := min(first, end)) - start > SECOND:
                piece = copy.copy(node)
                piece.start_date, piece.end_date = (
                    UTCDateTime(ns=time) if abs(time) < FOREVER else None for time in (start, stop)
                )
                yield piece
            start = max(start, last)

    _replace_channels(saved, remainder)
    networks, inventory.networks = [*inventory, *saved], []
    for network in networks:
        stations, network.stations = network.stations, []
        network = _place(network, inventory.networks)
        for station in stations:
            channels, station.channels = station.channels, []
            _place(station, network.stations).channels.extend(channels)


def _place(node: Any, siblings: list[Any]) -> Any:
    """The network or station among `siblings` that is the same as `node`, which may join them."""
    for other in siblings:
        if (other.code, _span(other)[0]) == (node.code, _span(node)[0]):
            return other
    siblings.append(node)
    return node


def _replace_channels(inventory: Any, replace: Callable[[Channel, Any], Any]) -> None:
    """Put any number of channels in the place of each, and drop what is left empty."""
    for network in inventory:
        for station in network:
            station.channels = [
                new for node in station for new in replace(_channel(network, station, node), node)
            ]
        network.stations = [station for station in network if station.channels]
    inventory.networks = [network for network in inventory if network.stations]


def _epochs(inventory: Any) -> list[Epoch]:
    return [
        Epoch(
            _channel(network, station, node),
            _span(node),
            (node.restricted_status or station.restricted_status or network.restricted_status)
            == "closed",
        )
        for network in inventory
        for station in network
        for node in station
    ]


def _channel(network: Any, station: Any, node: Any) -> Channel:
    location = "" if node.location_code == "--" else node.location_code
    return Channel(network.code, station.code, location, node.code)


def _span(node: Any) -> Span:
    """Open epochs often end in the year 2599, which 64 bits of nanoseconds do not reach."""
    start, end = node.start_date, node.end_date
    return (
        -FOREVER if start is None else max(start.ns, -FOREVER),
        FOREVER if end is None else min(end.ns, FOREVER),
    )
