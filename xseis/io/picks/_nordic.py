"""Nordic files, which ObsPy reads by column, and so misreads where a line has slid."""

import re
from dataclasses import replace

from xseis.core import warn

from ..files._batch import some
from ..files._text import Text

#: How the heading of the picks begins in each version, and the columns of a pick's time.
_CLOCKS = {" STAT SP": (18, 28), " STAT COM": (26, 37)}
_CLOCK = re.compile(r"[ \d]\d[ \d]\d *\d+\.\d* *")
_WIDTH = 80
#: The heading is optional, but ObsPy needs one, with AIN where either version has it.
_HEADING = "AINAIN".rjust(63).ljust(_WIDTH - 1) + "7"


def aligned(text: Text) -> Text:
    """A line that has slid whole is moved back. One whose time alone has slid is left out."""
    lines: list[str] = []
    moved, lost, span = [], [], None
    for number, line in enumerate(text.lines, 1):
        if heading := next(filter(line.startswith, _CLOCKS), None):
            span = _CLOCKS[heading]
        elif not line.strip():
            span = None
        elif not span and lines and lines[-1].strip() and line[_WIDTH - 1 : _WIDTH] in " 4":
            lines.append(_HEADING)
            span = _clock_of(line)
        if span and not heading and not _is_timed(line, span):
            if _is_timed(whole := f" {line.strip()}".ljust(_WIDTH), span):
                moved.append(number)
                line = whole
            elif _is_timed(f" {line}", span) or _is_timed(line[1:], span):
                lost.append(number)
                continue
        lines.append(line)
    for numbers, fate in ((moved, "moved back"), (lost, "left out")):
        if numbers:
            warn(
                f"{text.path}, line {some(numbers)}: a pick is out of its columns, and was {fate}."
            )
    return replace(text, lines=lines)


def _clock_of(line: str) -> tuple[int, int] | None:
    """The columns of the time in a pick that has no heading, even if it has slid."""
    forms = (line, f" {line.strip()}", f" {line}", line[1:])
    return next((own for form in forms for own in _CLOCKS.values() if _is_timed(form, own)), None)


def _is_timed(line: str, span: tuple[int, int]) -> bool:
    return bool(_CLOCK.fullmatch(line, *span))
