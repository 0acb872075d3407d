"""Earth models that other programs, or people, wrote."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from xseis.core import FileError, Source, XseisError, origin, warn

from ._batch import read_each, some
from ._location_models import is_nonlinloc, location_format
from ._model96 import is_model96, read_model96
from ._model_table import read_model_table
from ._paths import find_files
from ._text import read_text


class _Model(NamedTuple):
    path: Path
    model: xr.Dataset
    for_location: bool = False


@origin
def read_model(source: Source, *, columns: Sequence[str] | None = None) -> xr.Dataset:
    """Read a 1-D model from a table, or a model96, LOTOS, hypoDD, NonLinLoc or VELEST file.

    Parameters
    ----------
    source
        A path; or a glob, a folder or a list in which one file holds a model.
    columns
        The names of a table's columns if it has no header, such as
        `["thickness (m)", "vp", "vs", "density"]`; "_" passes over a column.

    Returns
    -------
    Layers, the last being the half-space, from model96 or a column of `thickness`, `top` or
    `bottom`; or a model that is linear between depths, from a column of `depth`. Units are km,
    km/s and g/cm³, converted from those that the file declares. A missing Vp or density is
    derived, and marked so in its `comment`. model96 also gives the quality factors `qp` and `qs`.
    The programs that locate earthquakes give layers if those are uniform and start at 0, and
    otherwise a model whose depths are below sea level.
    """

    def read(path: Path) -> _Model:
        text = read_text(path)
        if is_model96(text):
            return _Model(path, read_model96(text))
        program = location_format(text) if columns is None else None
        # The comments of a NonLinLoc file may pass for a table's header.
        if program is None or not is_nonlinloc(text):
            try:
                return _Model(path, read_model_table(text, columns))
            except XseisError:
                if program is None:
                    raise
        return _Model(path, program(text), for_location=True)

    found = read_each(find_files(source), read, "Earth models")
    models = [each for each in found if not each.for_location] or found
    if len(models) > 1:
        raise FileError(f"{some([each.path for each in models])} each hold a model. Name one.")
    if others := [each.path for each in found if each is not models[0]]:
        warn(f"Read {models[0].path}, and passed over the model in {some(others)}.")
    model = models[0].model
    del model.attrs["history"]  # it starts with this call, not with the constructor inside
    return model
