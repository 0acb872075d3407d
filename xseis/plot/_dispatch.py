"""From a product to its figure."""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xseis import core

from . import (
    _appraisal,
    _availability,
    _curves,
    _earth,
    _earthquakes,
    _images,
    _noise,
    _quality,
    _reflections,
    _teleseismic,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIGURES: dict[core.Product, Callable[..., None]] = {
    core.WINDOWS: _noise.windows,
    core.CORRELATIONS: _noise.correlations,
    core.DISPERSION_GRID: _curves.dispersion_grid,
    core.DISPERSION: _curves.dispersion,
    core.KERNELS: _curves.kernels,
    core.MAPS: _earth.maps,
    core.LAYERS: _earth.layers,
    core.MODEL: _earth.model,
    core.SECTION: _earth.section,
    core.ANISOTROPY: _appraisal.anisotropy,
    core.TRADE_OFF: _appraisal.trade_off,
    core.DEPTH_RESOLUTION: _appraisal.depth_resolution,
    core.STACK_QUALITY: _quality.stack_quality,
    core.CONVERGENCE: _quality.convergence,
    core.RECORD_SECTION: _quality.record_section,
    core.AUTOCORRELATIONS: _reflections.traces,
    core.DEPTH_SECTIONS: _reflections.traces,
    core.REFLECTORS: _reflections.reflectors,
    core.TWO_WAY_TIMES: _reflections.two_way_times,
    core.AVAILABILITY: _availability.availability,
    core.PICKS: _earthquakes.picks,
    core.TOMOGRAPHY: _earthquakes.tomography,
    core.RELOCATIONS: _earthquakes.relocations,
    core.RECORDS: _teleseismic.records,
    core.HK_STACKS: _teleseismic.hk_stacks,
    core.PERTURBATIONS: _images.volume,
    core.CCP_VOLUMES: _images.volume,
    core.IMAGE_VOLUMES: _images.volume,
    core.IMAGE_SECTIONS: _images.section,
}


def plot(product: xr.Dataset, ax: "Axes | None" = None, **options: Any) -> "Axes":
    """Draw a product, and return the matplotlib axes.

    Select what you want to see first. Of a dimension that the figure cannot show, one value is
    drawn and named in the title.

    Parameters
    ----------
    product
        Any product.
    ax
        Where to draw. By default, a new figure.
    variable
        Of curves, maps, models and kernels: which to draw, such as "group_velocity".
    limits
        Of maps and models: the ends of the colour scale.
    stations
        Of maps and models: any product whose stations are to be marked.
    picks
        Of a dispersion grid, curves to draw over it; of autocorrelations, reflectors.
    events
        Of a travel-time model: False leaves the earthquakes out.
    by, rejected
        Of records: the coordinate that orders them, and whether to draw those that are flagged.
    """
    import matplotlib.pyplot as plt

    kind = core.recognise(product, core.PRODUCTS, "plot")
    draw = _FIGURES[kind]
    known = list(inspect.signature(draw).parameters)[2:]
    if unknown := [name for name in options if name not in known]:
        raise core.ParameterError(
            f"A plot of {kind.name} has no option {unknown[0]!r}. It takes "
            f"{', '.join(['ax', *known])}; change the rest on the axes that it returns."
        )
    conformed = core.conform(product, (kind,), "plot")
    if ax is not None and not isinstance(ax, plt.Axes):
        raise core.ParameterError(
            f"ax must be matplotlib axes; got {ax!r}. Name other options, as in variable=..."
        )
    if (limits := options.get("limits")) is not None and np.shape(limits) != (2,):
        raise core.ParameterError(f"limits must be (low, high); got {limits!r}.")
    if options.get("stations") is not None:
        core.recognise(options["stations"], core.PRODUCTS, "stations")
    if ax is None:
        _, ax = plt.subplots(layout="constrained")
    draw(conformed, ax, **options)
    return ax
