"""miniSEED files: only the records that a window needs are decoded."""

import io
import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from xseis import signal
from xseis.core import Array, raise_if_bug, warn

from ..files._batch import counted
from ._epochs import Epoch
from ._opened import Opened
from ._records import VERSION_3, read_records, stray_bytes
from ._segments import SECOND, Channel, Extent, Segment, Unreadable, duration, timestamp, union

#: A record further than this from its segment's clock, in samples, starts a new segment.
_SLIP = 0.01
#: Headers give times to 100 µs, so two of them may disagree by that much.
_ROUNDING = 101_000
# ObsPy points libmseed's global log handlers at callbacks that die with each call.
_LIBMSEED = threading.Lock()
_CRC = slice(28, 32)
_CODES = np.arange(8, 20)
_FILES_KEPT, _BYTES_KEPT = 4, 2**27

_Index: TypeAlias = dict[Channel, list[Array]]


@dataclass(frozen=True)
class MiniSeedFile:
    path: Path
    opened: Opened

    def read(self, channel: Channel, start: int, end: int) -> list[Segment]:
        self.opened.check(self.path)
        segments = []
        for records in _INDICES.of(self.path).get(channel, []):
            wanted = records[(records["start"] < end) & (record_ends(records) > start)]
            if wanted.size:
                segments += self._decode(wanted)
        return segments

    def _decode(self, records: Array) -> list[Segment]:
        """Consecutive records as a segment, or as several around any that are damaged."""
        data = _samples(self._bytes(records), records)
        if data is not None and data.size == records["samples"].sum():
            return [Segment(int(records["start"][0]), float(records["rate"][0]), data)]
        if records.size == 1:
            warn(f"{self.path} has a damaged record at {timestamp(records['start'][0])}: skipped.")
            return []
        return [segment for half in np.array_split(records, 2) for segment in self._decode(half)]

    def _bytes(self, records: Array) -> Array:
        spans = union(np.column_stack([records["offset"], records["offset"] + records["length"]]))
        raw, done = np.empty(np.diff(spans).sum(), np.int8), 0
        with self.path.open("rb") as file:
            for start, end in spans.tolist():
                file.seek(start)
                done += file.readinto(raw[done : done + end - start].data)
        return raw[:done]


def scan_miniseed(path: Path) -> tuple[list[Extent], list[Epoch], str]:
    """What a file holds, no metadata, and what is wrong with it, if anything."""
    store, records = MiniSeedFile(path, Opened.now(path)), read_records(path)
    if not records.size:
        raise Unreadable("is neither miniSEED nor SAC")
    extents = []
    for channel, own in records_by_channel(records):
        for rate in np.unique(own["rate"]).tolist():
            same = own[own["rate"] == rate]
            slack = duration(1, rate) // 2
            spans = union(np.column_stack([same["start"], record_ends(same) + slack])).tolist()
            extents += [Extent(channel, start, end - slack, rate, store) for start, end in spans]
    stray = stray_bytes(path, records, records["offset"][0])  # full SEED has headers before it
    fault = f"is cut short or damaged: {stray} bytes are in no whole record" if stray > 0 else ""
    if absurd := np.count_nonzero((records["rate"] < 0) & (records["samples"] > 0)):
        fault = f"has an impossible sampling rate in {counted(int(absurd), 'record')}"
    return extents, [], fault


