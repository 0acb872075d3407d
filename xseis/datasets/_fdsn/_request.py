"""What is asked for: a network, a span of time, and patterns of codes."""

import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, TypeAlias

from xseis.core import ParameterError, check, warn
from xseis.io import FOREVER, SECOND, Channel, parse_limits, timestamp

from .._catalogue import FILES

#: Start and end, in nanoseconds since 1970. The end is not included.
Span: TypeAlias = tuple[int, int]
Patterns: TypeAlias = str | Iterable[str]

DAY = 86_400 * SECOND
#: High-gain and low-gain seismometers, and geophones.
SEISMOMETERS = ("?H?", "?L?", "?P?")
_SERVICE = "EARTHSCOPE"
_BLANK = "--"


@dataclass(frozen=True)
class Request:
    """A checked request. A limit that was not given is ±FOREVER, and a blank location is "--"."""

    service: str
    network: str
    span: Span
    stations: list[str]
    locations: list[str]
    channels: list[str]

    def wants(self, channel: Channel) -> bool:
        """Whether the codes match; a service may send more than it was asked for."""
        locations = [pattern.replace(_BLANK, "") for pattern in self.locations]
        fields = zip(
            channel, ([self.network], self.stations, locations, self.channels), strict=True
        )
        return all(any(fnmatchcase(code, each) for each in patterns) for code, patterns in fields)

    def __str__(self) -> str:
        codes = ".".join(map(",".join, (self.stations, self.locations, self.channels)))
        return f"{self.network}.{codes}{_during(self.span)}"


def named_requests() -> dict[str, dict[str, Any]]:
    """The deployments that are known by name."""
    return {
        path.stem.upper(): tomllib.loads(path.read_text(encoding="utf-8"))
        for path in sorted((FILES / "requests").glob("*.toml"))
    }


def make_request(
    network: str,
    start: Any,
    end: Any,
    stations: Patterns,
    locations: Patterns,
    channels: Patterns,
    service: str | None,
) -> Request:
    named, code = named_requests(), str(network).strip().upper()
    if not (isinstance(network, str) and re.fullmatch(r"[A-Z0-9]{1,2}", code)):
        check.choice("network, unless it is one FDSN code such as 'GE',", code, named)
    known = named.get(code, {})
    asked, deployed = parse_limits(start, end), parse_limits(known.get("start"), known.get("end"))
    span = overlap(asked, deployed)
    if span is None:
        raise ParameterError(f"{code} recorded{_during(deployed)}, not{_during(asked)}.")
    if "caution" in known:
        warn(known["caution"])
    return Request(
        known.get("service", _SERVICE) if service is None else service,
        known.get("network", code),
        span,
        _patterns("stations", stations, "'DA01' or 'DA0?'"),
        _patterns("locations", locations, "'00', or '' for none", blank=_BLANK),
        _patterns("channels", channels, "'BHZ' or 'BH?'"),
    )


def overlap(first: Span, second: Span) -> Span | None:
    start, end = max(first[0], second[0]), min(first[1], second[1])
    return (start, end) if start < end else None


def _patterns(name: str, value: Any, example: str, blank: str = "") -> list[str]:
    given = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if all(isinstance(each, str) for each in given):
        patterns = [word.strip().upper() or blank for each in given for word in each.split(",")]
        if patterns and all(re.fullmatch(r"[A-Z0-9_*?-]+", each) for each in patterns):
            return patterns
    raise ParameterError(
        f"{name} must be one or more codes, with * and ? as wildcards, such as {example}; "
        f"got {value!r}."
    )


def _during(span: Span) -> str:
    limits = zip(("from", "until"), span, strict=True)
    return "".join(f" {word} {timestamp(time)}" for word, time in limits if abs(time) < FOREVER)
