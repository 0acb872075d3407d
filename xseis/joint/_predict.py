"""Any kind of data, as a model gives them."""

import xarray as xr

from xseis.core import (
    DISPERSION,
    MAPS,
    PICKS,
    RECORDS,
    Product,
    ProductError,
    conform,
    recognise,
    verb,
)
from xseis.earth import MODELS
from xseis.earthquakes import predicted_picks
from xseis.teleseismic import predicted_functions

from ._surface_waves import PREDICTORS, predicted_dispersion

DATA = (DISPERSION, MAPS, PICKS, RECORDS)


@verb(*PREDICTORS, whole=True)
def predict(model: xr.Dataset, like: xr.Dataset, *, spherical: bool = False) -> xr.Dataset:
    """The data that this Earth gives, at the stations, periods and times of other data.

    Parameters
    ----------
    model
        Layers, a profile or a volume. Maps, or one curve, predict dispersion only, and only at
        their own periods. A gap takes the nearest value at its depth or period, and a warning says
        how many data crossed one.
    like
        Dispersion of pairs, which follows bent rays; one curve; maps; picks; or receiver functions,
        which are those of the flat layers under each station. Where the model holds an event or a
        station's correction, as a tomography does, that is used.
    spherical
        Whether surface waves travel on a sphere, as in `predict_dispersion`.

    Returns
    -------
    `like` with the predicted values. What the model cannot predict, such as the data of a station
    beyond it, is NaN. Travel times still count from the origin times of `like`.

    Examples
    --------
    >>> import xseis
    >>> crust = xseis.layers([30], vp=[6.0, 8.0], vs=[3.5, 4.5])
    >>> curve = crust.seis.predict_dispersion([10, 20], "love", "phase")
    >>> thinner = crust.assign(thickness=crust.thickness / 2)
    >>> thinner.seis.predict(curve).phase_velocity.values.round(2)
    array([[3.87, 4.25]])
    """
    kind, data = data_for(model, like, "predict")
    if kind is PICKS:
        found = predicted_picks(model, data, "predict")
    elif kind is RECORDS:
        found = predicted_functions(model, data, "predict")
    else:
        found = predicted_dispersion(model, data, spherical, "predict")
    return found.squeeze([dim for dim in found.dims if dim not in like.dims]).drop_attrs(deep=False)


def data_for(model: xr.Dataset, data: xr.Dataset, user: str) -> tuple[Product, xr.Dataset]:
    """The kind of some data that a model can predict, and those data conformed."""
    kind = recognise(data, DATA, f"The second argument of {user}")
    if kind in (PICKS, RECORDS) and recognise(model, PREDICTORS, user) not in MODELS:
        raise ProductError(
            f"Maps and curves predict dispersion only, and not {kind.name}. Make an Earth of them "
            "with .seis.invert_vs()."
        )
    return kind, conform(data, (kind,), user)
