"""Dates and times, however they were typed, as nanoseconds since 1970."""

import datetime
import functools
import math
import re
from collections.abc import Sequence
from decimal import Decimal

from xseis.core import DataError

from ..files._text import is_finite

SECOND = 10**9
#: Seconds that are fewer than this do not count from 1970.
EPOCH = 1e8
_FIRST_DAY = datetime.date(1970, 1, 1).toordinal()
#: The years that datetime64[ns] holds.
_YEARS = (1678, 2261)
_LONGEST = 8e9
_LONGEST_STAMP = 200
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"(?P<date>.+?)(?:[T_]|,? +)(?P<hour>\d\d?):(?P<minute>\d\d?):(?P<second>\d\d?(?:[.,]\d*)?)"
    r" *(?P<half>[AP]M)? *(?:Z|UTC|GMT)? *(?:(?P<sign>[+-])(?P<zone>\d\d):?(?P<part>\d\d)?)?",
    re.I,
)
_COMPACT = re.compile(r"((?:19|20)\d{6})[T_ ]?(\d\d)(\d\d)(\d\d(?:[.,]\d*)?)(Z?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})")


def nanoseconds(seconds: float) -> int | None:
    """None for a missing number."""
    if not math.isfinite(seconds):
        return None
    if abs(seconds) > _LONGEST:
        raise DataError(f"{seconds:g} is not a time in seconds.")
    return round(seconds * SECOND)


def later(time: int | None, seconds: float) -> int | None:
    delay = nanoseconds(seconds)
    return None if time is None or delay is None else time + delay


def civil(year: float, month: float, day: float, hour: float, minute: float, second: float) -> int:
    """A calendar time. Clocks may run over, as in 23:59:60.00 or 24:00:03."""
    if not (0 <= hour < 48 and 0 <= minute <= 60 and -60 < second < 86400):
        raise DataError(f"{hour:02g}:{minute:02g}:{second:02g} is not a time of day.")
    return _midnight(year, month, day) + round((3600 * hour + 60 * minute + second) * SECOND)


@functools.lru_cache(maxsize=4096)
def _midnight(year: float, month: float, day: float) -> int:
    if 0 <= year < 100:
        year += 1900 if year >= 69 else 2000
    try:
        date = datetime.date(int(year), int(month), int(day))
    except (ValueError, OverflowError):
        date = None
    if date is None or not _YEARS[0] <= date.year <= _YEARS[1]:
        raise DataError(f"Year {year:g}, month {month:g}, day {day:g} is not a usable date.")
    return (date.toordinal() - _FIRST_DAY) * 86400 * SECOND


def is_day_first(words: Sequence[str]) -> bool | None:
    """Whether dates such as 01/02/2024 begin with the day, if any of them shows it."""
    dates = [date for word in set(words) if (date := _YEAR_LAST.match(word))]
    if any(int(date[1]) > 12 or date[2] == "." for date in dates):
        return True
    return False if any(int(date[3]) > 12 for date in dates) else None


def parse_time(word: str, day_first: bool | None = None) -> int:
    """A date and a time of day, UTC unless it names an offset; or seconds since 1970.

    >>> [parse_time(word) / SECOND for word in ("1970-01-01T03:00:60,5+03", "2 Jan 1970 0:00:01")]
    [60.5, 86401.0]
    """
    if compact := _COMPACT.fullmatch(word):
        word = compact.expand(r"\1T\2:\3:\4")
    if len(word) < _LONGEST_STAMP and (stamp := _STAMP.fullmatch(word)):
        hour = int(stamp["hour"])
        if stamp["half"]:
            hour = hour % 12 + 12 * (stamp["half"].upper() == "PM")
        second = float(stamp["second"].replace(",", "."))
        time = civil(*_date(stamp["date"], day_first), hour, int(stamp["minute"]), second)
        ahead = (60 * int(stamp["zone"] or 0) + int(stamp["part"] or 0)) * 60 * SECOND
        return time + ahead if stamp["sign"] == "-" else time - ahead
    if is_finite(word):
        seconds = Decimal(word.replace(",", ".").lower().replace("d", "e"))
        if abs(seconds) < _LONGEST:
            return round(seconds * SECOND)
    raise DataError(
        f"{word!r} is not a date and a time to the second. Write it as 2024-01-31T12:00:05.25; in "
        "a spreadsheet, format the column as text first."
    )


@functools.lru_cache(maxsize=4096)
def _date(word: str, day_first: bool | None) -> tuple[int, int, int]:
    if found := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", word) or re.fullmatch(
        r"(\d{4})(\d\d)(\d\d)", word
    ):
        return int(found[1]), int(found[2]), int(found[3])
    if found := _YEAR_LAST.fullmatch(word):
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        if day_first is not None or first == second:
            return (year, second, first) if day_first else (year, first, second)
        raise DataError(f"{word!r} may begin with the day or the month. Write it as YYYY-MM-DD.")
    months = [month for month, name in enumerate(_MONTHS, 1) if name in word.lower()]
    numbers = sorted(re.findall(r"\d+", word), key=len)
    if len(months) == 1 and len(numbers) == 2 and len(numbers[1]) == 4:
        return int(numbers[1]), months[0], int(numbers[0])
    raise DataError(f"{word!r} is not a date. Write it as YYYY-MM-DD.")
