"""What a recipe may name, and what is known of each verb before it runs."""

import difflib
import functools
import inspect
import os
import re
import types
import typing
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from xseis import core
from xseis.core import FILE_PARAMETERS, Product

SELECTIONS = ("sel", "isel")
#: TOML has no null.
NONE = "none"
#: The parameter that names a folder for partial results, which has no bearing on the result.
CHECKPOINT = "checkpoint"
#: A verb that turns one of these into another kind is named in that kind's `made_by`.
_KEPT = {core.WINDOWS, core.CORRELATIONS, core.AUTOCORRELATIONS, core.MAPS, core.PICKS}
_WORDS = {
    bool: "true or false",
    float: "a number",
    str: "text in quotes",
    list: "a list",
    dict: "a table",
    xr.Dataset: 'a product, as "@name"',
    xr.DataArray: 'a product\'s variable, as "@name.variable"',
}


@dataclass(frozen=True)
class Parameter:
    """One of a verb's parameters. `takes` holds the kinds of value that its annotation allows."""

    default: Any
    takes: frozenset[Any]
    is_path: bool

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty

    @property
    def reads_none(self) -> bool:
        """Whether the word "none" stands for None here, and not for itself."""
        is_word = str in self.takes and not (self.is_path or float in self.takes)
        return types.NoneType in self.takes and not (is_word and self.default is None)

    def allows(self, kind: type) -> bool:
        return Any in self.takes or (float if kind is int else kind) in self.takes

    def __str__(self) -> str:
        return " or ".join(words for kind, words in _WORDS.items() if kind in self.takes)


@dataclass(frozen=True)
class Verb:
    """A public function. One that `writes` files passes its product on as it came."""

    name: str
    function: Callable[..., Any]
    parameters: dict[str, Parameter]
    #: The products that it takes, or None if it does not say. A reader takes none.
    accepts: tuple[Product, ...] | None
    writes: bool
    #: Whether it takes further parameters of any name.
    open_ended: bool

    @property
    def starts(self) -> bool:
        return self.accepts == ()

    @property
    def reads_labels(self) -> bool:
        """Whether a DataArray may mean more to it than a list of the same values."""
        return "DataArray" in (self.function.__doc__ or "")

    def can_take(self, kind: Product) -> bool:
        return self.accepts is None or any(each in self.accepts for each in (kind, *kind.holds))

    def gives(self, given: frozenset[Product]) -> frozenset[Product]:
        """The kinds that its result may be, for input of these kinds. Empty means unknown."""
        if self.writes:
            return given
        made = {kind for kind in core.PRODUCTS if re.search(rf"\.{self.name}\b", kind.made_by)}
        if core.DISPERSION in made and core.MODEL in (self.accepts or ()):
            made.add(core.MAPS)  # a curve under every node
        return frozenset(made) or (given if given <= _KEPT else frozenset())


@functools.cache
def verbs() -> dict[str, Verb]:
    """The public functions that make or write products, by name. A recipe can call nothing else."""
    import xseis

    found = {}
    for name in xseis.__all__:
        function = getattr(xseis, name)
        if inspect.isfunction(function) and not function.__module__.startswith("xseis.recipe"):
            found[name] = _describe(name, function)
    found["datasets.load"] = _describe("datasets.load", xseis.datasets.load)
    return found


def nearest(word: Any, options: Iterable[str], *, listed: bool = True) -> str:
    """A sentence that offers the closest of some names, or else lists them."""
    names = {name.lower(): name for name in options}
    if close := difflib.get_close_matches(str(word).lower(), names, n=1, cutoff=0.6 * listed):
        return f" Did you mean {names[close[0]]!r}?"
    return f" Choose from {', '.join(names.values())}." if names else ""


def _describe(name: str, function: Callable[..., Any]) -> Verb:
    signature = inspect.signature(function)
    given = list(signature.parameters.values())
    takes_product = bool(given) and given[0].annotation in (xr.Dataset, "xr.Dataset")
    parameters = {}
    for each in given[takes_product:]:
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            takes = frozenset(_kinds(each.annotation))
            is_path = os.PathLike in takes or (not takes_product and each.name in FILE_PARAMETERS)
            parameters[each.name] = Parameter(each.default, takes, is_path)
    if name in ("plot", "to_stream"):  # a recipe has no axes to give, and needs a file
        parameters.pop("ax", None)
        parameters["path"] = Parameter(inspect.Parameter.empty, frozenset([str]), True)
    return Verb(
        name,
        function,
        parameters,
        accepts=getattr(function, "accepts", None) if takes_product else (),
        writes=takes_product and signature.return_annotation not in (xr.Dataset, "xr.Dataset"),
        open_ended=any(each.kind is each.VAR_KEYWORD for each in given),
    )


def _kinds(annotation: Any) -> set[Any]:
    """The types of TOML value and of product that an annotation admits."""
    kind = typing.get_origin(annotation) or annotation
    if kind in (typing.Union, types.UnionType):
        return {each for member in typing.get_args(annotation) for each in _kinds(member)}
    if kind in (int, float, complex):
        return {float}
    if kind in (bool, str, xr.Dataset, xr.DataArray, os.PathLike, types.NoneType):
        return {kind}
    if kind in (Any, inspect.Parameter.empty) or not isinstance(kind, type):
        return {Any, types.NoneType}
    if issubclass(kind, Mapping):
        return {dict}
    if kind is bytes:
        return set()
    return {list} if hasattr(kind, "__iter__") or hasattr(kind, "__array__") else set()
