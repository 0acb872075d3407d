"""`xseis info`: what a file holds and how it was made, without reading its large arrays."""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import xseis
from xseis.core import UNCHECKED, ProductError, changes, check, identify, read_history
from xseis.recipe import Replay

#: Bytes up to which a file is read whole, to compare it with its checksum.
_SMALL = 2**25
_LONGEST_VALUE = 70


def show_info(path: Path, *, as_recipe: bool) -> None:
    with xseis.load(path, lazy=True) as lazy:
        dataset = lazy.compute() if lazy.nbytes <= _SMALL else lazy
        if as_recipe:  # worth reading every value for, unless they may not fit in memory
            whole = dataset if "waveform" in dataset else dataset.compute()
            print(xseis.recipe(whole), end="")
            return
        kind = identify(dataset)
        size = _size(path.expanduser().stat().st_size)
        lines = [f"{path}: {kind.name if kind else 'no product of xseis'}, {size}"]
        sections = {
            "Dimensions": _columns(_dimensions(dataset)),
            "Variables": _columns(_variables(dataset)),
            "Status": _columns(_statuses(dataset)),
            "Attributes": _columns(
                (str(k), str(v)) for k, v in dataset.attrs.items() if k != "history"
            ),
            "History": list(_history(read_history(dataset))),
            "Recipe": _verdict(dataset, path) if kind else [],
        }
    for heading, rows in sections.items():
        lines += ["", heading, *(f"  {row}" for row in rows)] if rows else []
    # A file's text may hold a terminal's control codes.
    print("\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines))


def _dimensions(dataset: xr.Dataset) -> Iterator[tuple[str, ...]]:
    for dim, size in dataset.sizes.items():
        labels = dataset[dim].values if dim in dataset.coords else np.array([])
        if labels.dtype.kind in "OU" or labels.size <= 1:
            span = check.listing(map(_label, labels))
        else:
            span = f"{_label(labels[0])} to {_label(labels[-1])}"
        yield str(dim), f"{size:,}", f"{span} {_units(dataset[dim])}"
    for name, coordinate in dataset.coords.items():
        if not coordinate.dims:
            yield str(name), "", f"{_label(coordinate.values[()])} {_units(coordinate)}"


def _variables(dataset: xr.Dataset) -> Iterator[tuple[str, ...]]:
    for name, variable in dataset.data_vars.items():
        dims = ", ".join(map(str, variable.dims))
        shape = f"({dims})" if dims else f"= {_label(variable.values[()])}"
        yield str(name), shape, _units(variable), str(variable.attrs.get("long_name", ""))


def _statuses(dataset: xr.Dataset) -> Iterator[tuple[str, ...]]:
    for name, variable in dataset.variables.items():
        if str(name).endswith("status") and "flag_meanings" in variable.attrs:
            numbers = np.ravel(variable.attrs.get("flag_values", [])).tolist()
            meanings = dict(zip(numbers, variable.attrs["flag_meanings"].split(), strict=False))
            counts: Counter[str] = Counter()
            values, found = np.unique(variable.values, return_counts=True)
            for value, count in zip(values.tolist(), found.tolist(), strict=True):
                counts[meanings.get(value, "masked" if value != value else str(value))] += count
            yield str(name), ", ".join(f"{count:,} {word}" for word, count in counts.most_common())


def _history(steps: list[Any]) -> Iterator[str]:
    for number, step in enumerate(steps, 1):
        try:
            yield from _step(number, step)
        except (AttributeError, KeyError, TypeError):  # another program's
            yield f"{number}. {step.get('note', step)}"


def _step(number: int, step: dict[str, Any]) -> list[str]:
    changed = step.get("input", {})
    lines = [f"   {_call(each)}" for each in changed.get("selection", [])]
    if changed.get("state", UNCHECKED) != UNCHECKED:
        lines.append("   (edited in plain xarray)")
    folder = f" in {step['folder']}" if "folder" in step else ""
    lines.append(f"{number}. {_call(step)}{folder}  [xseis {step['version']}]")
    return lines + [f"   {_call(each)}" for each in step.get("then", [])]


def _call(step: dict[str, Any]) -> str:
    given = [f"{k}={_value(v)}" for k, v in step["parameters"].items() if v is not None]
    return f"{step['verb']}({', '.join(given)})"


def _value(value: Any) -> str:
    if isinstance(value, dict) and "in_memory" in value:
        verbs = [str(step.get("verb", "?")) for step in value.get("history", [])]
        return f"<{' > '.join(verbs) or str(value['in_memory']) + ' in memory'}>"
    text = json.dumps(value, ensure_ascii=False)
    if isinstance(value, list) and len(value) > 2 and len(text) > _LONGEST_VALUE:
        return f"[{_value(value[0])}, ... {_value(value[-1])}] ({len(value):,} values)"
    return text


def _verdict(dataset: xr.Dataset, path: Path) -> list[str]:
    changed = changes(dataset)
    unread = changed.get("state") == UNCHECKED and bool(dataset.chunks)
    try:
        doubts = Replay(read_history(dataset), {} if unread else changed).doubts
    except ProductError as error:
        return [str(error)]
    if unread:
        doubts.append("The values were not read, so an edit since the last step would not show.")
    return [f"xseis info --recipe {path}", *doubts]


def _columns(rows: Any) -> list[str]:
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _label(value: Any) -> str:
    if isinstance(value, np.datetime64):
        return str(value.astype("datetime64[s]"))
    return f"{value:.6g}" if isinstance(value, float | np.floating) else str(value)


def _units(variable: xr.DataArray) -> str:
    units = str(variable.attrs.get("units", ""))
    return "" if units == "1" else units


def _size(count: int) -> str:
    power = min((len(str(count)) - 1) // 3, 4)
    return f"{count / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB')[power]}"
