"""What has been done to a product in plain xarray since its last verb.

Each step of a history ends with a checksum of its result, which shows whether there was an edit.
To show that an edit was a mere selection, or that lazy values are still the same, takes the result
itself. That travels in the Dataset's `encoding`, which selections keep and files do not.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import xarray as xr

from ._checksum import LAZY, checksum, summaries
from ._selection import as_steps, likely_positions, ways_to_select

#: What can be said of a product that is not known to be its last verb's result, or a part of it.
EDITED, UNCHECKED = "edited", "unchecked"
#: A selection keeps the whole result alive, which is too dear above this many bytes.
_MOST_BYTES = 2**26
_KEY = "xseis_whole"
#: How dask's names begin where it has only cut an array or a file into chunks.
_ONLY_CHUNKED = ("xarray-", "open_dataset-")


@dataclass(frozen=True, eq=False)
class _Whole:
    """A product as it was when its `summaries` were taken."""

    dataset: xr.Dataset
    summaries: dict[Hashable, tuple[Any, int | str]]
    checksum: str
    #: Whether a verb made it. The lazy values of a file may have been edited before it was saved.
    from_verb: bool

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # a pickled selection need not carry the rest

    def __repr__(self) -> str:
        return "<the product before any selection>"


def remember(product: xr.Dataset, *, from_verb: bool = False, any_size: bool = False) -> str:
    """Leave a note on a product by which selections from it can be told. Returns its checksum."""
    product.encoding = {key: value for key, value in product.encoding.items() if key != _KEY}
    found = summaries(product)
    whole = _Whole(product.copy(), found, checksum(product, found), from_verb)
    if any_size or is_worth_remembering(product):
        product.encoding[_KEY] = whole
    return whole.checksum


def is_lazy(dataset: xr.Dataset) -> bool:
    return any(variable.chunks is not None for variable in dataset.variables.values())


def is_worth_remembering(product: xr.Dataset) -> bool:
    held = sum(each.nbytes for each in product.variables.values() if each.chunks is None)
    return held <= _MOST_BYTES


def changes_since(recorded: Any, dataset: xr.Dataset) -> dict[str, Any]:
    """How a Dataset departs from the result that had this checksum. Nothing lazy is computed.

    Returns
    -------
    Nothing, if it does not. Otherwise a `selection` as steps, or a `state`, or both.
    """
    found = summaries(dataset)
    own = checksum(dataset, found)
    if own == recorded and LAZY not in own:
        return {}
    whole = dataset.encoding.get(_KEY)
    if isinstance(whole, _Whole) and _may_equal(whole.checksum, recorded):
        certain = whole.checksum == recorded and (whole.from_verb or LAZY not in recorded)
        doubt = {} if certain else {"state": UNCHECKED}
        if found == whole.summaries:
            return doubt
        if (steps := _selection(whole, dataset, found)) is not None:
            return ({"selection": steps} if steps else {}) | doubt
    names = [name for _, name in found.values() if isinstance(name, str)]
    if _may_equal(own, recorded) and all(name.startswith(_ONLY_CHUNKED) for name in names):
        return {"state": UNCHECKED}
    return {"state": EDITED}


def eager_checksum(dataset: xr.Dataset) -> str | None:
    """The checksum of every value, unless some are lazy."""
    return None if is_lazy(dataset) else checksum(dataset, summaries(dataset))


def _may_equal(own: str, recorded: Any) -> bool:
    ours, theirs = own.split("."), str(recorded).split(".")
    return len(ours) == len(theirs) and all(
        a == b or LAZY in (a, b) for a, b in zip(ours, theirs, strict=True)
    )


def _selection(whole: _Whole, part: xr.Dataset, found: Any) -> list[dict[str, Any]] | None:
    """The steps that cut `part` from the whole, if they give every one of its values."""
    try:
        positions = likely_positions(whole.dataset, part)
    except (TypeError, ValueError):  # labels of another type
        return None
    # The two may share memory, so an edit in place would show in both.
    if positions is None or summaries(whole.dataset) != whole.summaries:
        return None
    lazy = {name: each.dims for name, each in part.variables.items() if each.chunks is not None}
    for cut in ways_to_select(whole.dataset, positions):
        turned = {
            name: cut.variables[name].transpose(*dims)
            for name, dims in lazy.items()
            if dims != cut[name].dims and set(dims) == set(cut[name].dims)
        }
        if summaries(cut.assign(turned)) == found:
            return as_steps(whole.dataset, positions)
    return None
