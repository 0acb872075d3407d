"""A sample set as a product."""

import glob
import inspect
from pathlib import Path
from typing import Any

import xarray as xr

from xseis.core import FILE_PARAMETERS, ParameterError, check, new_step, record

from ._catalogue import describe, parts
from ._fetch import fetch
from ._readers import OWN, PUBLIC


def load(name: str, part: str | None = None, **options: Any) -> xr.Dataset:
    """One part of a sample set as a product, fetched first if the cache lacks it.

    Parameters
    ----------
    name
        One of `names()`.
    part
        One of `describe(name).parts`; by default the first, which is the set's data. The others
        are mostly the authors' own results.
    **options
        Passed to the part's reader, such as `window="4h"` to `open_waveforms`.

    Returns
    -------
    The product, with the attributes `sample`, `credit`, `licence` and `url`, which verbs pass on.
    Its history names the reader and the files in the cache, so `.seis.recipe()` replays it. A part
    in a format that no public reader knows names this call instead.

    Raises
    ------
    FileError
        If a file cannot be had; see `fetch`.
    """
    sample = describe(name)
    part = next(iter(sample.parts)) if part is None else part
    declared = parts(name)[check.choice(f"The part of {name}", part, sample.parts)]
    reader = (PUBLIC | OWN)[declared["reader"]]
    is_public = declared["reader"] in PUBLIC
    _check_options(f"The {part} of {name}", options, reader if is_public else None)

    folder = fetch(name)
    arguments = {
        key: _within(folder, value) if key in FILE_PARAMETERS else value
        for key, value in declared.items()
        if key not in ("description", "reader")
    }
    product = reader(**arguments | options)
    if not is_public:
        record(product, [], new_step("datasets.load", {"name": name, "part": part}, None))
    product.attrs.update(
        sample=f"{name}/{part}", credit=sample.credit, licence=sample.licence, url=sample.url
    )
    return product


def _check_options(subject: str, options: dict[str, Any], reader: Any) -> None:
    """Before anything is downloaded. Other files in place of the set's would keep its credit."""
    if options and reader is None:
        raise ParameterError(f"{subject} takes no options; got {', '.join(options)}.")
    for key in options:
        known = [each for each in inspect.signature(reader).parameters if each != "source"]
        check.choice(f"{subject} is read by {reader.__name__}, so an option", key, known)


def _within(folder: Path, path: str | list[str]) -> Any:
    if isinstance(path, list):
        return [_within(folder, each) for each in path]
    return (Path(glob.escape(str(folder))) if "*" in path else folder) / path
