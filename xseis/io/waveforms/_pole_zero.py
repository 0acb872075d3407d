"""SAC pole-zero files, which may hold many channels and epochs."""

import datetime
import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from xseis.core import Array

from ..files._text import Text, to_number
from ._conflicts import FREQUENCIES, SAME_GAIN, plateau, root_conflicts
from ._epochs import ANY, Epoch, Rank, Response, position
from ._inventory import Sensitivity
from ._response import ground_units
from ._segments import FOREVER, SECOND, Channel

_KEYWORDS = ("ZEROS", "POLES", "CONSTANT")
_COMMENT = re.compile(r"\*\s*+([A-Za-z]++(?: ++[A-Za-z]++)*+)\s*+(\([^)]*+\))?\s*+:(.*)")
_NAMES = (
    re.compile(
        r"SAC_PZs_(?P<net>[^_]*)_(?P<sta>[^_]+)_(?P<cha>[^_.]+)(_(?P<loc>[^_.]{0,2})(_|$))?"
    ),
    re.compile(r"(?P<net>\w{1,2})\.(?P<sta>\w+)\.(?P<loc>[\w-]{0,2})\.(?P<cha>\w{3})(\.|$)"),
)
_MOST_ROOTS = 1000
#: Decades over which a sensor is flat at its sensitivity, at the least.
_PLATEAU = 0.4


@dataclass(frozen=True)
class PolesAndZeros:
    """A response to the `derivative`-th derivative of displacement in metres."""

    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    constant: float
    derivative: int
    #: What the comments give as the sensitivity, and whether the code is a seismometer's.
    stated: Sensitivity | None = None
    senses_velocity: bool = False

    def __call__(self, frequency: Array) -> Array:
        from scipy.signal import freqs_zpk

        omega = 2 * np.pi * frequency
        _, response = freqs_zpk(self.zeros, self.poles, self.constant, omega)
        return response * (1j * omega) ** (self.derivative - 1)

    def reconciled(self) -> tuple[Response, list[str]]:
        """Files are often a zero short or long, for being in other units than they say."""
        conflicts = root_conflicts(self.zeros, self.poles)
        if self.stated is None:
            if self.senses_velocity and self.zeros.count(0) + self.derivative == 2:
                conflicts.append(
                    "has the two zeros at the origin of a response to velocity, in a file of "
                    "displacement. If it is no accelerometer, add a third"
                )
            return self, conflicts
        options = {more: replace(self, derivative=self.derivative + more) for more in (0, 1, -1)}
        ratios = {
            k: np.abs(own(FREQUENCIES) / self.stated(FREQUENCIES)) for k, own in options.items()
        }
        more = next((k for k, ratio in ratios.items() if plateau(ratio) >= _PLATEAU), None)
        if more:
            conflicts.append(
                f"has a pole-zero file that is a zero {'short' if more > 0 else 'long'} for its "
                f"SENSITIVITY and units, so one is {'added' if more > 0 else 'taken away'}"
            )
        # Stated at a corner frequency, the sensitivity is below the peak by up to a half.
        elif more is None and not 1 - SAME_GAIN < (peak := ratios[0].max()) < 1.5:
            conflicts.append(
                f"has poles, zeros and a CONSTANT that peak at {peak:.3g} times its SENSITIVITY, "
                "and are used as they are"
            )
        return options[more or 0], conflicts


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
        response=_response(text, block, channel),
    ).facing(number("AZIMUTH"), dip)


def _response(text: Text, block: _Block, channel: Channel) -> PolesAndZeros | None:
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
        _stated(block.header.get("SENSITIVITY", "")),
        channel.code[1:2] in ("H", "P"),
    )


def _stated(words: str) -> Sensitivity | None:
    """From a comment such as "6.3e+08 (M/S)"."""
    value, _, name = words.partition("(")
    gain, units = to_number(value.strip()), ground_units(name.removesuffix(")"))
    return (
        Sensitivity(gain / units[0], units[1]) if gain and math.isfinite(gain) and units else None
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
    fields = re.findall(r"\d{1,9}", written := block.header.get(name, ""))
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
