"""Published 1-D models of northwest Turkey."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from xseis.core import SEA_LEVEL, check, origin, with_datum

from ._build import layers, profile

_ACAREL = "Acarel, Bulut & Bohnhoff (2014), Bull. Seismol. Soc. Am. 104, 1954"
_BULUT_VP = (3.5, 5.6, 5.8, 6.05, 6.3, 6.8, 8.05)


@dataclass(frozen=True)
class _Published:
    title: str
    reference: str
    build: Callable[[], xr.Dataset]
    #: What a variable's numbers are, where the reference does not print them.
    comments: Mapping[str, str] = field(default_factory=dict)


def _karahan() -> xr.Dataset:
    return layers(
        thickness=np.diff([0, 2, 14, 26, 40]),
        vp=[3.6, 5.9, 6.5, 7.0, 8.055],
        vs=[1.967, 3.225, 3.552, 3.691, 4.347],
        density=[2.376, 2.814, 2.955, 2.975, 3.326],
    )


def _bulut() -> xr.Dataset:
    return layers(np.diff([0, 0.5, 5, 9, 14, 18, 30]), _BULUT_VP, np.divide(_BULUT_VP, 1.73))


def _acarel() -> xr.Dataset:
    vs = [1.11, 3.20, 3.67, 3.50, 3.55, 3.9, 4.65]
    return layers(np.diff([0, 0.4, 5.9, 9, 14, 18, 30]), _BULUT_VP, vs)


def _polat() -> xr.Dataset:
    return profile(
        depth=[-1, 5, 10, 15, 20, 30, 40, 50, 100],
        vp=[5.63, 6.03, 6.21, 6.36, 6.61, 7.31, 7.76, 7.97, 8.3],
        vs=[3.19, 3.46, 3.53, 3.62, 3.77, 4.21, 4.46, 4.52, 4.75],
        datum=SEA_LEVEL,
    )


_MODELS = {
    "karahan": _Published(
        "Crust at the western end of the North Anatolian Fault, from seismic refraction",
        "Karahan, Berckhemer & Baier (2001), Ann. Geofis. 44, 49, as given in Table 1 of "
        "Rost et al. (2021), Geophys. J. Int. 227, 922",
        _karahan,
    ),
    "bulut": _Published(
        "P-wave model of the eastern Sea of Marmara",
        f"Bulut et al. (2009), J. Geophys. Res., doi:10.1029/2008JB006244, as given by {_ACAREL}",
        _bulut,
        {"vs": "derived as vp / 1.73, the starting model of Acarel et al. (2014)"},
    ),
    "acarel": _Published(
        "S-wave model of the eastern Sea of Marmara, from ambient noise",
        f"{_ACAREL}, caption of Fig. 7",
        _acarel,
        {
            "vp": "derived by placing the velocities of Bulut et al. (2009) in these layers, "
            "whose first two interfaces are at 0.4 and 5.9 km instead of 0.5 and 5 km"
        },
    ),
    "polat": _Published(
        "Reference model of the Marmara region, from local earthquake tomography",
        "Polat, Özel & Koulakov (2016), Earth Planets Space 68, 132, Table 1",
        _polat,
    ),
}


@origin
def named_model(name: str, *, datum: str | None = None) -> xr.Dataset:
    """A published 1-D model of northwest Turkey.

    Parameters
    ----------
    name
        "karahan": five layers from seismic refraction, with the Moho at 40 km.
        "bulut": seven layers of Vp beneath the eastern Sea of Marmara, with Vs = Vp / 1.73.
        "acarel": the Vs that Acarel et al. (2014) found from noise, starting from "bulut".
        "polat": a profile of the Marmara region, linear between depths below sea level.
    datum
        "sea level" or "ground". Only "polat" states one of its own.

    Returns
    -------
    Layers; for "polat", a 1-D model. The attribute `reference` names the source. A variable that
    was derived, not published, says how in its `comment` attribute.

    Examples
    --------
    >>> named_model("karahan").thickness.values
    array([ 2., 12., 12., 14.,  0.])
    """
    published = _MODELS[check.choice("name", name, _MODELS)]
    model = with_datum(published.build(), datum)
    for variable, comment in published.comments.items():
        model[variable].attrs["comment"] = comment
    model.attrs = {"title": published.title, "reference": published.reference}
    return model
