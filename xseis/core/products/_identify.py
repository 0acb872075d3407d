"""Which product a Dataset is."""

import xarray as xr

from ._availability import AVAILABILITY
from ._checks import STATION_CHECKS
from ._earth import DEPTH_RESOLUTION, KERNELS, LAYERS, MODEL, SECTION
from ._earthquakes import PICKS, RELOCATIONS, TOMOGRAPHY
from ._noise import AUTOCORRELATIONS, CORRELATIONS, WINDOWS
from ._quality import CONVERGENCE, RECORD_SECTION, STACK_QUALITY
from ._reflections import DEPTH_SECTIONS, REFLECTORS, TWO_WAY_TIMES
from ._scattering import IMAGE_SECTIONS, IMAGE_VOLUMES, PERTURBATIONS
from ._schema import Product
from ._surface_waves import (
    ANISOTROPY,
    DISPERSION,
    DISPERSION_GRID,
    MAPS,
    TRADE_OFF,
)
from ._teleseismic import (
    CCP_VOLUMES,
    HK_STACKS,
    RECORDS,
)

# The first match wins. Maps come before dispersion curves, which would take latitude and longitude
# for a batch, and reflectors before two-way times, which would take `depth` for a selection.
PRODUCTS = (
    AVAILABILITY,
    CONVERGENCE,
    STACK_QUALITY,
    RECORD_SECTION,
    DEPTH_SECTIONS,
    REFLECTORS,
    TWO_WAY_TIMES,
    RECORDS,
    HK_STACKS,
    WINDOWS,
    CORRELATIONS,
    AUTOCORRELATIONS,
    DISPERSION_GRID,
    MAPS,
    DISPERSION,
    KERNELS,
    ANISOTROPY,
    TRADE_OFF,
    DEPTH_RESOLUTION,
    LAYERS,
    SECTION,
    TOMOGRAPHY,
    MODEL,
    PICKS,
    RELOCATIONS,
    PERTURBATIONS,
    CCP_VOLUMES,
    IMAGE_SECTIONS,
    IMAGE_VOLUMES,
    STATION_CHECKS,
)


def identify(dataset: xr.Dataset) -> Product | None:
    """The product that a Dataset is, by its dimensions and variables."""
    return next((product for product in PRODUCTS if product.matches(dataset)), None)
