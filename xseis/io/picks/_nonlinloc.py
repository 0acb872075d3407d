"""NonLinLoc: NLLOC_OBS observations, .hyp solutions, and GTSRCE or LOCSRCE statements."""

import itertools
import math
import re

from xseis.core import DataError

from ..files._text import Text, fields, is_finite
from ._records import Bulletin, Code, Event, Pick, Site
from ._times import civil
from ._weights import QUALITY

_SNIFFED_LINES = 200
_STATEMENT = re.compile(r"\s*(GTSRCE|LOCSRCE)\b")
#: How many numbers make one angle.
_ANGLES = {"LATLON": 1, "LATLONDM": 2, "LATLONDS": 3}
#: An error this large, in s, is how the format says "do not use".
_USELESS = 999.0
#: Lines of a solution that programs also write around observations.
_HEADINGS = {"QUALITY", "PHASE", "END_PHASE", "END_NLLOC", "SIGNATURE", "COMMENT", "FOCALMECH"}


def is_observations(text: Text) -> bool:
    lines = (fields(line) for _, line in itertools.islice(text.content(), _SNIFFED_LINES))
    return any(
        (len(words) > 10 and words[9] in ("GAU", "BOX", "QUAL") and words[6].isdecimal())
        or (words[:1] == ["NLLOC"] and len(words) > 2)
        for words in lines
    )


def read_observations(text: Text) -> Bulletin:
    """A blank line ends an event. A .hyp file wraps the same lines in a solution."""
    events, in_solution, located = [Event()], False, False
    in_picks = not any(line.startswith("NLLOC ") for line in text.lines)
    rows = {number for number, _ in text.rows(labelled=True)}
    for number, line in enumerate(text.lines, 1):
        words = fields(line)
        key, event = words[0] if words else "", events[-1]
        try:
            if key == "NLLOC":
                events.append(Event())
                in_solution, located, in_picks = True, '"LOCATED"' in line, False
            elif key in ("", "!END_EVENT"):
                if event.picks and not in_solution:
                    events.append(Event())
            elif key == "PUBLIC_ID":
                if event.picks:
                    events.append(Event())
                events[-1].label = "".join(words[1:2]).removesuffix("None")
            elif in_solution and key in ("PHASE", "END_PHASE", "END_NLLOC"):
                in_picks = key == "PHASE"
            elif in_picks and key in _HEADINGS and not "".join(words[6:8]).isdecimal():
                if event.picks and key in ("PHASE", "END_NLLOC"):
                    events.append(Event())
            elif in_picks and number in rows:
                event.picks.append(_pick(text, number, words, located))
            elif located and key in ("GEOGRAPHIC", "QUALITY"):
                _solution(text, number, words, event)
        except DataError as error:
            raise text.blamed(number, error) from None
    if in_solution and in_picks:
        raise text.error(len(text.lines), "the file ends before END_PHASE.")
    return Bulletin(str(text.path), [event for event in events if event.picks or event.time])


def _pick(text: Text, line: int, words: list[str], located: bool) -> Pick:
    end = words.index(">") if ">" in words else len(words)
    if end < 11 or len(words[6]) != 8 or not re.fullmatch(r"\d{9,12}", words[6] + words[7]):
        raise text.error(
            line,
            "expected `station instrument component onset phase motion YYYYMMDD HHMM seconds GAU "
            f"error`, but found {' '.join(words)[:80]!r}.",
        )
    second, error = text.numbers(line, [words[8], words[10]], "seconds error")
    date, clock = words[6], divmod(int(words[7]), 100)
    time = civil(int(date[:4]), int(date[4:6]), int(date[6:]), *clock, second)
    prior = text.numbers(line, words[14:], "prior_weight")[0] if end > 14 else 1
    prior = prior if 0 < prior < math.inf and not words[4].startswith("*") else 0
    if words[9] == "QUAL":  # a code, whose seconds only the control file knows
        prior, error = prior * QUALITY.get(error, 0), math.nan
    elif error >= _USELESS:
        prior, error = 0, math.nan
    residual = math.nan
    if located:
        predicted, misfit = text.numbers(line, words[end + 1 :], "prediction residual")
        residual = misfit if predicted > 0 else math.nan
    code = Code.parse(words[0], channel=words[2].strip("?"))
    return Pick(code, words[4].lstrip("*"), time, math.nan, error, residual, prior)


def _solution(text: Text, line: int, words: list[str], event: Event) -> None:
    after = dict(itertools.pairwise(words))
    if words[0] == "GEOGRAPHIC":
        event.time = civil(*text.numbers(line, words[2:], "year month day hour minute second"))
        position = [after.get(key, "") for key in ("Lat", "Long", "Depth")]
        # Without a map projection, these are kilometres.
        if not any(line.split()[:2] == ["TRANSFORM", "NONE"] for line in text.lines[line:][:12]):
            event.place(*text.numbers(line, position, "latitude longitude depth"))
    for name, key in (("rms", "RMS"), ("gap", "Gap")):
        if is_finite(after.get(key, "")):
            event.facts[name] = text.numbers(line, [after[key]], name)[0]


def is_station_statements(text: Text) -> bool:
    return any(_STATEMENT.match(line) for line in text.lines)


def read_station_statements(text: Text) -> list[Site]:
    lines = [(number, line) for number, line in text.content() if _STATEMENT.match(line)]
    return [_site(text, number, fields(line.partition(" #")[0])) for number, line in lines]


def _site(text: Text, line: int, words: list[str]) -> Site:
    if len(words) < 3 or words[2] not in _ANGLES:
        raise text.error(
            line,
            f"only {', '.join(_ANGLES)} positions can be read, but found {' '.join(words)!r}. "
            "Give the stations in degrees.",
        )
    count, rest, angles = _ANGLES[words[2]], words[3:], []
    for name, letters in (("latitude", ("N", "S")), ("longitude", ("E", "W"))):
        parts = text.numbers(line, rest, " ".join([name, "minutes", "seconds"][:count]))
        angle, rest = sum(part / 60**power for power, part in enumerate(parts)), rest[count:]
        if count > 1:
            if not rest or (letter := rest.pop(0).upper()) not in letters:
                raise text.error(line, f"the {name} must end in {' or '.join(letters)}.")
            angle *= -1 if letter == letters[1] else 1
        angles.append(angle)
    depth, elevation = text.numbers(line, rest, "depth elevation")
    with text.blaming(line):
        return Site(Code.parse(words[1]), angles[0], angles[1], 1e3 * (elevation - depth)).checked()
