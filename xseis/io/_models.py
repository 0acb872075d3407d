"""Earth models that other programs, or people, wrote."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from xseis.core import FileError, Source, origin

from ._batch import read_each, some
from ._model96 import is_model96, read_model96
from ._model_table import read_model_table
from ._paths import find_files
from ._text import read_text


@origin
def read_model(source: Source, *, columns: Sequence[str] | None = None) -> xr.Dataset:
    """Read a 1-D Earth model from a model96 file or a table.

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
    """

    def read(path: Path) -> tuple[Path, xr.Dataset]:
        text = read_text(path)
        return path, read_model96(text) if is_model96(text) else read_model_table(text, columns)

    models = read_each(find_files(source), read, "Earth models")
    if len(models) > 1:
        raise FileError(f"{some([path for path, _ in models])} each hold a model. Name one.")
    _, model = models[0]
    del model.attrs["history"]  # it starts with this call, not with the constructor inside
    return model
