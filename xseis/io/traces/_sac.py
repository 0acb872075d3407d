"""Binary SAC headers, and correlations in SAC, whose source is the "event"."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xseis.core import Array, DataError, FileError, check_positions

from ..files._file_names import CHANNEL, COMPONENT, Named, parse_name
from ..files._text import WrongFormat, read_bytes
from ..pairs._ends import Station, bare, known
from ..pairs._records import Stack

_HEADER_BYTES = 632
_UNSET = -12345
_TIME_SERIES = 1
#: Where the header keeps its version, which is 6 or 7 in either byte order.
_VERSION = slice(304, 308)
_CODE = re.compile(r"(\w{1,8}\.)?\w{1,8}")
#: Degrees by which a rotated channel's stated azimuth may miss the path's.
AZIMUTH_ROUNDING = 2


class Header(NamedTuple):
    """An unset number is absent, and an unset word is blank."""

    numbers: dict[str, float | None]
    words: dict[str, str]


def is_sac(path: Path) -> bool:
    version = read_bytes(path, _HEADER_BYTES)[_VERSION]
    return version in (b"\6\0\0\0", b"\0\0\0\6", b"\7\0\0\0", b"\0\0\0\7")


def read_sac_stack(path: Path, header: Header, values: Array) -> Stack:
    number = header.numbers.get
    source, receiver, named = _codes(header.words, parse_name(path))
    ends = (
        Station(source, number("evla"), number("evlo"), number("evel")),
        Station(receiver, number("stla"), number("stlo"), number("stel")),
    )
    # Recordings with no event often have zeros, not blanks, for its position.
    if not all(end.code or (end.located and any(end[1:3])) for end in ends):
        raise WrongFormat(
            f"{path} does not name two stations. Set kevnm, evla and evlo for the source and "
            "kstnm, stla and stlo for the receiver, or name the file SOURCE_RECEIVER.SAC."
        )
    try:
        check_positions(*np.array([end[1:3] for end in ends], dtype=float).T)
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
    start, step = number("b"), number("delta")
    if start is None or step is None or step <= 0:
        raise FileError(f"{path} has no lag axis: set its headers b and delta.")
    step = even_step(path, header, step, values)
    start -= number("o") or 0
    return Stack(path, *ends, _component(header, named), start, step, values, number("dist"))


def even_step(path: Path, header: Header, delta: float, values: Array) -> float:
    """The sampling interval of a time series, without the rounding of float32."""
    number = header.numbers.get
    if number("leven") == 0 or number("iftype") not in (_TIME_SERIES, None) or values.size < 2:
        raise FileError(f"{path} is not an evenly sampled time series.")
    return 1 / round(rate) if math.isclose(rate := 1 / delta, round(rate), rel_tol=1e-6) else delta


def open_sac(path: Path, *, header_only: bool = False) -> tuple[Header, Array]:
    from obspy.io.sac import arrayio, header
    from obspy.io.sac.util import SacError

    try:
        with path.open("rb") as file:
            floats, integers, strings, values = arrayio.read_sac(file, headonly=header_only)
    except (SacError, OSError, ValueError, IndexError) as error:
        raise FileError(f"{path} is a damaged or truncated SAC file ({error}).") from error
    # Through str, to get the decimal that was stored: 0.05, not 0.05000000074.
    named = zip(header.FLOATHDRS + header.INTHDRS, [*floats, *integers], strict=True)
    numbers = {name: known(float(str(value))) for name, value in named if value != _UNSET}
    texts = dict(zip(header.STRHDRS, strings, strict=True))
    texts["kevnm"] = texts["kevnm"].ljust(8) + texts.pop("kevnm2")
    words = {
        name: text.decode("latin-1").partition("\0")[0].replace(str(_UNSET), "").strip()
        for name, text in texts.items()
    }
    return Header(numbers, words), values


def _codes(words: dict[str, str], named: Named) -> tuple[str, str, Named]:
    """Source and receiver by the headers, and the file's name turned the same way round."""
    source, receiver = words["kevnm"], words["kstnm"]
    source = source if _CODE.fullmatch(source) else ""
    first, second = bare(named.source), bare(named.receiver)
    if first != second and (bare(receiver) == first != "" or bare(source) == second != ""):
        named = Named(named.receiver, named.source, named.component[::-1])
    if receiver and bare(receiver) != bare(named.receiver):
        named = Named(component=named.component)  # the name is about something else
    if receiver and "." not in receiver and words["knetwk"]:
        receiver = f"{words['knetwk']}.{receiver}"
    spare = [words["kuser0"], words["kuser1"], words["kuser2"]]
    if source and CHANNEL.fullmatch(spare[2]):  # the source's network and channel are kept here
        spare += [f"{word}.{source}" for word in spare[:2] if re.fullmatch(r"\w\w?", word)]

    def with_network(code: str) -> str:
        fuller = (other for other in (code, *named[:2], *spare) if "." in other)
        return next((other for other in fuller if code in (other, bare(other))), code)

    return with_network(source or named.source), with_network(receiver or named.receiver), named


def _component(header: Header, named: Named) -> str:
    words, azimuth = header.words, header.numbers.get("az")
    channel, other = words["kcmpnm"].upper(), words["kuser2"].upper()
    if COMPONENT.fullmatch(letters := re.sub(r"^C+|-", "", channel)):
        return letters
    if both := re.fullmatch(rf"({CHANNEL.pattern})\W?({CHANNEL.pattern})", channel):
        return both[1][-1] + both[2][-1]
    letter = channel[-1] if CHANNEL.fullmatch(channel) or channel in tuple("ZRTNE") else ""
    if letter and CHANNEL.fullmatch(other):
        return other[-1] + letter
    if named.component:
        return named.component
    if re.fullmatch(r"[A-Z]{2}\d{3}", channel) and azimuth is not None:  # rotated to this azimuth
        for name, turn in (("RR", 0), ("TT", 90)):
            if abs((int(channel[2:]) - azimuth - turn + 90) % 180 - 90) <= AZIMUTH_ROUNDING:
                return name
    return letter * 2
