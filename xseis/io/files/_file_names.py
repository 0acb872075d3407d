"""The labels that a file's name gives, and the names of the SAC files that xseis writes."""

import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote

COMPONENT = re.compile(r"[ZRTNE]{2}")
CHANNEL = re.compile(r"[A-Z][HLNPXGD][ZRTNE12]")
_AFFIXES = re.compile(
    r"^([CG]Disp(\.T)?|COR|CORR|XCORR?|[CN]?CF|EGF|GFcn)[._-]"
    r"|(\.(SAC|dat|txt|WSTK|COR|sym|stack)(_s)?)+$",
    re.I,
)
#: Computer Programs in Seismology runs station, channel, station and channel together.
_RUN_TOGETHER = re.compile(r"([A-Z0-9]{2,6}?)[A-Z]H([ZRTNE])([A-Z0-9]{2,6})[A-Z]H([ZRTNE])")
_WITH_COMPONENT = (
    re.compile(rf"(?P<rest>.+)[._](?P<component>{COMPONENT.pattern})"),
    re.compile(rf"(?P<component>{COMPONENT.pattern})[._](?P<rest>.+)"),
)
#: Beside two codes, a date or a word in lower case describes the stack.
_REMARK = re.compile(r"[\d.]{6,}|\d*[a-z]+\d*")
_OUR_NAME = re.compile(r"([^@]*)@([^@]*)(@\d+)*\.[^.]*\.sac")


class Named(NamedTuple):
    source: str = ""
    receiver: str = ""
    component: str = ""


def parse_name(path: Path) -> Named:
    """The codes and component in a name, each blank if it is not there.

    >>> parse_name(Path("COR_TA.M14A_TA.M17A.SAC"))
    Named(source='TA.M14A', receiver='TA.M17A', component='')
    >>> parse_name(Path("RT/NZ_WEL_NZ_BFZ.sac"))
    Named(source='NZ.WEL', receiver='NZ.BFZ', component='RT')
    """
    stem = _AFFIXES.sub("", path.name)
    if joined := _RUN_TOGETHER.fullmatch(stem):
        return Named(joined[1], joined[3], joined[2] + joined[4])
    folder = path.absolute().parent.name
    component = folder if COMPONENT.fullmatch(folder) else ""
    parts = re.split(r"[_\s-]+", stem)
    while len(parts) > 2 and _REMARK.fullmatch(parts[-1]):
        parts.pop()
    stem = "_".join(parts)
    for pattern in _WITH_COMPONENT:
        # The same letters may be a network or a station, as in NZ.WEL_NZ.BFZ.
        if found := pattern.fullmatch(stem):
            source, receiver, _ = _codes(found["rest"])
            if (source and source.count(".") == receiver.count(".")) or not _codes(stem).source:
                return Named(source, receiver, found["component"])
    named = _codes(stem)
    return named._replace(component=named.component or component)


def _codes(stem: str) -> Named:
    parts = stem.split("_")
    if len(parts) == 1 and len(fields := stem.split(".")) in (2, 4):
        parts = fields
    if len(parts) == 4:
        if CHANNEL.fullmatch(parts[1]) and CHANNEL.fullmatch(parts[3]) and len(parts[0]) > 2:
            return Named(parts[0], parts[2], parts[1][-1] + parts[3][-1])
        if CHANNEL.fullmatch(parts[2]) and CHANNEL.fullmatch(parts[3]):
            return Named(parts[0], parts[1], parts[2][-1] + parts[3][-1])
        if max(len(parts[0]), len(parts[2])) <= 2:
            parts = [".".join(parts[:2]), ".".join(parts[2:])]
    if len(parts) != 2 or not all(parts):
        return Named()
    ends = [part.split(".") for part in parts]
    letters = "".join(end[-1][-1] for end in ends if len(end) > 2 and CHANNEL.fullmatch(end[-1]))
    return Named(".".join(ends[0][:2]), ".".join(ends[1][:2]), letters * (len(letters) == 2))


def file_stem(first: str, second: str) -> str:
    """A name that holds both labels whole, and that no label can turn into a path.

    >>> file_stem("YH.DA01", "20120901T101500"), file_stem("../up", "a/b")
    ('YH.DA01@20120901T101500', '%2E.%2Fup@a%2Fb')
    """
    return re.sub(r"^\.", "%2E", f"{quote(first, safe='')}@{quote(second, safe='')}")


def labels_in(name: str) -> tuple[str, str] | None:
    """The two labels in the name of a file that xseis wrote."""
    found = _OUR_NAME.fullmatch(name)
    return found and (unquote(found[1]), unquote(found[2]))
