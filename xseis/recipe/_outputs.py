"""Writing a recipe's products and figures."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from xseis.core import ParameterError, Product, with_selection_recorded
from xseis.io import choose_format, periods_file, replacing, write_miniseed
from xseis.plot import FIGURES

from ._verbs import Verb, nearest

_FIGURE_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".eps")
_DPI = 150
_USUAL_SUFFIXES = {"save": ".nc", "plot": ".png", "to_stream": ".mseed"}


def with_suffix(verb: str, name: str) -> str:
    """A file's name, with the usual ending if it has none.

    >>> with_suffix("plot", "vs_3.5"), with_suffix("save", "vs.nc")
    ('vs_3.5.png', 'vs.nc')
    """
    has_suffix = Path(name).suffix[1:2].isalpha()
    return name if has_suffix else name + _USUAL_SUFFIXES.get(verb, "")


def check_figure(arguments: Mapping[str, Any], kinds: frozenset[Product]) -> None:
    """Refuse a format that cannot be written, or an option that no such figure has."""
    if "path" in arguments and arguments["path"].suffix.lower() not in _FIGURE_FORMATS:
        raise ParameterError(
            f"a figure's name must end in {', '.join(_FIGURE_FORMATS)}; "
            f"got {arguments['path'].name!r}."
        )
    figures = [draw for kind, draw in FIGURES.items() if kind in kinds or not kinds]
    options = {name for draw in figures for name in list(inspect.signature(draw).parameters)[2:]}
    known = ["path", *sorted(options)]
    if unknown := [name for name in arguments if name not in known]:
        raise ParameterError(
            f"its figure has no option {unknown[0]!r}.{nearest(unknown[0], known)}"
        )


def check_format(verb: Verb, arguments: Mapping[str, Any]) -> None:
    """Refuse a file's name or a format that a writer does not know."""
    if (suffixes := getattr(verb.function, "suffixes", None)) and "path" in arguments:
        choose_format(arguments["path"].name, arguments.get("format"), suffixes)


def write(verb: Verb, product: xr.Dataset, arguments: Mapping[str, Any]) -> list[Path]:
    """Call a verb that writes, and return the files."""
    if verb.name == "plot":
        return [_draw(verb, product, **arguments)]
    if verb.name == "to_stream":
        return [write_miniseed(verb.function(product), **arguments)]
    written = verb.function(with_selection_recorded(product), **arguments)
    if verb.name == "write_dispersion" and periods_file(written).exists():
        return [written, periods_file(written)]
    return [Path(each) for each in (written if isinstance(written, list) else [written])]


def _draw(verb: Verb, product: xr.Dataset, path: Path, **options: Any) -> Path:
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")  # not pyplot's, so no window opens
    verb.function(product, figure.add_subplot(), **options)
    with replacing(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=_DPI, bbox_inches="tight")
    return path
