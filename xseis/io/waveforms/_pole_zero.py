"""SAC pole-zero files, which may hold many channels and epochs."""

import datetime
import math
import re
from dataclasses import dataclass, field

import numpy as np

from xseis.core import Array

from ..files._text import Text, to_number
from ._epochs import ANY, Epoch, Rank, direction, position
from ._response import ground_units
from ._segments import FOREVER, SECOND, Channel

_KEYWORDS = ("ZEROS", "POLES", "CONSTANT")
_COMMENT = re.compile(r"\*\s*([A-Za-z][A-Za-z ]*?)\s*(\(.*?\))?\s*:(.*)")
_NAMES = (
    re.compile(
        r"SAC_PZs_(?P<net>[^_]*)_(?P<sta>[^_]+)_(?P<cha>[^_.]+)(_(?P<loc>[^_.]{0,2})(_|$))?"
    ),
    re.compile(r"(?P<net>\w{1,2})\.(?P<sta>\w+)\.(?P<loc>[\w-]{0,2})\.(?P<cha>\w{3})(\.|$)"),
)
_MOST_ROOTS = 1000


@dataclass(frozen=True)
class PolesAndZeros:
    """A response to the `derivative`-th derivative of displacement in metres."""

    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    constant: float
    derivative: int

    def __call__(self, frequency: Array) -> Array:
        from scipy.signal import freqs_zpk

        omega = 2 * np.pi * frequency
        _, response = freqs_zpk(self.zeros, self.poles, self.constant, omega)
        return response * (1j * omega) ** (self.derivative - 1)


@dataclass
class _Block:
    line: int
    header: dict[str, str] = field(default_factory=dict)
    declared: dict[str, float] = field(default_factory=dict)
    roots: dict[str, list[complex]] = field(default_factory=lambda: {"ZEROS": [], "POLES": []})


def is_pole_zero(text: Text) -> bool:
    first = next((line for _, line in text.numbered() if line.lstrip()[0] not in "*#"), "?")
    return first.split()[0].upper() in _KEYWORDS


def read_pole_zero(text: Text) -> list[Epoch]:
    """Each block of a file. Without a header, the channel is taken from the file's name."""
    blocks, section = [_Block(1)], ""
    for number, line in text.numbered():
        keyword, *words = line.upper().split()
        comment = _COMMENT.match(line.strip())
        name = comment[1].upper() if comment else keyword
        block = blocks[-1]
        if block.declared and (name in block.declared or (comment and name in block.header)):
            block, section = _Block(number), ""
            blocks.append(block)
        if comment:
            block.header[name] = comment[3].strip()
            if name == "DIP":
                block.header["CONVENTION"] = comment[2] or ""
        elif keyword in _KEYWORDS:
            section = keyword
            (block.declared[keyword],) = text.numbers(number, words, keyword.lower())
        elif keyword[0] not in "*#":
            root = complex(*text.numbers(number, [keyword, *words], "real imaginary"))
            if section not in block.roots or len(block.roots[section]) >= block.declared[section]:
                raise text.error(number, "there are more poles or zeros than were declared.")
            block.roots[section].append(root)
    return [_epoch(text, block) for block in blocks if block.declared]


def _epoch(text: Text, block: _Block) -> Epoch:
    def number(name: str) -> float:
        value = to_number((block.header.get(name) or "?").split()[0])
        return math.nan if value is None else value

    channel, dip = _channel(text, block), number("DIP")
    # Many writers give SAC's inclination under this name. The channel's letter tells which.
    steep = 45 < abs(dip) < 135
    if "SEED" not in block.header.get("CONVENTION", "") and steep != (channel.letter == "Z"):
        dip -= 90
    return Epoch(
        channel,
        _time(text, block, "START", -FOREVER),
        _time(text, block, "END", FOREVER),
        Rank.INVENTORY,
        position(number("LATITUDE"), number("LONGITUDE"), number("ELEVATION")),
        direction(channel.letter, number("AZIMUTH"), dip),
        _response(text, block),
    )


def _response(text: Text, block: _Block) -> PolesAndZeros | None:
    if "CONSTANT" not in block.declared or len(block.roots["POLES"]) < block.declared.get(
        "POLES", 0
    ):
        raise text.error(block.line, "the response that starts here lacks poles or its CONSTANT.")
    if not 0 <= (count := block.declared.get("ZEROS", 0)) <= _MOST_ROOTS:
        raise text.error(block.line, f"the response that starts here declares {count:g} zeros.")
    if not (units := ground_units(block.header.get("INPUT UNIT") or "M")):
        return None
    zeros = block.roots["ZEROS"]
    return PolesAndZeros(
        (*zeros, *[0j] * (int(count) - len(zeros))),  # zeros at the origin need not be listed
        tuple(block.roots["POLES"]),
        block.declared["CONSTANT"] / units[0],
        units[1],
    )


def _channel(text: Text, block: _Block) -> Channel:
    header = block.header
    if header.get("STATION") and (code := header.get("CHANNEL") or header.get("COMPONENT")):
        location = header.get("LOCATION", ANY).strip("-")
        return Channel(header.get("NETWORK") or ANY, header["STATION"], location, code)
    for pattern in _NAMES:
        if name := pattern.search(text.path.name):
            location = ANY if name["loc"] is None else name["loc"].strip("-")
            return Channel(name["net"] or ANY, name["sta"], location, name["cha"])
    raise text.error(
        block.line,
        "nothing says which channel this response is for. Name the file NET.STA.LOC.CHA.pz, or "
        "add the comment lines `* NETWORK : ...`, `* STATION : ...` and `* CHANNEL : ...`.",
    )


def _time(text: Text, block: _Block, name: str, default: int) -> int:
    """A time such as 2010-12-04T16:00:00 or 2010,338,16:00:00. A minute of 60 carries over."""
    fields = re.findall(r"\d+", written := block.header.get(name, ""))
    if not fields:
        return default
    if len(fields) > 1 and len(fields[1]) == 3:
        fields.insert(1, "1")
    year, month, day, hour, minute, second = [*map(int, fields), 0, 0, 0, 0, 0][:6]
    try:
        days = (datetime.date(year, month, 1) - datetime.date(1970, 1, 1)).days + day - 1
    except (ValueError, OverflowError):
        days = None
    if days is None or len(fields[0]) != 4:
        raise text.error(block.line, f"{name} is {written!r}; write it as 2010-12-04T16:00:00.")
    seconds = ((days * 24 + hour) * 60 + minute) * 60 + second
    return min(max(seconds * SECOND, -FOREVER), FOREVER)
