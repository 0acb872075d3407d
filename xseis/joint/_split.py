"""Data in two parts: one to make a model from, and one to test it on."""

import numpy as np
import pandas as pd
import xarray as xr

from xseis.core import (
    DISPERSION,
    PICKS,
    RECORDS,
    DataError,
    ParameterError,
    ProductError,
    check,
    recognise,
    station_points,
    verb,
)

_KINDS = (DISPERSION, PICKS, RECORDS)


@verb(*_KINDS)
def split(data: xr.Dataset, part: str, share: float = 0.2, seed: int = 0) -> xr.Dataset:
    """One of two parts of the data: whole pairs, single picks or whole records, drawn at random.

    What repeats stays together, as do a path and its reverse, so that no datum tests itself. The
    parts go by the data's labels, and not by their order.

    Parameters
    ----------
    part
        "fit", to make a model from, or "test", to `score` it on.
    share
        Of the "test" part.
    seed
        Both parts must be made with the same share and seed.

    Returns
    -------
    That selection of the data. Picks keep all their events and stations.

    Examples
    --------
    >>> import xarray as xr
    >>> velocity = ("pair", "wave", "period"), [[[3.0]]] * 10
    >>> curves = xr.Dataset({"phase_velocity": velocity}, {"wave": ["love"], "period": [5.0]})
    >>> [curves.seis.split(part).sizes["pair"] for part in ("fit", "test")]
    [8, 2]
    """
    check.choice("part", part, ("fit", "test"))
    if not check.positive("share", share) < 1:
        raise ParameterError(f"share must lie between 0 and 1, such as 0.2; got {share!r}.")
    dim, labels = _labels(data)
    group = labels.groupby(list(labels), dropna=False).ngroup().to_numpy()
    if (groups := group.max() + 1) < 2:
        raise DataError(f"split needs two or more different values of {dim}, and there is one.")
    tested = np.clip(round(share * groups), 1, groups - 1)
    in_test = np.random.default_rng(check.whole("seed", seed)).permutation(groups)[group] < tested
    return data.isel({dim: in_test == (part == "test")})


def _labels(data: xr.Dataset) -> tuple[str, pd.DataFrame]:
    """The dimension to divide, and what is the same for those along it that belong together."""
    kind = recognise(data, _KINDS, "split")
    if kind is DISPERSION and "pair" not in data.dims:
        raise ProductError("split needs curves for pairs of stations, and this is one curve.")
    if kind is DISPERSION:
        return "pair", _paths(data)
    dim, names = "pick", ["pick_event", "pick_station", "phase"]
    if kind is RECORDS:
        dim, names = "record", ["station", "event"]
    if all(name in data.variables for name in names):
        labels = pd.DataFrame({name: data[name].values.astype(str) for name in names})
        if kind is PICKS or (labels != "").all(axis=None):
            return dim, labels
    return dim, pd.DataFrame({dim: data[dim].values})


def _paths(curves: xr.Dataset) -> pd.DataFrame:
    ends = ("source", "receiver")
    if all(end in curves.coords for end in ends):
        codes = np.array([curves[end].values for end in ends]).astype(str)
    else:
        places = np.array([station_points(curves, "pair", f"{end}_")[:, 1:] for end in ends])
        if np.isnan(places).any():
            return pd.DataFrame({"pair": curves.pair.values})
        codes = places[..., 0] + 1j * places[..., 1]
    return pd.DataFrame(np.sort(np.unique(codes, return_inverse=True)[1].reshape(2, -1), axis=0).T)
