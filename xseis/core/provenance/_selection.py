"""Plain selections as a recipe's steps: applying one, and finding the one that was made."""

import itertools
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._types import Array

#: The most labels that are listed, and the most that are listed where a range would do.
MOST_VALUES, _FEW = 2000, 8
#: The most dimensions whose selections are tried in every order.
_MOST_ORDERED = 3

#: For each dimension that was cut, a position or an array of them.
Positions = dict[Hashable, Any]


def select(dataset: xr.Dataset, verb: str, parameters: Mapping[str, Any]) -> xr.Dataset:
    """`sel` or `isel`, where a table of start, stop and step is a slice."""
    indexers: dict[str, Any] = {
        name: slice(*map(value.get, ("start", "stop", "step")))
        if isinstance(value, dict)
        else value
        for name, value in parameters.items()
    }
    if verb == "isel":
        return dataset.isel(indexers)
    method, tolerance = indexers.pop("method", None), indexers.pop("tolerance", None)
    ranges = {name: value for name, value in indexers.items() if isinstance(value, slice)}
    labels = {name: value for name, value in indexers.items() if name not in ranges}
    if ranges:  # xarray refuses a method beside a slice
        dataset = dataset.sel(ranges)
    return dataset.sel(labels, method=method, tolerance=tolerance) if labels else dataset


def likely_positions(whole: xr.Dataset, part: xr.Dataset) -> Positions | None:
    """Where the labels of `part` lie in `whole`. Its values have yet to be compared."""
    if set(whole.variables) != set(part.variables) or not set(part.dims) <= set(whole.dims):
        return None
    positions: Positions = {}
    for dim, size in whole.sizes.items():
        if (found := _find(whole, part, dim)) is None:
            if part.sizes.get(dim) != size:
                return None
        elif not found.size or (found < 0).any():
            return None
        elif dim not in part.dims:
            positions[dim] = int(found[0])
        elif not np.array_equal(found, np.arange(size)):
            positions[dim] = found
    return positions


def ways_to_select(whole: xr.Dataset, positions: Positions) -> Iterator[xr.Dataset]:
    """One selection, made in each usual way, since dask names an array after how it was made."""
    forms = [[at] if (run := _as_slice(at)) is None else [run, at] for at in positions.values()]
    yield whole.isel({dim: form[0] for dim, form in zip(positions, forms, strict=True)})
    lazy = any(variable.chunks is not None for variable in whole.variables.values())
    if not lazy or len(positions) > _MOST_ORDERED:
        return
    for form in itertools.product(*forms):
        indexers = dict(zip(positions, form, strict=True))
        yield whole.isel(indexers)
        for order in itertools.permutations(indexers) if len(indexers) > 1 else ():
            part = whole
            for dim in order:
                part = part.isel({dim: indexers[dim]})
            yield part


def as_steps(whole: xr.Dataset, positions: Positions) -> list[dict[str, Any]] | None:
    """Steps that make a selection, by label where that is clear. None if it is too long to list."""
    steps: dict[str, dict[str, Any]] = {"sel": {}, "isel": {}}
    for dim, at in positions.items():
        index, run = whole.indexes.get(dim), _as_slice(at) if np.size(at) > _FEW else None
        if run is None and np.size(at) > MOST_VALUES:
            return None
        if index is None or not index.is_unique or index.hasnans or index.dtype.kind == "m":
            labels = None
        else:
            labels = np.asarray(index.values)[at]
            labels = np.datetime_as_string(labels) if index.dtype.kind == "M" else labels
            labels = np.asarray(labels).tolist()
        if run is None:
            verb, value = ("isel", np.asarray(at).tolist()) if labels is None else ("sel", labels)
        elif labels and index is not None and index.is_monotonic_increasing and not run.step:
            verb, value = "sel", {"start": labels[0], "stop": labels[-1]}
        else:
            ends = {"start": run.start, "stop": run.stop, "step": run.step}
            verb, value = "isel", {key: end for key, end in ends.items() if end is not None}
        steps[verb][str(dim)] = value
    return [{"verb": verb, "parameters": given} for verb, given in steps.items() if given]


def _find(whole: xr.Dataset, part: xr.Dataset, dim: Hashable) -> Array | None:
    """Positions by label or, where there are none, by the variables along that dimension."""
    if (index := whole.indexes.get(dim)) is not None and index.is_unique:
        return np.asarray(index.get_indexer(np.ravel(part[dim].values)))
    names = [
        name
        for name, variable in whole.variables.items()
        if variable.dims == (dim,) and variable.chunks is None and part[name].chunks is None
    ]
    if not names or any(part[name].dims not in ((), (dim,)) for name in names):
        return None

    def rows(dataset: xr.Dataset) -> Iterator[str]:
        return map(str, zip(*(np.ravel(dataset[n].values).tolist() for n in names), strict=False))

    if (own := list(rows(part))) == (every := list(rows(whole))):
        return np.arange(len(own))
    places = {row: place for place, row in enumerate(every)}
    return np.array([places.get(row, -1) for row in own], int)


def _as_slice(at: Any) -> slice | None:
    if not np.ndim(at):
        return None
    step = int(at[1] - at[0]) if len(at) > 1 else 1
    if not step or np.any(np.diff(at) != step):
        return None
    stop = int(at[-1] + np.sign(step))
    return slice(int(at[0]), None if stop < 0 else stop, None if step == 1 else step)
