"""Correlations in the SAC files of other programs, whose source is the "event"."""

import re
from pathlib import Path

import numpy as np

from xseis.core import Array, DataError, FileError, check_positions

from ..files._file_names import CHANNEL, COMPONENT, Named, parse_name
from ..files._text import WrongFormat
from ..pairs._ends import Station, bare
from ..pairs._records import Stack
from ..traces._sac import AZIMUTH_ROUNDING, Header, even_step
from . import _msnoise

_CODE = re.compile(r"(\w{1,8}\.)?\w{1,8}")


def read_sac_stack(path: Path, header: Header, values: Array) -> Stack:
    number = header.numbers.get
    places = [[number(at + axis) for axis in ("la", "lo", "el")] for at in ("ev", "st")]
    if theirs := _msnoise.identify(path, header.words["kstnm"]):
        source, receiver, component = theirs.named
        places.reverse()  # its first station is SAC's station
    else:
        source, receiver, named = _codes(header.words, parse_name(path))
        component = _component(header, named)
    ends = Station(source, *places[0]).unless_zero(), Station(receiver, *places[1]).unless_zero()
    if not all(end.code or end.located for end in ends):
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
    stack = Stack(path, *ends, component, start, step, values, number("dist"))
    if theirs:
        return theirs.timed(stack)
    return stack._replace(start=start - _zero_lag(number("o") or 0, start, step, values.size))


def _zero_lag(origin: float, start: float, step: float, size: int) -> float:
    """The time of lag 0: `o`, unless that is left over from the files that were correlated."""
    end = start + step * (size - 1)
    centred = abs(start + end) < 1.5 * step
    return (
        origin if start - step / 2 <= origin <= end and (abs(origin) < step or not centred) else 0
    )


def _codes(words: dict[str, str], named: Named) -> tuple[str, str, Named]:
    """Source and receiver by the headers, and the file's name turned the same way round."""
    source, receiver = words["kevnm"], words["kstnm"]
    source = source if _CODE.fullmatch(source) else ""
    first, second = bare(named.source), bare(named.receiver)
    if first != second and (bare(receiver) == first != "" or bare(source) == second != ""):
        named = Named(named.receiver, named.source, named.component[::-1])
    if receiver and bare(receiver) != bare(named.receiver):
        named = Named(component=named.component)  # the name is about something else
    # There is one header for two networks, so the file's name is believed first.
    if receiver and "." not in receiver + named.receiver and words["knetwk"]:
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
