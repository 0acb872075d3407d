"""A product's history: one JSON attribute that lists the calls that made it.

Beside `verb`, `parameters` and `version`, a step may have:

result
    The checksum of what it gave.
input
    How its input departed from the previous step's result; see `changes_since`.
file
    The `path` and `checksum` of its input, if that came from a file whose own history cannot be
    replayed. A recipe then begins by loading it.
labelled
    The parameters that were DataArrays, and are recorded without their labels.
folder
    The working folder, if it read a relative path.
inputs
    For each parameter that named files, their checksum.
then
    Selections that a recipe made of its result before saving it. `result` is of what was saved.
"""

import datetime
import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._version import __version__
from ._edits import EDITED, changes_since, eager_checksum, remember
from ._inputs import files_checksum
from ._selection import MOST_VALUES

_ARRAYS = (np.ndarray, np.generic, xr.DataArray, pd.Index, pd.Series)
#: The parameters by which readers are given files.
FILE_PARAMETERS = ("source", "inventory", "stations", "events", "catalog")
#: The names of the readers and constructors, with which a whole history begins.
ORIGINS = frozenset(
    {"layers", "profile", "named_model", "perturbations", "open_waveforms", "open_events"}
    | {"read_correlations", "read_dispersion", "read_model", "read_picks"}
    | {"read_receiver_functions", "datasets.load"}
)


def read_history(dataset: xr.Dataset) -> list[dict[str, Any]]:
    """The steps so far. Text that another program wrote there is kept as a note."""
    text = str(dataset.attrs.get("history", "[]"))
    try:
        steps = json.loads(text)
    except (ValueError, RecursionError):
        steps = None
    if isinstance(steps, list) and all(isinstance(step, dict) for step in steps):
        return steps
    return [{"note": text}]


def changes(dataset: xr.Dataset) -> dict[str, Any]:
    """How a Dataset departs from its last step's result, if that step has a checksum."""
    steps = read_history(dataset)
    return changes_since(steps[-1]["result"], dataset) if steps and "result" in steps[-1] else {}


def new_step(verb: str, parameters: Mapping[str, Any], given: xr.Dataset | None) -> dict[str, Any]:
    """The record of a call on `given`, or of a reader's or constructor's call if that is None."""
    plain = _plain(parameters)
    step = {"verb": verb, "parameters": plain, "version": __version__}
    if given is not None:
        step |= _provenance(given)
    if labelled := [name for name, value in parameters.items() if _is_labelled(value)]:
        step["labelled"] = labelled
    if given is None and any(_is_relative(plain.get(name)) for name in FILE_PARAMETERS):
        step["folder"] = str(Path.cwd())
    files = [name for name in FILE_PARAMETERS if given is None and plain.get(name)]
    checksums = {
        name: files_checksum(plain[name]) for name in files if type(plain[name]) is not dict
    }
    if inputs := {name: checksum for name, checksum in checksums.items() if checksum}:
        step["inputs"] = inputs
    return step


def record(result: xr.Dataset, earlier: list[dict[str, Any]], step: Mapping[str, Any]) -> None:
    """Give a fresh result its history."""
    step = {**step, "result": remember(result, from_verb=True)}
    result.attrs["history"] = json.dumps([*earlier, step])


def with_selection_recorded(dataset: xr.Dataset) -> xr.Dataset:
    """A copy whose last step includes the selection made since, so that a file can be replayed."""
    if set(changed := changes(dataset)) != {"selection"}:
        return dataset
    *earlier, last = read_history(dataset)
    dataset = dataset.copy()
    record(dataset, earlier, last | {"then": last.get("then", []) + changed["selection"]})
    return dataset


def _provenance(given: xr.Dataset) -> dict[str, Any]:
    """What must be added to a Dataset's history to account for it: `input` and `file`."""
    found = {"input": changed} if (changed := changes(given)) else {}
    path = given.encoding.get("source")  # where xarray opened it
    unaccounted = isinstance(path, str) and not _is_whole(found | {"history": read_history(given)})
    if unaccounted and (checksum := eager_checksum(given)):
        found["file"] = {"path": path, "checksum": checksum}
    return found


def _is_whole(record: Any) -> bool:
    """Whether a recorded Dataset, or other value, leads back to files and plain values alone."""
    if not isinstance(record, dict) or "file" in record:
        return True
    if not isinstance(record.get("history"), list):
        return "in_memory" not in record
    if _was_edited(record):
        return False
    for step in reversed(record["history"]):
        parameters = step.get("parameters") if isinstance(step, dict) else None
        if not isinstance(parameters, dict) or not all(map(_is_whole, parameters.values())):
            return False
        if "file" in step or str(step.get("verb")) in ORIGINS:
            return True
        if _was_edited(step):
            return False
    return False


def _was_edited(record: dict[str, Any]) -> bool:
    return record.get("input") == {"state": EDITED}


def _is_labelled(value: Any) -> bool:
    """An axis, such as `maps.period`, has no labels but its own values."""
    return isinstance(value, xr.DataArray) and value.dims not in ((), (value.name,))


def _is_relative(path: Any) -> bool:
    if isinstance(path, list):
        return any(map(_is_relative, path))
    return isinstance(path, str) and not Path(path).is_absolute()


def _plain(value: Any) -> Any:
    """A value as JSON. What cannot be written out is named as an object in memory."""
    if isinstance(value, xr.Dataset):
        return {"in_memory": "Dataset", "history": read_history(value), **_provenance(value)}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.timedelta64 | datetime.timedelta):
        return float(np.timedelta64(value) / np.timedelta64(1, "s"))
    if isinstance(value, np.datetime64) or hasattr(value, "isoformat"):
        return str(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, _ARRAYS) and np.size(value) <= MOST_VALUES:
        array = np.asarray(value)
        if array.dtype.kind in "mM":  # tolist would give bare nanoseconds
            return _plain(list(array) if array.ndim else array[()])
        return _plain(array.tolist())
    if isinstance(value, set | frozenset):
        return sorted(map(_plain, value), key=str)
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return {"in_memory": type(value).__name__}
