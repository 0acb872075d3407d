"""The schema of every product, declared once."""

import xarray as xr

from .._schema import Product
from ._common import KINDS, PAIR, WAVES
from ._earth import DEPTH_RESOLUTION, KERNELS, LAYERS, MODEL, SECTION, NodeStatus
from ._noise import AUTOCORRELATIONS, CORRELATIONS, WINDOWS, CorrelationStatus, WindowStatus
from ._quality import CONVERGENCE, RECORD_SECTION, STACK_QUALITY, QualityStatus
from ._reflections import DEPTH_SECTIONS, REFLECTORS, TWO_WAY_TIMES, ReflectorStatus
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

# The first match wins. Maps come before dispersion curves, which would take latitude and longitude
# for a batch, and reflectors before two-way times, which would take `depth` for a selection.
PRODUCTS = (
    CONVERGENCE,
    STACK_QUALITY,
    RECORD_SECTION,
    DEPTH_SECTIONS,
    REFLECTORS,
    TWO_WAY_TIMES,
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
    "CONVERGENCE",
    "CORRELATIONS",
    "DEPTH_RESOLUTION",
    "DEPTH_SECTIONS",
    "DISPERSION",
    "DISPERSION_GRID",
    "KERNELS",
    "KINDS",
    "LAYERS",
    "MAPS",
    "MODEL",
    "PAIR",
    "PRODUCTS",
    "RECORD_SECTION",
    "REFLECTORS",
    "SECTION",
    "STACK_QUALITY",
    "STATUS_OF",
    "TRADE_OFF",
    "TWO_WAY_TIMES",
    "WAVES",
    "WINDOWS",
    "AnisotropyStatus",
    "CorrelationStatus",
    "DispersionStatus",
    "NodeStatus",
    "QualityStatus",
    "ReflectorStatus",
    "WindowStatus",
    "identify",
]
