"""The SDS tree, and the ledger of what has been asked for each of its files."""

import json
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from xseis.core import FileError
from xseis.io import SECOND, Channel, Records, replacing, union

from ._lock import alone_in
from ._request import DAY, Span, overlap
from ._service import Garbled, Status

WAVEFORMS, INVENTORY, _LEDGER = "waveforms", "stations.xml", ".ledger"
#: Data reach a data centre late, so an answer about the last day is never taken as final.
_SETTLING = DAY


def split_answer(body: bytes) -> dict[Channel, Records]:
    """Each channel's records."""
    try:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "answer")).write_bytes(body)
            records = Records.read(path)
    except OSError as error:
        raise FileError(f"Could not write a temporary file: {error}. Check the space.") from error
    if records.stray:
        raise Garbled(f"{records.stray} bytes are in no whole miniSEED record")
    return records.by_channel()


def sds_name(channel: Channel, year: str, day: str) -> Path:
    network, station, _, code = channel
    return Path(year, network, station, f"{code}.D", f"{channel}.D.{year}.{day}")


class DayFile:
    """One channel's day. A span enters the ledger only after its records are on disk.

    The ledger holds the file's `size`, the spans that it `holds`, and the spans for which each
    asker was told that there are no data.
    """

    def __init__(self, folder: Path, channel: Channel, span: Span, asker: str) -> None:
        date = time.gmtime(span[0] // SECOND)
        name = sds_name(channel, str(date.tm_year), f"{date.tm_yday:03}")
        self.channel, self._asker, self._folder = channel, asker, folder
        self._path, self._ledger = folder / WAVEFORMS / name, folder / _LEDGER / name
        self._read_ledger()

    def _read_ledger(self) -> None:
        self._holds: list[Any] = []
        self._empty: dict[str, list[Any]] = {}
        try:
            entry = json.loads(self._ledger.read_bytes())
            empty = {asker: _joined(spans) for asker, spans in entry["empty"].items()}
            if entry["size"] == self.size:
                self._holds, self._empty = _joined(entry["holds"]), empty
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            pass  # nothing is known, so the day is asked for again

    @property
    def size(self) -> int:
        return self._path.stat().st_size if self._path.is_file() else 0

    def known(self, span: Span, *, retry_empty: bool) -> Status | None:
        """What earlier answers say of the whole of a span, if they cover it."""
        empty = [] if retry_empty else self._empty.get(self._asker, [])
        answered = _joined(self._holds + empty)
        if not any(start <= span[0] and span[1] <= end for start, end in answered):
            return None
        return Status.CACHED if any(overlap(span, own) for own in self._holds) else Status.NO_DATA

    def add(self, span: Span, records: Records | None, *, remember_empty: bool) -> int:
        """Keep the answer for a span, with what the file had beside it. Returns its bytes."""
        with alone_in(self._folder):
            self._read_ledger()  # another download may have added to it
            return self._add(span, records, remember_empty)

    def _add(self, span: Span, records: Records | None, remember_empty: bool) -> int:
        received = 0
        if records is not None and (received := (wanted := records.between(*span)).size):
            self._write(wanted)
        final = overlap(span, (span[0], time.time_ns() - _SETTLING))
        if final and received:
            self._holds = _joined([*self._holds, final])
        elif final and remember_empty:
            self._empty[self._asker] = _joined([*self._empty.get(self._asker, []), final])
        elif not received:
            return 0
        with replacing(self._ledger) as scratch:
            entry = {"size": self.size, "holds": self._holds, "empty": self._empty}
            scratch.write_text(json.dumps(entry), encoding="utf-8")
        return received

    def _write(self, new: Records) -> None:
        with replacing(self._path) as scratch:
            scratch.write_bytes(new.merged(Records.read(self._path) if self.size else None))


def note_failure(folder: Path, channel: Channel, span: Span) -> None:
    with replacing(_failure_note(folder, channel, span)) as scratch:
        scratch.touch()


def last_failure(folder: Path, channel: Channel, span: Span) -> int:
    """When a request for this day last failed, or 0."""
    note = _failure_note(folder, channel, span)
    return note.stat().st_mtime_ns if note.exists() else 0


def _failure_note(folder: Path, channel: Channel, span: Span) -> Path:
    return folder / _LEDGER / "failed" / f"{channel}.{span[0] // DAY}"


def _joined(spans: list[Any]) -> list[Any]:
    return union(np.array(spans, np.int64)).tolist() if spans else []
