"""MSNoise's stacks: miniSEED or SAC up to version 1.6, and netCDF after it.

The pair is in the name of the file or, for a day's stack, of its folder. The header has only as
much of it as fits a station's code, and no lags: 0 is the middle sample.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xseis.core import FileError

from ..files._file_names import Named
from ..files._text import WrongFormat, read_bytes
from ..netcdf._files import opened
from ..pairs._ends import Station
from ..pairs._records import Stack
from ..waveforms._miniseed import scan_miniseed
from ..waveforms._segments import FOREVER, Unreadable

_END = r"([A-Za-z\d]{1,8})[._]([A-Za-z\d]{1,8})(?:\.[A-Za-z\d-]{0,2})?"
#: msnoise-tomo adds a word to the name, and sets the lags itself.
_PAIR = re.compile(rf"{_END}_{_END}(_[A-Z]+)?")
_DAY = re.compile(r"(19|20)\d\d-\d\d-\d\d")
_COMPONENT = re.compile(r"[ZRTNE12]{2}")


class Identity(NamedTuple):
    named: Named
    day: np.datetime64 | None
    centred: bool

    def timed(self, stack: Stack) -> Stack:
        start = -(stack.values.size // 2) * stack.step if self.centred else stack.start
        return stack._replace(start=start, window=self.day)


def identify(path: Path, station: str | None = None) -> Identity | None:
    """What a path says, if it and the `station` in the header are as MSNoise writes them."""
    place, day = path.absolute().with_suffix(""), None
    if _DAY.fullmatch(place.name):
        try:
            place, day = place.parent, np.datetime64(place.name, "ns")
        except ValueError:
            return None
    if not (found := _PAIR.fullmatch(place.name)):
        return None
    source, receiver = f"{found[1]}.{found[2]}", f"{found[3]}.{found[4]}"
    if station is not None:
        cut = re.sub(r"[_:]", ".", station)
        # Any other program's is a whole code, which the first station's may begin with.
        if len(cut) < 5 or "." not in cut or not f"{source}.{receiver}".startswith(cut):
            return None
        if cut == source and len(cut) not in (5, 8):
            return None
    component = place.parent.name if _COMPONENT.fullmatch(place.parent.name) else ""
    return Identity(Named(source, receiver, component), day, not found[5])


def is_miniseed(path: Path) -> bool:
    return bool(re.match(rb"\d{6}[DRQM]", read_bytes(path, 7)))


def read_miniseed(path: Path) -> list[Stack]:
    try:
        extents, _, fault = scan_miniseed(path)
    except Unreadable as error:
        raise FileError(f"{path} {error}.") from None
    if not extents or not (identity := identify(path, extents[0].channel.station)):
        raise WrongFormat(f"{path} is miniSEED, but not a stack of MSNoise's: NET_STA_NET_STA.")
    segments = extents[0].store.read(extents[0].channel, -FOREVER, FOREVER)
    size = round((extents[0].end - extents[0].start) * extents[0].rate / 1e9)
    # Without all its samples, the middle one is not lag 0.
    if fault or len(extents) > 1 or [own.data.size for own in segments] != [size] or size % 2 == 0:
        raise FileError(
            f"{path} {fault or 'is not one whole stack, with as many lags on each side'}."
        )
    source, receiver, component = identity.named
    ends = Station(source), Station(receiver)
    return [identity.timed(Stack(path, *ends, component, 0, 1 / extents[0].rate, segments[0].data))]


def is_netcdf(path: Path) -> bool:
    return path.suffix == ".nc" and read_bytes(path, 4).startswith((b"\x89HDF", b"CDF"))


def read_netcdf(path: Path) -> list[Stack]:
    """A reference or a day's stack along `taxis`, or moving stacks along `times` too."""
    with opened(path) as file:
        held = (file[name] for name in ("REF", "CCF") if name in file)
        stacks = next((own.load() for own in held if "taxis" in own.coords), None)
    if stacks is None or not (identity := identify(path)):
        raise WrongFormat(f"{path} is no stack of MSNoise's. xseis's own are opened by xseis.load.")
    lag, dated = stacks.taxis.values, "times" in stacks.dims and stacks.times.dtype.kind == "M"
    if lag.dtype.kind not in "if" or lag.size < 2 or stacks.ndim != 1 + dated:
        raise FileError(f"{path} has not the axes of a stack: taxis, and perhaps times.")
    step = float(lag[-1] - lag[0]) / (lag.size - 1)
    if not (step > 0 and np.allclose(np.diff(lag), step, rtol=0.01, atol=0)):
        raise FileError(f"The lags in {path} do not rise evenly.")
    source, receiver, component = identity.named
    ends = Station(source), Station(receiver)
    traces = stacks.transpose(..., "taxis").values.reshape(-1, lag.size)
    return [
        Stack(path, *ends, component, float(lag[0]), step, trace, window=day)
        for day, trace in zip(stacks.times.values if dated else [identity.day], traces, strict=True)
    ]
