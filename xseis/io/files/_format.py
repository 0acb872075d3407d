"""What an entry in the table of formats holds, and how a file or a name finds its entry."""

import functools
import inspect
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from xseis.core import ParameterError, PathLike, XseisError, check

from ._text import WrongFormat, read_bytes, read_text

_parameters = functools.cache(lambda function: inspect.signature(function).parameters)


class Format(NamedTuple):
    """A format's reader and writer are given those of a verb's options that they name."""

    #: In any case, this is what a writer's `format=` takes.
    name: str
    #: Without a test, the reader is tried, and an error of the kind `refusal` passes the file on.
    recognise: Callable[[Any], Any] | None = None
    reader: Callable[..., Any] | None = None
    writer: Callable[..., Any] | None = None
    suffixes: tuple[str, ...] = ()
    #: Whether the test and the reader take a path, and not the decoded `Text`.
    binary: bool = False
    refusal: type[XseisError] = WrongFormat
    #: Where one file of a folder is wanted, that of the lowest rank is taken.
    rank: int = 0
    #: The files in a folder that the reader may consult, and the one that the writer adds.
    also_reads: Callable[[Path], list[Path]] | None = None
    also_writes: Callable[[Path], Path] | None = None

    def write(self, *given: Any, **options: Any) -> Any:
        return _call(self.writer, *given, **options)


class Family(NamedTuple):
    """The formats of one product, in the order in which a file is tried against them."""

    product: str
    read_by: str | None
    written_by: str | None
    formats: Sequence[Format]

    def read(self, path: Path, **options: Any) -> tuple[Format, Any]:
        """A file's format, and what its reader makes of it."""
        refusals = []
        for format, given in self._candidates(path):
            try:
                return format, _call(format.reader, given, **options)
            except format.refusal as error:
                if format.recognise:
                    raise
                refusals.append(error)
        raise refusals[0]

    def _candidates(self, path: Path) -> Iterator[tuple[Format, Any]]:
        text = None
        for format in {each.reader: each for each in self.formats if each.reader}.values():
            given = path if format.binary else (text := text or read_text(path))
            if not format.recognise or format.recognise(given):
                yield format, given

    def choose(self, path: PathLike, name: str | None) -> Format:
        """The format to write: the one that was asked for, or else the one that the path shows."""
        named = {each.name.lower(): each for each in self.formats if each.writer}
        if name is not None:
            return named[check.choice("format", str(name).lower(), list(named))]
        if found := self.suffixes.get(Path(path).suffix.lower()):
            return found
        raise ParameterError(
            f"The name {str(path)!r} shows no format. End it in {', '.join(self.suffixes)}, or "
            f"pass format= as one of {', '.join(map(repr, named))}."
        )

    @property
    def suffixes(self) -> dict[str, Format]:
        return {suffix: each for each in self.formats for suffix in each.suffixes}

    @property
    def readable(self) -> str:
        """For a message."""
        *others, last = (each.name for each in self.formats if each.reader)
        return f"{', '.join(others)} or {last}"


def opens_with(pattern: bytes) -> Callable[[Path], Any]:
    """A test of a file's first bytes, of which only ASCII counts, so that XML may be UTF-16."""
    signature, ignored = re.compile(pattern, re.DOTALL), bytes([0, *range(128, 256)])
    return lambda path: signature.match(read_bytes(path, 4096).translate(None, ignored))


def _call(function: Any, *given: Any, **options: Any) -> Any:
    return function(*given, **{k: v for k, v in options.items() if k in _parameters(function)})
