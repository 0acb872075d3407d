"""Recipes as text: finding and parsing one however it was saved, and writing values."""

import datetime
import json
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from xseis.core import FileError, ParameterError
from xseis.datasets import FILES
from xseis.io import read_text

from ._verbs import nearest

_WIDTH = 100
_SINGLE_QUOTES = str.maketrans("\u2018\u2019", "''")
#: Slips that are common in a line that is not TOML, and their remedies.
_SLIPS = {
    r'"[^"]*\\': "Put a path with backslashes in 'single quotes', or write it with /.",
    r"=\s*-?\d+,\d": "Write numbers with a decimal point.",
    r"=\s*\(": "Write a list in [square brackets].",
    r"[=\[,\s]-?\.\d|\d\.(?!\d)\s*($|[,\]])": "Write a digit on each side of a decimal point.",
    r"=\s*(True|False|None|TRUE|FALSE)\b": 'Write true, false or "none".',
    r"^\s*\[step\]": "Begin each step with [[step]].",
    r"=\s*(\d+[a-zA-Z]|[^\s\d\"'\[{+-])": 'Put text in "quotes".',
}


class Document(NamedTuple):
    """A parsed recipe: what messages call it, its short name, and where its paths start."""

    content: dict[str, Any]
    label: str
    name: str
    folder: Path
    #: None for text and mappings.
    file: Path | None = None


def shipped() -> dict[str, Path]:
    """The recipes that come with xseis, by name."""
    return {path.stem: path for path in sorted((FILES / "recipes").glob("*.toml"))}


def read_document(recipe: Any) -> Document:
    """From a file, the name of a shipped recipe, TOML text or a mapping."""
    if isinstance(recipe, Mapping):
        return Document(as_toml_values(recipe), "recipe", "recipe", Path.cwd())
    if isinstance(recipe, str) and "\n" in recipe:
        content = _parse(recipe.removeprefix("\ufeff"), "recipe")
        return Document(content, "recipe", "recipe", Path.cwd())
    if not isinstance(recipe, str | os.PathLike):
        raise ParameterError(
            "A recipe is a file, a shipped recipe's name, TOML text or a dict; "
            f"got a {type(recipe).__name__}."
        )
    path = Path(recipe).expanduser()
    folder = path.absolute().parent
    if not path.is_file():
        if str(recipe) not in shipped():
            near = [*shipped(), *(str(each) for each in path.parent.glob("*.toml"))]
            raise FileError(
                f"There is no file {str(recipe)!r} (the working folder is {Path.cwd()}), and no "
                f"such recipe comes with xseis.{nearest(recipe, near)}"
            )
        path = shipped()[str(recipe)]
    content = _parse("\n".join(read_text(path).lines), str(recipe))
    return Document(content, str(recipe), path.stem, folder, path.resolve())


def assignment(key: str, value: Any) -> str:
    """A line of TOML, or several for a long list.

    >>> print(assignment("depth", {"start": 0, "stop": 2.5}))
    depth = { start = 0, stop = 2.5 }
    """
    line = f"{_key(key)} = {_written(value)}"
    if len(line) <= _WIDTH or not isinstance(value, list):
        return line
    rows = ["   "]
    for item in map(_written, value):
        if rows[-1].strip() and len(rows[-1]) + len(item) + 2 > _WIDTH:
            rows.append("   ")
        rows[-1] += f" {item},"
    return "\n".join([f"{_key(key)} = [", *rows, "]"])


def _parse(text: str, label: str) -> dict[str, Any]:
    try:
        return as_toml_values(tomllib.loads(text))
    except RecursionError:
        raise FileError(f"{label} is nested too deeply to be a recipe.") from None
    except ValueError as error:
        cause, _, place = str(error).partition(" (at ")
    lines = text.split("\n")
    found = re.match(r"line (\d+)", place)
    number = int(found[1]) if found else len(text.rstrip().split("\n"))
    line = lines[number - 1]
    # Curly quotes are straightened only where they do harm, since text may hold an apostrophe.
    if (straight := line.translate(_SINGLE_QUOTES)) != line:
        return _parse("\n".join([*lines[: number - 1], straight, *lines[number:]]), label)
    remedy = next((words for slip, words in _SLIPS.items() if re.search(slip, line)), "")
    if "overwrite" in cause:
        remedy = "A key is given twice here; is a [[step]] missing?"
    raise FileError(
        f"{label}, line {number}: {line.strip()[:80]!r} is not TOML ({cause}). {remedy}".strip()
    )


def as_toml_values(value: Any) -> Any:
    """Plain containers, with paths and times as text."""
    if isinstance(value, Mapping):
        return {str(key): as_toml_values(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return (value.astype(str) if value.dtype.kind in "mM" else value).tolist()
    if isinstance(value, list | tuple | range):
        return [as_toml_values(item) for item in value]
    if isinstance(value, datetime.datetime) and value.tzinfo:
        value = value.astimezone(datetime.UTC).replace(tzinfo=None)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _written(key)


def _written(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_written(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    if isinstance(value, str):
        # In ASCII, a name survives any editor's encoding and the reader's tidying of signs.
        quoted = json.dumps(value, ensure_ascii=False)
        return re.sub(r"[^ -~]", lambda match: _escaped(ord(match[0])), quoted)
    return str(value).lower()


def _escaped(code: int) -> str:
    return f"\\u{code:04x}" if code < 2**16 else f"\\U{code:08x}"
