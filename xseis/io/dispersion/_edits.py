"""Tables of edits to picked curves, as people type them."""

import difflib
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from xseis.core import DISPERSION, FileError, ParameterError, PathLike

from ..files._text import WrongFormat, read_text, to_number
from ..tables._headings import UNITS, Column, Vocabulary, squeeze
from ..tables._read import read_table
from ..tables._rows import MISSING
from ._table import KIND_WORDS, WAVE_WORDS, joined, meaning

_ACTIONS = {
    "drop": "drop dropped delete remove reject exclude discard",
    "shift": "shift shifted move cycle cycles shiftcycle shiftcycles",
}
_PERIOD = "period periods t"
_COLUMNS = Vocabulary(
    "action, pair, station, wave, min_period, max_period, cycles",
    False,
    action=Column("edit op operation command verb"),
    pair=Column("pairs path stationpair"),
    source=Column(joined("1 a source", "station sta")),
    receiver=Column(joined("2 b receiver", "station sta")),
    station=Column("stations sta stn"),
    wave=Column("waves wavetype"),
    kind=Column("velocity velocitytype"),
    period=Column(_PERIOD, "s"),
    min_period=Column(joined("min minimum from start shortest low", _PERIOD), "s"),
    max_period=Column(joined("max maximum to end longest high", _PERIOD), "s"),
    cycles=Column("cycle ncycles shift wholecycles", "1"),
    note=Column("notes comment comments reason remark remarks why doubt id index unnamed0"),
)
_WORDS = {"action": _ACTIONS, "wave": WAVE_WORDS, "kind": KIND_WORDS}


def edit_picks(
    curves: xr.Dataset,
    edits: pd.DataFrame | Sequence[Mapping[str, Any]] | Mapping[str, Any] | str | Path,
) -> xr.Dataset:
    """The curves after a table of edits, made in order.

    Parameters
    ----------
    curves
        Dispersion curves.
    edits
        A DataFrame, a list of dicts, one dict, or a CSV file. `action` is "drop" or "shift". An
        edit covers the picks that meet all of its `pair`, `station`, `wave`, `kind` ("phase" or
        "group"), and `period` or `min_period` and `max_period` (inclusive); a blank sets no limit.
        A shift adds `cycles` periods to the phase travel time, so a positive one is slower. One
        that covers only ambiguous picks of a curve moves their `candidate` and accepts it; 0 cycles
        accept it as it is. A `note` is kept in the history.

    Returns
    -------
    The curves. What was dropped is NaN, with the status `dropped`. A warning names each edit that
    matches nothing. The history holds the edits themselves, and so replays without the file.

    Notes
    -----
    A pair may be named in either order, or as `source` and `receiver`; networks and case may be
    left out. A single `period` matches to 0.5%. Common spellings such as remove, Tmin and sta are
    understood, but an unknown column is an error, because ignoring a limit would widen the edit. A
    shift sets `doubt` to 0, and leaves group velocities as they are.

    Examples
    --------
    >>> import xseis
    >>> curves = xseis.named_model("karahan").seis.predict_dispersion([2, 4, 8], "love")
    >>> edited = curves.seis.edit_picks([{"action": "drop", "min_period": 5}])
    >>> edited.phase_velocity.notnull().values
    array([[ True,  True, False]])
    """
    from xseis import dispersion

    rows = _from_file(edits) if isinstance(edits, str | os.PathLike) else _from_memory(edits)
    return dispersion.edit_picks(curves, list(rows))


edit_picks.accepts = (DISPERSION,)  # type: ignore[attr-defined]  # as on the verb that it calls


def _from_file(path: PathLike) -> Iterator[dict[str, Any]]:
    text = read_text(path)
    try:
        table = read_table(text, _COLUMNS)
    except WrongFormat:
        raise FileError(
            f"{text.path} is no table of edits. It needs a header with two or more of the columns "
            f"{_COLUMNS.usual}."
        ) from None
    if table.unknown:
        raise text.error(table.header.line, _unknown(table.unknown[0]))
    columns = {
        name: table.numbers(name).tolist() if column.units else table.words(name)
        for name, column in _COLUMNS.columns.items()
        if name != "note"
    }
    notes = [i for i, heading in enumerate(table.headings) if heading and heading.name == "note"]
    columns["note"] = [" ".join(row.cells[i] for i in notes) for row in table.rows]
    for row, cells in enumerate(zip(*columns.values(), strict=True)):
        try:
            yield _plain(zip(columns, cells, strict=True))
        except ParameterError as error:
            raise table.error(row, str(error)) from None


