"""Binary SAC files of continuous data."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ._epochs import Epoch, Rank, direction, position
from ._segments import Channel, Extent, Segment, Unreadable, duration, nominal_rate, sample_range

_HEADER_BYTES = 632
_VERSION_AT = 304
_MINISEED = re.compile(rb"[\d \0]{6}[DRQM]")
_UNSET = -12345
#: The relative rounding error of `delta`, a float32.
_DELTA_ERROR = 1.2e-7
_SITE = ("stla", "stlo", "stel", "cmpaz", "cmpinc")


@dataclass(frozen=True)
class SacFile:
    path: Path
    start: int
    rate: float
    size: int
    dtype: str

    def read(self, channel: Channel, start: int, end: int) -> list[Segment]:
        first, stop = sample_range(self.start, self.rate, self.size, start, end)
        data = np.fromfile(self.path, self.dtype, stop - first, offset=_HEADER_BYTES + 4 * first)
        return [Segment(self.start + duration(first, self.rate), self.rate, data.astype("f4"))]


def sac_byte_order(path: Path) -> str | None:
    """The byte order, "<" or ">", if a file has a SAC header."""
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
    if len(head) == _HEADER_BYTES and not _MINISEED.match(head):
        for order in "<>":
            if np.frombuffer(head, f"{order}i4", 1, _VERSION_AT)[0] in (6, 7):
                return order
    return None


def scan_sac(path: Path) -> tuple[list[Extent], list[Epoch], str]:
    """What a file holds, what its header says of the sensor, and what is wrong, if anything."""
    from obspy.io.sac import SACTrace

    order = sac_byte_order(path) or "<"
    try:
        with path.open("rb") as file:
            sac = SACTrace.read(file, headonly=True, byteorder={"<": "little", ">": "big"}[order])
    except Exception as error:  # ObsPy's errors have no common base
        raise Unreadable(f"has a damaged SAC header ({error})") from error
    if sac.leven is False or sac.iftype not in (None, "itime") or not (sac.delta or 0) > 0:
        raise Unreadable("is SAC, but not an evenly sampled time series")
    try:
        start = (sac.reftime + float(sac.b or 0)).ns
    except Exception as error:
        raise Unreadable("is SAC without a start time (nzyear to nzmsec)") from error
    size = min(sac.npts, (path.stat().st_size - _HEADER_BYTES) // 4)
    if size <= 0:
        raise Unreadable("is SAC with no samples")

    if not (sac.kstnm or "").strip():
        raise Unreadable("is SAC without a station code (kstnm)")

    rate = nominal_rate(1 / float(sac.delta), _DELTA_ERROR)
    codes = (sac.knetwk, sac.kstnm, sac.khole, sac.kcmpnm)
    channel = Channel(*((code or "").strip() for code in codes))
    store = SacFile(path, start, rate, size, f"{order}f4")
    extent = Extent(channel, start, start + duration(size, rate), rate, store)
    fault = f"is cut short: it holds {size} of {sac.npts} samples" if size < sac.npts else ""
    return [extent], [header_epoch(extent, {name: getattr(sac, name) for name in _SITE})], fault


def header_epoch(extent: Extent, header: Mapping[str, Any]) -> Epoch:
    """The position and orientation in a SAC header."""
    latitude, longitude, elevation, azimuth, inclination = (
        # Through the shortest decimal, a float32 becomes the number that was typed.
        math.nan if header.get(name) in (None, _UNSET) else float(str(np.float32(header[name])))
        for name in _SITE
    )
    return Epoch(
        extent.channel,
        extent.start,
        extent.end,
        Rank.HEADER,
        position(latitude, longitude, elevation),
        direction(extent.channel.letter, azimuth, inclination - 90),
    )
