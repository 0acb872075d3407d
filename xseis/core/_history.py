"""A product's history: one JSON attribute that lists the calls that made it."""

import datetime
import json
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ._version import __version__

_ARRAYS = (np.ndarray, np.generic, xr.DataArray, pd.Index, pd.Series)
_MOST_VALUES = 2000


def read_history(dataset: xr.Dataset) -> list[dict[str, Any]]:
    """The steps so far. Text that another program wrote there is kept as a note."""
    text = str(dataset.attrs.get("history", "[]"))
    try:
        steps = json.loads(text)
    except json.JSONDecodeError:
        steps = None
    if isinstance(steps, list) and all(isinstance(step, dict) for step in steps):
        return steps
    return [{"note": text}]


def extended_history(before: xr.Dataset | None, verb: str, parameters: Mapping[str, Any]) -> str:
    """The history of `before` with one more step."""
    step = {"verb": verb, "parameters": _plain(parameters), "version": __version__}
    return json.dumps([*([] if before is None else read_history(before)), step])


def _plain(value: Any) -> Any:
    """A value as JSON. What cannot be written out is named as an object in memory."""
    if isinstance(value, xr.Dataset):
        return {"in_memory": "Dataset", "history": read_history(value)}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.timedelta64 | datetime.timedelta):
        return float(np.timedelta64(value) / np.timedelta64(1, "s"))
    if isinstance(value, np.datetime64) or hasattr(value, "isoformat"):
        return str(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, _ARRAYS) and np.size(value) <= _MOST_VALUES:
        return _plain(np.asarray(value).tolist())
    if isinstance(value, list | tuple | range | set):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return {"in_memory": type(value).__name__}
