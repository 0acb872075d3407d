"""Labels as a spreadsheet's text, and back."""

import re

_DATE_LIKE = re.compile(r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ ]?\d+", re.I)


def as_text(label: str) -> str:
    """With an apostrophe in front of what a spreadsheet would run, or change.

    >>> [as_text(label) for label in ("=1+1", "007", "1-2", "MAR1", "16484", "ev1")]
    ["'=1+1", "'007", "'1-2", "'MAR1", '16484', 'ev1']
    """
    harmless = re.fullmatch(r"0|[1-9]\d{0,10}", label) or (
        label[:1].isalpha() and not _DATE_LIKE.fullmatch(label)
    )
    return label if harmless else f"'{label}"


def from_text(cell: str) -> str:
    return cell.removeprefix("'")
