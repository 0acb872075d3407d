"""LOTOS: rays.dat, and stat_ft.dat, whose rows the picks name."""

import itertools

from xseis.core import DataError

from ..files._marks import SECONDS, is_mark
from ..files._text import Text, fields, is_finite
from ._records import Bulletin, Code, Event, Pick, Site
from ._times import nanoseconds

_PHASES = {1.0: "P", 2.0: "S"}


def is_rays(text: Text) -> bool:
    lines = (fields(line) for _, line in text.content())
    event = next(lines, [])
    if len(event) != 4 or not event[3].isdecimal() or not all(map(is_finite, event)):
        return False
    if text.path.name.startswith("resid"):  # LOTOS's residuals have the same layout, in km
        return False
    pick = next((words for words in lines if len(words) != 4), [])
    return len(pick) == 3 and pick[0] in ("1", "2") and pick[1].isdecimal()


def read_rays(text: Text) -> Bulletin:
    events: list[Event] = []
    header = 0
    lines = iter(text.rows())
    for number, line in lines:
        layout = "longitude latitude depth count"
        if events and len(fields(line)) == 3:
            raise text.error(
                number, f"expected `{layout}`. {_counts(text, header, len(events[-1].picks))}"
            )
        header = number
        longitude, latitude, depth, count = text.numbers(number, fields(line), layout)
        if not count.is_integer() or not 0 <= count < len(text.lines):
            raise text.error(number, f"the file cannot hold {count:g} picks of this event.")
        event = Event(time=0, dated=False)
        with text.blaming(number):
            event.place(latitude, longitude, depth)
        event.picks = [
            _pick(text, *row, number, int(count)) for row in itertools.islice(lines, int(count))
        ]
        if len(event.picks) < count:
            raise text.error(
                number, f"the file ends after {len(event.picks)} of this event's {count:g} picks."
            )
        events.append(event)
    return Bulletin(str(text.path), events, by_row=True)


def _pick(text: Text, number: int, line: str, header: int, count: int) -> Pick:
    words = fields(line)
    phase, row, time = text.numbers(number, words, "phase station time")
    if phase not in _PHASES or not row.is_integer():
        raise text.error(
            number,
            f"expected phase 1 or 2, a station's row and a time, but found {line.strip()!r}. "
            f"Is the count of picks on line {header} right? {_counts(text, header, count)}",
        )
    try:
        return Pick(
            Code("", str(int(row))),
            _PHASES[phase],
            None if is_mark(time, SECONDS) else nanoseconds(time),
        )
    except DataError as error:
        raise text.blamed(number, error) from None


def _counts(text: Text, header: int, count: int) -> str:
    below = (len(fields(line)) for number, line in text.content() if number > header)
    listed = len(list(itertools.takewhile(lambda width: width == 3, below)))
    return f"Line {header} declares {count} picks and lists {listed}."


def is_station_list(text: Text) -> bool:
    words = fields(next(text.content(), (0, ""))[1])
    return len(words) in (3, 4) and all(map(is_finite, words[:3])) and not words[0].isdecimal()


def read_station_list(text: Text) -> list[Site]:
    sites = []
    for row, (number, line) in enumerate(text.rows(), 1):
        words = fields(line)
        longitude, latitude, depth = text.numbers(number, words, "longitude latitude depth")
        code = Code.parse(words[3] if len(words) > 3 else str(row))
        with text.blaming(number):
            sites.append(Site(code, latitude, longitude, 0 - 1000 * depth, row=row).checked())
    return sites
