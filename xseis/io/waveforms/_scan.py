"""From files or a Stream to a list of what is where, by headers alone."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from xseis.core import DataError, FileError, progress_bar, warn

from ..files._paths import find_files
from ._epochs import Epoch
from ._miniseed import scan_miniseed
from ._sac import header_epoch, sac_byte_order, scan_sac
from ._segments import Channel, Extent, Segment, Unreadable, duration, listing

_SAC_NAMES = {"latitude": "stla", "longitude": "stlo", "elevation": "stel"}


@dataclass(frozen=True)
class InMemory:
    segment: Segment

    def read(self, channel: Channel, start: int, end: int) -> list[Segment]:
        return [self.segment]


def scan(source: Any) -> tuple[list[Extent], list[Epoch]]:
    """The stretches of data in a source, and the metadata that came with them."""
    from obspy import Stream, Trace

    entries = source if isinstance(source, list | tuple) else [source]
    if entries and all(isinstance(entry, Stream | Trace) for entry in entries):
        streams = ([entry] if isinstance(entry, Trace) else entry for entry in entries)
        return _scan_traces([trace for stream in streams for trace in stream])
    return _scan_files(find_files(source))


def _scan_files(paths: list[Path]) -> tuple[list[Extent], list[Epoch]]:
    extents: list[Extent] = []
    epochs, faults = [], []
    with progress_bar(len(paths), "reading headers", "file") as bar:
        for path in paths:
            try:
                if not path.stat().st_size:
                    raise Unreadable("is empty")
                # Absolute, because the samples are read later, perhaps from another folder.
                if order := sac_byte_order(path):
                    extent, epoch, fault = scan_sac(path.absolute(), order)
                    found = [extent]
                    epochs.append(epoch)
                else:
                    found, fault = scan_miniseed(path.absolute())
                extents += found
            except Unreadable as error:
                fault = str(error)
            except OSError as error:
                fault = f"cannot be read: {error.strerror}"
            if fault:
                faults.append(f"{path} {fault}")
            bar.update()
    if not extents:
        raise FileError(
            "Found no waveforms. Read other formats with ObsPy, and pass the Stream."
            + listing(faults)
        )
    if faults:
        warn(
            f"Used what is readable, but {len(faults)} of {len(paths)} files are not, or not "
            f"wholly:{listing(faults)}"
        )
    return extents, epochs


def _scan_traces(traces: list[Any]) -> tuple[list[Extent], list[Epoch]]:
    extents, epochs = [], []
    for trace in traces:
        stats, rate = trace.stats, float(trace.stats.sampling_rate)
        if not (trace.data.size and rate > 0 and trace.data.dtype.kind in "iuf"):
            continue
        channel = Channel(stats.network, stats.station, stats.location, stats.channel)
        for part in np.ma.clump_unmasked(np.ma.asarray(trace.data)):
            start = stats.starttime.ns + duration(part.start, rate)
            # A copy, because the samples are read later and ObsPy's methods work in place.
            data = np.array(trace.data[part], dtype=trace.data.dtype.newbyteorder("="))
            store = InMemory(Segment(start, rate, data))
            extent = Extent(channel, start, start + duration(data.size, rate), rate, store)
            extents.append(extent)
            site = {
                _SAC_NAMES.get(key, key): value
                for key, value in stats.get("coordinates", {}).items()
            }
            epochs.append(header_epoch(extent, {**stats.get("sac", {}), **site}))
    if not extents:
        raise DataError("The Stream holds no samples. Was it read with headonly=True?")
    return extents, epochs
