"""tomoDD: absolute.dat, whose events are in hypoDD's event.dat."""

import itertools
import re

from xseis.core import DataError, warn

from ..files._text import Text, fields, is_finite
from ._hypodd import HEADER, located_event, read_phases
from ._records import Bulletin, Event, take_origins
from ._times import civil

_DAY = re.compile(r"(19|20)\d\d[01]\d[0-3]\d")
_SNIFFED_LINES = 200


def is_absolute(text: Text) -> bool:
    lines = [line for _, line in itertools.islice(text.numbered(), _SNIFFED_LINES)]
    for line, following in itertools.pairwise(lines):
        if (header := HEADER.match(line)) and not HEADER.match(following):
            words = fields(following)
            timed = len(words) == 4 and all(map(is_finite, words[1:3])) and words[3].isalpha()
            return timed and len(fields(line[header.end() :])) == 1
    return False


def read_absolute(text: Text, catalogue: dict[str, Event] | None) -> Bulletin:
    """`# id`, then the picks as in a phase file."""

    def event(line: int, words: list[str]) -> Event:
        if len(words) != 1:
            raise text.error(line, f"expected `# id`, but found {text.lines[line - 1][:80]!r}.")
        return Event(words[0], 0, dated=False)

    bulletin = read_phases(text, event)
    if catalogue is None:
        warn(f"{text.path} holds no origins. Pass tomoDD's event.dat as events=.")
    else:
        take_origins(bulletin.name, bulletin.events, catalogue)
    for each in bulletin.events:
        start = each.time or 0
        each.picks = [p if p.time is None else p._replace(time=start + p.time) for p in each.picks]
    return bulletin


def is_event_list(text: Text) -> bool:
    words = fields(next(text.content(), (0, ""))[1])
    dated = len(words) in (10, 11) and _DAY.fullmatch(words[0]) and words[1].isdecimal()
    return bool(dated) and all(map(is_finite, words[2:]))


def read_event_list(text: Text) -> dict[str, Event]:
    """`YYYYMMDD HHMMSScc latitude longitude depth magnitude eh ez rms id`."""
    events: dict[str, Event] = {}
    for number, line in text.rows():
        words = fields(line)
        layout = "date time latitude longitude depth"
        date, clock, *place = text.numbers(number, words, layout)
        if len(words) < 10 or words[9] in events:
            raise text.error(number, "each event needs an id of its own in the tenth column.")
        try:
            day = date // 10**4, date // 100 % 100, date % 100
            time = civil(*day, clock // 10**6, clock // 10**4 % 100, clock % 10**4 / 100)
            events[words[9]] = located_event(words[9], time, place, words[5:])
        except DataError as error:
            raise text.blamed(number, error) from None
    return events
