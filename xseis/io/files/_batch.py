"""Reading many files, among which some may be of another kind."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from xseis.core import FileError, progress_bar, warn

from ._text import WrongFormat

T = TypeVar("T")
_NAMED = 3


def read_each(
    files: Sequence[Path], read: Callable[[Path], T], what: str, *, skip_faulty: bool = False
) -> list[T]:
    """What `read` makes of each file. Files of another kind are named once and passed over."""
    results, foreign, faults = [], [], []
    with progress_bar(len(files), f"reading {what}", "file") as bar:
        for file in files:
            try:
                results.append(read(file))
            except FileError as error:
                if len(files) == 1 or not (skip_faulty or isinstance(error, WrongFormat)):
                    raise
                if isinstance(error, WrongFormat):
                    foreign.append((file.name, str(error)))
                else:
                    faults.append(str(error))
            bar.update()
    if not results:
        example = faults[0] if faults else foreign[0][1]
        raise FileError(f"None of the {len(files)} files holds {what}. For one: {example}")
    if foreign:
        names = some([name for name, _ in foreign])
        warn(f"Passed over {counted(len(foreign), 'file')} with no {what}: {names}.")
    if faults:
        warn("\n  ".join([f"Left out {counted(len(faults), 'faulty file')}:", *faults]))
    return results


def some(names: Sequence[object]) -> str:
    """The first few of a list, for a message.

    >>> some("abcde")
    'a, b, c and 2 more'
    """
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(map(str, names[:_NAMED])) + more


def counted(count: int, noun: str) -> str:
    """Such as "1 file" or "2 files"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
