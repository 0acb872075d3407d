"""Labels as QuakeML's resource identifiers and as a spreadsheet's text, and back."""

import re
from urllib.parse import quote, unquote

#: Begins the comment that keeps a pick's weight where no arrival does.
WEIGHT_NOTE = "xseis weight: "
_OURS = "smi:local/xseis/"
_VALID = re.compile(r"(smi|quakeml):[^\W_][\w.*()~'-]{2,}/[\w.*()~'-][\w.*()+?~'=,;/&-]*", re.ASCII)
_DATE_LIKE = re.compile(r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ ]?\d+", re.I)


def identifier(kind: str, label: str) -> str:
    """A label that is an identifier already stays as it is.

    >>> identifier("event", "a b~"), label_of(identifier("event", "a b~"))
    ('smi:local/xseis/event/a~20b~7E', 'a b~')
    """
    if _VALID.fullmatch(label):
        return label
    return f"{_OURS}{kind}/" + quote(label, safe="").replace("~", "%7E").replace("%", "~")


def label_of(identifier: str) -> str:
    if not identifier.startswith(_OURS):
        return identifier
    return unquote(identifier.removeprefix(_OURS).partition("/")[2].replace("~", "%"))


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