class _Indices:
    """The indices of the last few files of each channel, which the next windows will need."""

    def __init__(self) -> None:
        self._lock, self._bytes = threading.Lock(), 0
        self._kept: dict[tuple[object, ...], _Index] = {}
        self._recent: dict[frozenset[Channel], list[tuple[object, ...]]] = {}

    def of(self, path: Path) -> _Index:
        stat = path.stat()
        key = (path, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
        if (index := self._kept.get(key)) is not None:
            return index
        index = _index(path)
        with self._lock:
            self._drop(key)
            self._kept[key], self._bytes = index, self._bytes + _size(index)
            recent = self._recent.setdefault(frozenset(index), [])
            recent.append(key)
            if len(recent) > _FILES_KEPT:
                self._drop(recent.pop(0))
            while self._bytes > _BYTES_KEPT and len(self._kept) > _FILES_KEPT:
                self._drop(next(iter(self._kept)))
        return index

    def _drop(self, key: tuple[object, ...]) -> None:
        self._bytes -= _size(self._kept.pop(key, {}))


_INDICES = _Indices()


def _size(index: _Index) -> int:
    return sum(run.nbytes for runs in index.values() for run in runs)


def _index(path: Path) -> _Index:
    """Each channel's records, in runs that keep to one clock, with their times on that clock."""
    index: _Index = {}
    for channel, records in records_by_channel(read_records(path)):
        changes = (np.diff(records["rate"]) != 0) | (np.diff(records["quality"]) != 0)
        for steady in np.split(records, np.flatnonzero(changes) + 1):
            index.setdefault(channel, []).extend(_on_one_clock(steady))
    return index


def records_by_channel(records: Array) -> Iterator[tuple[Channel, Array]]:
    records = records[(records["samples"] > 0) & (records["rate"] > 0)]
    codes = records["code"]
    changes = np.flatnonzero(codes[1:] != codes[:-1]) + 1
    for code in dict.fromkeys([*codes[:1], *codes[changes]]):
        text = code.decode("latin-1").replace("\0", " ")
        if text.startswith("FDSN:"):  # network, station, location, band, source and subsource
            parts = [*text.removeprefix("FDSN:").split("_"), "", ""]
            fields = (*parts[:3], "".join(parts[3:]))
        else:
            fields = (text[10:12], text[:5], text[5:7], text[7:10])
        yield Channel(*(field.strip() for field in fields)), records[codes == code]


def _on_one_clock(records: Array) -> Iterator[Array]:
    interval = SECOND / records["rate"][0]
    elapsed = np.round((np.cumsum(records["samples"]) - records["samples"]) * interval)
    origin = records["start"] - elapsed.astype(np.int64)
    tolerance = max(_SLIP * interval, _ROUNDING)
    first = 0
    while first < records.size:
        slipped = np.abs(origin[first:] - origin[first]) > tolerance
        stop = first + int(slipped.argmax()) if slipped.any() else records.size
        run = records[first:stop]
        run["start"] += origin[first] - origin[first:stop]
        yield run
        first = stop


def record_ends(records: Array) -> Array:
    return records["start"] + np.round(records["samples"] / records["rate"] * SECOND).astype(int)


def _samples(content: Array, records: Array) -> Array | None:
    """All the samples of some records, or None if one fails to decode or fails its checksum."""
    if content[: len(VERSION_3)].tobytes() == VERSION_3:
        return _from_pymseed(content.tobytes(), records)
    if (samples := _from_steim(content, records)) is not None:
        return samples
    # libmseed quotes the codes in its complaints, and ObsPy loses any that is not UTF-8.
    codes = (np.cumsum(records["length"]) - records["length"])[:, None] + _CODES
    content[codes[codes < content.size]] = ord("X")
    return _from_libmseed(content)


def _from_steim(content: Array, records: Array) -> Array | None:
    """The usual encodings, if nothing is amiss."""
    ends = np.cumsum(records["length"])
    if not records["steim"].all() or ends[-1] != content.size:
        return None
    spans = np.column_stack([ends - records["length"] + records["header"], ends])
    versions, counts = (records[name].astype(int) for name in ("steim", "samples"))
    return signal.from_steim(content, versions, spans, counts)


def _from_pymseed(content: bytes, records: Array) -> Array | None:
    from pymseed import MiniSEEDError, MS3Record

    parts, ends = [], np.cumsum(records["length"]).tolist()
    for start, end in zip([0, *ends], ends, strict=False):
        raw = content[start:end]
        try:
            # Some writers leave the checksum at 0.
            record = MS3Record.parse(raw, unpack_data=True, validate_crc=any(raw[_CRC]))
        except MiniSEEDError:
            return None
        parts.append(record.np_datasamples.copy())
    return np.concatenate(parts)


def _from_libmseed(content: Array) -> Array | None:
    # obspy.read would spend longer finding this plug-in than it takes to decode an hour.
    from obspy.io.mseed.core import _read_mseed

    with _LIBMSEED, warnings.catch_warnings():
        warnings.filterwarnings("error", message=".*integrity check")
        try:
            parts = [trace.data for trace in _read_mseed(io.BytesIO(content.tobytes()))]
        except (TypeError, AttributeError):  # the headers are sound, so no record causes these
            raise
        except Exception as error:  # ObsPy raises bare Exception, among others
            raise_if_bug(error)
            return None
    if not parts or any(part.dtype.kind not in "if" for part in parts):
        return None
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
