"""The schema of every product, declared once."""

import xarray as xr

from .._schema import Product
from . import _quality, _reflections
from ._common import KINDS, PAIR, WAVES
from ._earth import DEPTH_RESOLUTION, KERNELS, LAYERS, MODEL, SECTION, NodeStatus
from ._noise import AUTOCORRELATIONS, CORRELATIONS, WINDOWS, CorrelationStatus, WindowStatus
from ._surface_waves import (
    ANISOTROPY,
    DISPERSION,
    DISPERSION_GRID,
    MAPS,
    STATUS_OF,
    TRADE_OFF,
    AnisotropyStatus,
    DispersionStatus,
)

# Maps come before dispersion curves, which would take latitude and longitude for a batch.
PRODUCTS = (
    *_quality.PRODUCTS,
    *_reflections.PRODUCTS,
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
    MODEL,
)


def identify(dataset: xr.Dataset) -> Product | None:
    """The product that a Dataset is, by its dimensions and variables."""
    return next((product for product in PRODUCTS if product.matches(dataset)), None)


__all__ = [
    "ANISOTROPY",
    "AUTOCORRELATIONS",
    "CORRELATIONS",
    "DEPTH_RESOLUTION",
    "DISPERSION",
    "DISPERSION_GRID",
    "KERNELS",
    "KINDS",
    "LAYERS",
    "MAPS",
    "MODEL",
    "PAIR",
    "PRODUCTS",
    "SECTION",
    "STATUS_OF",
    "TRADE_OFF",
    "WAVES",
    "WINDOWS",
    "AnisotropyStatus",
    "CorrelationStatus",
    "DispersionStatus",
    "NodeStatus",
    "WindowStatus",
    "identify",
]
