"""The volume that a survey sees: the grid to image it on, and the cells that are resolved."""

import math
import os
from collections.abc import Sequence

import numpy as np

from xseis.core import Array, ParameterError, check, from_local, to_local, unwrap_longitude

from ._cells import Cells
from ._observed import Observed

#: The default grid ends where Ps is this late: times `gauss`, and at most in seconds.
_LATEST_PS = (35.0, 15.0)
#: The default margin round the stations, as a share of the depth.
_MARGIN = 0.4
_ENOUGH_RECORDS = 3
#: Copies of the model and of the data that the inversion holds at once, and bytes of rays a level.
_MODEL_COPIES, _DATA_COPIES, _TABLE = 30, 9, 17_000
_ASSUMED_MEMORY = 16e9


def default_cells(
    observed: Observed,
    spacing: Sequence[float] | None,
    max_depth: float | None,
    margin: float | None,
) -> Cells:
    """A grid centred on the stations, with cells' faces at whole steps below sea level."""
    survey = observed.survey
    ground = float(np.median(survey.surface))
    depth = _reach(observed) if max_depth is None else check.positive("max_depth", max_depth)
    if depth <= ground:
        raise ParameterError(f"max_depth must lie below the stations, at {ground:g} km.")
    if spacing is None:
        third = _wavelength(observed, np.array([(ground + depth) / 2]))[0] / 3
        spacing = [float(f"{size:.1g}") for size in (2.5 * third, third)]
    if np.shape(spacing) != (2,):
        raise ParameterError(f"spacing must be (horizontal, vertical) in km; got {spacing!r}.")
    wide, tall = (check.positive("spacing", size) for size in spacing)
    if margin is None:
        margin = _MARGIN * (depth - ground)
    margin = check.positive("margin", margin, or_zero=True)

    near = float(survey.latitude.mean()), float(unwrap_longitude(survey.longitude).mean())
    east, north = to_local(survey.latitude, survey.longitude, near)
    middle = from_local((east.min() + east.max()) / 2, (north.min() + north.max()) / 2, near)
    columns, rows = (
        max(math.ceil((np.ptp(each) + 2 * margin) / wide), 2) for each in (east, north)
    )
    first = round(ground / tall)
    levels = max(math.ceil(depth / tall - 1e-9) - first, 2)
    check_memory((levels, rows, columns), observed)
    y, x = (wide * (np.arange(count) - (count - 1) / 2) for count in (rows, columns))
    centres = tall * (first + 0.5 + np.arange(levels))
    return Cells(centres, y, x, (tall, wide, wide), (float(middle[0]), float(middle[1])))


def check_memory(shape: tuple[int, int, int], observed: Observed) -> None:
    """Refuse a grid whose inversion would take over half of the machine's memory."""
    tables = min(len(np.unique(observed.survey.surface)), 300) * shape[0] * _TABLE
    needed = (
        8 * (_MODEL_COPIES * 3 * math.prod(shape) + _DATA_COPIES * observed.traces.size) + tables
    )
    try:
        memory = float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (AttributeError, ValueError):  # Windows has no sysconf
        memory = _ASSUMED_MEMORY
    if needed > memory / 2:
        raise ParameterError(
            f"A grid of {' × '.join(map(str, shape))} = {math.prod(shape):,} cells (depth, y, x) "
            f"and {observed.traces.size:,} samples need about {needed / 1e9:,.1f} GB, over half "
            f"of this machine's {memory / 1e9:.0f} GB. Use a wider spacing (in km), a smaller "
            "max_depth or margin, fewer stations, or resample the receiver functions."
        )


def coverage(observed: Observed, cells: Cells) -> tuple[Array, Array]:
    """How many records see each cell of a flat layer, and whether that is enough.

    A record sees the cells within a Fresnel zone of its converted S ray, at the depths from which
    Ps or a multiple arrives among the samples that are fitted.
    """
    survey = observed.survey
    east, north, heading = survey.placed(cells.origin)
    offset, p_time, s_time = _converted(observed, survey.slowness, cells.depth)
    below = cells.depth - survey.surface[:, None]
    radius = np.sqrt(_wavelength(observed, cells.depth) * np.maximum(below, 0) / 2)
    radius = np.maximum(radius, max(cells.size[1:]))
    count = np.zeros(cells.shape, np.int32)
    fitted = np.flatnonzero(observed.used.any(axis=(1, 2)))
    for i in fitted:
        first, last = survey.time[observed.used[i].any(axis=0)][[0, -1]]
        delays = np.array([s_time[i] - p_time[i], s_time[i] + p_time[i], 2 * s_time[i]])
        heard = np.any((delays >= first) & (delays <= last), axis=0) & (below[i] > 0)
        dx = cells.x - east[i] + offset[i, :, None] * np.sin(heading[i])
        dy = cells.y - north[i] + offset[i, :, None] * np.cos(heading[i])
        count += dx[:, None] ** 2 + dy[..., None] ** 2 < (heard * radius[i] ** 2)[:, None, None]
    return count, count >= min(_ENOUGH_RECORDS, len(fitted))


def _converted(observed: Observed, slowness: Array, depth: Array) -> tuple[Array, ...]:
    """Over (slowness, depth): the S ray's offset, and the vertical times of P and S."""
    medium = observed.medium.between(float(np.median(observed.survey.surface)), depth.max())
    p, thickness = slowness[:, None], medium.crossed(depth).T
    xi, eta = (np.sqrt(np.maximum(each**-2 - p**2, 1e-6)) for each in (medium.vp, medium.vs))
    return p / eta @ thickness, xi @ thickness, eta @ thickness


def _wavelength(observed: Observed, depth: Array) -> Array:
    """Of S, at the dominant frequency of the pulse's derivative."""
    medium = observed.medium
    return medium.vs[medium.layer(depth)] * np.sqrt(2) * np.pi / observed.survey.gauss


def _reach(observed: Observed) -> float:
    """The depth whose PpPs is the last sample, within limits that Ps sets."""
    survey = observed.survey
    survey.check_slowness(observed.medium, float(np.median(survey.surface)))
    depth = np.median(survey.surface) + np.geomspace(1e-4, 1000, 2000)
    _, (p_time,), (s_time,) = _converted(observed, np.median(survey.slowness)[None], depth)
    latest = min(_LATEST_PS[0] / survey.gauss, _LATEST_PS[1])
    least, most = np.interp([min(latest / 2, observed.end), latest], s_time - p_time, depth)
    return float(np.clip(np.interp(observed.end, s_time + p_time, depth), least, most))
