"""Text files, however they were saved, and the numbers in them, however they were typed."""

import codecs
import contextlib
import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from xseis.core import DataError, FileError, PathLike, check, warn

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: Windows' Turkish code page, which is also its Western one but for a few Icelandic letters.
CODE_PAGE = "cp1254"
#: A spreadsheet's errors, such as #N/A and #DIV/0!, begin like a comment but stand in a row.
COMMENT = re.compile(r"\s*(?!#N/A|#[A-Z/0]+[!?])(#+|%+|!|//)")
#: A label such as #2 begins like a comment too.
NUMBERED = re.compile(r"\s*#\d+(?![^\s,;|])")
#: So does a cell too narrow for its number. A remark has a space after its sign; these have none.
DISGUISED = re.compile(r"\s*(#{3,}(?![^\s,;|])|[#%!][^\s#%!])")
#: No quantity is larger, and arithmetic on this much does not overflow.
LARGEST = 1e100
_SNIFFED_BYTES = 4096
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
#: What word processors and web pages put in place of plain signs and quotes.
_PLAIN = str.maketrans(
    "\u2212\u2010\u2011\u2012\u2013\u201c\u201d\u00ba", '-----""°', "\ufeff\u200b"
)
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eEdD][+-]?\d+)?|[+-]?(?ai:nan|inf|infinity)")


class WrongFormat(FileError):
    """A file is not of the kind asked for, rather than a faulty one of that kind."""


@dataclass(frozen=True)
class Text:
    """A file's lines. `guessed` says that it is in a code page, which no file declares."""

    path: Path
    lines: list[str]
    guessed: bool = False

    def numbered(self) -> Iterator[tuple[int, str]]:
        """The lines that are not blank, with their numbers from 1."""
        return ((number, line) for number, line in enumerate(self.lines, 1) if line.strip())

    def content(self) -> Iterator[tuple[int, str]]:
        """The same, without comments and a spreadsheet's empty rows."""
        return (
            (number, line)
            for number, line in enumerate(self.lines, 1)
            if line.strip(" \t,;") and not COMMENT.match(line)
        )

    def rows(self, *, labelled: bool = False) -> list[tuple[int, str]]:
        """The content, with a warning of comments that have its form.

        If the rows begin with a label, one such as #2 is read, unless the others are numbers.
        """
        rows, hidden = list(self.content()), list[tuple[int, str]]()
        if disguised := [row for row in self.numbered() if DISGUISED.match(row[1])]:
            cells = [fields(line) for _, line in rows]
            forms = {tuple(map(is_finite, words[1:])) for words in cells}
            labelled &= not any(words[0].isdecimal() for words in cells if words)
            for number, line in disguised:
                form = tuple(map(is_finite, fields(line)[1:]))
                if COMMENT.match(line) and any(form) and form in forms:
                    (rows if labelled and NUMBERED.match(line) else hidden).append((number, line))
        self.warn_of_comments([number for number, _ in hidden])
        return sorted(rows)

    def warn_of_comments(self, lines: list[int]) -> None:
        if lines:
            warn(
                f"{self.path}: passed over {len(lines):,} of its rows as comments, on line "
                f"{check.listing(lines)}; the first is {self.lines[lines[0] - 1].strip()[:40]!r}. "
                "If they are data, mend their first cells or put those in quotes."
            )

    @contextlib.contextmanager
    def blaming(self, line: int | None = None) -> Iterator[None]:
        """Put the file and the line in front of the message of a physical check."""
        try:
            yield
        except DataError as error:
            raise self.blamed(line, error) from None

    def blamed(self, line: int | None, error: DataError) -> DataError:
        return DataError(f"{self.path}{f', line {line}' if line else ''}: {error}")

    def error(self, line: int, cause: str) -> FileError:
        return FileError(f"{self.path}, line {line}: {cause}")

    def numbers(self, line: int, words: list[str], layout: str) -> list[float]:
        """The first words of a line as the numbers that `layout` names, such as "period vs"."""
        count = len(layout.split())
        numbers = [value for value in map(to_number, words[:count]) if value is not None]
        if len(numbers) < count:
            found = self.lines[line - 1].strip()[:80]
            raise self.error(line, f"expected the numbers `{layout}`, but found {found!r}.")
        if any(LARGEST < abs(number) < math.inf for number in numbers):
            raise self.error(line, f"one of the numbers `{layout}` is too large.")
        return numbers


def read_text(path: PathLike) -> Text:
    """Decode UTF-8, UTF-16, UTF-32 or a code page, with any line endings."""
    file = Path(path).expanduser()
    head = read_bytes(file, _SNIFFED_BYTES)
    encoding = _wide_encoding(head)
    if _CONTROL.search(head.decode(encoding or "latin-1", errors="ignore")):
        kinds = {b"PK": "a spreadsheet or an archive; save it as CSV"}
        kinds |= dict.fromkeys((b"\x89H", b"CD"), "not text; netCDF is opened by xseis.load")
        kind = kinds.get(head[:2], "not text")
        raise WrongFormat(f"{file} is {kind}.")
    content, guessed = read_bytes(file), False
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise FileError(f"{file} is damaged or cut short: {error}.") from None
        text, guessed = _decode_legacy(content), True
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_PLAIN))
    text = text.removesuffix("\x1a")  # DOS's end of file
    if not text or text.isspace():
        raise WrongFormat(f"{file} is empty.")
    lines = text.split("\r\n" if "\r" in text else "\n")
    if "\r" in text and any("\r" in line or "\n" in line for line in lines):
        lines = re.split(r"\r*\n|\r", text)
    return Text(file, lines, guessed)


def read_bytes(path: Path, count: int = -1) -> bytes:
    """A file's first bytes, or all of them."""
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise FileError(f"Could not read {path}: {error.strerror}.") from error


def to_number(word: str) -> float | None:
    """A number with a decimal point or comma, or Fortran's exponent; None for anything else.

    >>> to_number("3,5"), to_number("0.1D+02"), to_number("1_0")
    (3.5, 10.0, None)
    """
    if word.replace(".", "", 1).isdecimal():  # most are, and this is much the quickest test
        return float(word)
    if not _NUMBER.fullmatch(word):
        return None
    return float(word.replace(",", ".").lower().replace("d", "e"))


def fields(line: str) -> list[str]:
    """The values on a line of a program's own format, which may have been through a spreadsheet.

    >>> fields("1,5  2,5"), fields("1.5,2.5"), fields("1,5;2,5;"), fields("1.5, 2.5")
    (['1,5', '2,5'], ['1.5', '2.5'], ['1,5', '2,5'], ['1.5', '2.5'])
    """
    if "," not in line and ";" not in line and '"' not in line:
        return line.split()
    words = [word for part in line.replace(";", " ").split() if (word := part.strip('",'))]
    return [word.strip('"') for word in words[0].split(",")] if len(words) == 1 else words


def is_finite(word: str) -> bool:
    """Whether a word is a finite number."""
    return (number := to_number(word)) is not None and math.isfinite(number)


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that goes with each digit and Latin letter.
    for encoding, low, high in (("utf-16-le", 0, 1), ("utf-16-be", 1, 0)):
        if head[high::2].count(0) > len(head) / 4 and not head[low::2].count(0):
            return encoding
    return None


def _decode_legacy(content: bytes) -> str:
    """A code page; or, if it is mostly UTF-8, that with its few stray bytes replaced."""
    text = content.decode("utf-8", "replace")
    stray = text.count("\ufffd")
    if sum(not letter.isascii() for letter in text) > 2 * stray:
        return text
    return content.removeprefix(codecs.BOM_UTF8).decode(CODE_PAGE, "replace")
