"""The schema of every product, declared once."""

import xarray as xr

from .._schema import Product
from ._availability import AVAILABILITY
from ._common import KINDS, PAIR, WAVES
from ._earth import DEPTH_RESOLUTION, KERNELS, LAYERS, MODEL, SECTION, NodeStatus
from ._earthquakes import PHASES, PICKS, RELOCATIONS, TOMOGRAPHY, EventStatus, PickStatus
from ._noise import AUTOCORRELATIONS, CORRELATIONS, WINDOWS, CorrelationStatus, WindowStatus
from ._quality import CONVERGENCE, RECORD_SECTION, STACK_QUALITY, QualityStatus
from ._reflections import DEPTH_SECTIONS, REFLECTORS, TWO_WAY_TIMES, ReflectorStatus
from ._scattering import IMAGE_SECTIONS, IMAGE_VOLUMES, PERTURBATIONS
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
from ._teleseismic import (
    CCP_VOLUMES,
    HK_STACKS,
    RECORDS,
    SLOWNESS_UNITS,
    HkStatus,
    RecordStatus,
    record_status,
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
)


def identify(dataset: xr.Dataset) -> Product | None:
    """The product that a Dataset is, by its dimensions and variables."""
    return next((product for product in PRODUCTS if product.matches(dataset)), None)


__all__ = [
    "ANISOTROPY",
    "AUTOCORRELATIONS",
    "AVAILABILITY",
    "CCP_VOLUMES",
    "CONVERGENCE",
    "CORRELATIONS",
    "DEPTH_RESOLUTION",
    "DEPTH_SECTIONS",
    "DISPERSION",
    "DISPERSION_GRID",
    "HK_STACKS",
    "IMAGE_SECTIONS",
    "IMAGE_VOLUMES",
    "KERNELS",
    "KINDS",
    "LAYERS",
    "MAPS",
    "MODEL",
    "PAIR",
    "PERTURBATIONS",
    "PHASES",
    "PICKS",
    "PRODUCTS",
    "RECORDS",
    "RECORD_SECTION",
    "REFLECTORS",
    "RELOCATIONS",
    "SECTION",
    "SLOWNESS_UNITS",
    "STACK_QUALITY",
    "STATUS_OF",
    "TOMOGRAPHY",
    "TRADE_OFF",
    "TWO_WAY_TIMES",
    "WAVES",
    "WINDOWS",
    "AnisotropyStatus",
    "CorrelationStatus",
    "DispersionStatus",
    "EventStatus",
    "HkStatus",
    "NodeStatus",
    "PickStatus",
    "QualityStatus",
    "RecordStatus",
    "ReflectorStatus",
    "WindowStatus",
    "identify",
    "record_status",
]