def _from_memory(edits: Any) -> Iterator[dict[str, Any]]:
    if isinstance(edits, Mapping | pd.Series):
        edits = dict(edits)
        if any(map(pd.api.types.is_list_like, edits.values())):
            try:
                edits = pd.DataFrame(edits)
            except ValueError:
                raise ParameterError("The columns of edits differ in length.") from None
        else:
            edits = [edits]
    if isinstance(edits, pd.DataFrame):
        named = [name for name in edits.index.names if name]
        edits = (edits.reset_index(named) if named else edits).to_dict("records")
    rows = list(edits) if isinstance(edits, Iterable) else [edits]
    for number, row in enumerate(rows, 1):
        if not isinstance(row, Mapping):
            raise ParameterError(
                "edits must be a DataFrame, a CSV file or a list of dicts, such as "
                f"[{{'action': 'drop', 'station': 'XX.S01'}}]; got {row!r:.80}."
            )
        try:
            if not all(map(_is_blank, row.values())):
                yield _plain(row.items())
        except ParameterError as error:
            raise ParameterError(f"In edit {number}, {error}") from None


def _plain(cells: Iterable[tuple[Any, Any]]) -> dict[str, Any]:
    """One edit, checked, with the usual spellings and without its blanks."""
    edit: dict[str, Any] = {}
    for key, cell in cells:
        if (heading := _COLUMNS.recognise(str(key))) is None:
            raise ParameterError(_unknown(str(key)))
        if _is_blank(cell) or (value := _value(*heading, cell)) is None:
            continue
        if heading.name in edit and heading.name != "note":
            raise ParameterError(f"the {heading.name} is given twice.")
        edit[heading.name] = value
    if ends := [edit.pop(end) for end in ("source", "receiver") if end in edit]:
        if len(ends) == 1 or "pair" in edit:
            raise ParameterError("give a pair, or both a source and a receiver, or a station.")
        edit["pair"] = "-".join(ends)
    if "action" not in edit and "cycles" not in edit:
        raise ParameterError("there is no action. Give 'drop', or 'shift' with its cycles.")
    if edit.setdefault("action", "shift") == "drop":
        if edit.pop("cycles", 0):
            raise ParameterError("a drop takes no cycles. Clear them, or make the action 'shift'.")
        if set(edit) <= {"action", "note"}:
            raise ParameterError("nothing limits the drop. Give a pair, a station or a band.")
    elif "cycles" not in edit:
        raise ParameterError("a shift needs cycles, such as 1 (slower) or -1 (faster).")
    elif edit.get("kind") == "group":
        raise ParameterError("only a phase velocity can be shifted by cycles.")
    if edit.get("min_period", 0) > edit.get("max_period", math.inf):
        raise ParameterError("the min_period is above the max_period. Swap them.")
    return {name: edit[name] for name in _COLUMNS.columns if name in edit}


def _value(name: str, units: str, cell: Any) -> Any:
    """A cell as the verb takes it; None if it sets no limit."""
    if name == "pair" and isinstance(cell, list | tuple) and "-" not in str(cell):
        cell = "-".join(map(str, cell))  # its two stations
    if pd.api.types.is_list_like(cell):
        raise ParameterError(f"the {name} must be one value; got {cell!r}. Give each an edit.")
    # A column of numbers with blanks in it holds the station 101 as 101.0.
    word = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()
    if name in _WORDS:
        if name != "action" and word.lower() in ("all", "both", "any", "*"):
            return None
        if found := meaning(word, _WORDS[name]):
            return found
        options = " or ".join(filter(None, _WORDS[name]))
        raise ParameterError(f"the {name} must be {options}, not {word!r}.")
    if _COLUMNS.columns[name].units is None:
        return word
    number = to_number(word if name == "cycles" else word.removesuffix("s").strip())
    if name == "cycles":
        if number is None or not number.is_integer():
            raise ParameterError(f"the cycles must be a whole number, not {word!r}.")
        return int(number)
    if (name, number) in (("min_period", 0), ("max_period", math.inf)):
        return None
    if number is None or not 0 < number < math.inf or squeeze(units or "s") not in UNITS["s"]:
        raise ParameterError(
            f"the {name} must be positive seconds, not {f'{word} {units}'.strip()!r}."
        )
    return number * UNITS["s"][squeeze(units or "s")]


def _is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell.strip().lower() in MISSING - {"na"}  # which may be a station
    return bool(pd.api.types.is_scalar(cell) and pd.isna(cell))


def _unknown(heading: str) -> str:
    """To pass over a misspelt limit would widen the edit."""
    close = difflib.get_close_matches(heading.lower(), _COLUMNS.columns, 1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return f"{heading!r} is no column of edits.{hint} They are {', '.join(_COLUMNS.columns)}."
