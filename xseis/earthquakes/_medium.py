"""Any layers or model as a reference profile, times a ratio that may vary sideways."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xseis.core import (
    LAYERS,
    MODEL,
    PHASES,
    Array,
    DataError,
    ProductError,
    check,
    check_elastic,
    check_thickness,
    check_velocity,
    check_water,
    conform,
    require,
    unwrap_longitude,
    warn,
    whole_turns,
)
from xseis.earth import hangs_from_ground, top_down
from xseis.traveltime import Grid

from ._arrivals import Arrivals

_NAMES = ("vp", "vs")
_NODES = ("latitude", "longitude")
#: Stands in for a velocity that the model lacks and no pick needs.
_VP_VS = 3**0.5
#: km. The two sides of an interface lie this far apart, so that depths stay distinct.
THIN = 1e-6
_SAMPLES = 16


@dataclass(frozen=True)
class Medium:
    """`velocity` (phase, knot) is linear between the rising `depth`s and constant beyond them.

    `ratio` (phase, depth, latitude, longitude) multiplies it, and is trilinear between its `axes`.
    A phase that is not `known` has stand-in velocities.
    """

    depth: Array
    velocity: Array
    ratio: Array | None = None
    axes: tuple[Array, ...] = ()
    known: tuple[bool, ...] = (True, True)

    def reference(self, depth: Array) -> Array:
        return np.array([np.interp(depth, self.depth, values) for values in self.velocity])

    def cell_means(self, depth: Array) -> Array:
        """The reference at evenly spaced depths, such that vertical times through it are kept."""
        edges = np.r_[depth[0], (depth[:-1] + depth[1:]) / 2, depth[-1]]
        cuts = np.union1d(np.linspace(depth[0], depth[-1], 4 * len(depth) - 3), self.depth)
        cuts = np.union1d(edges, cuts.clip(depth[0], depth[-1]))
        middle = (cuts[:-1] + cuts[1:]) / 2
        cell = np.searchsorted(edges[1:-1], middle)
        times = [np.bincount(cell, np.diff(cuts) / speed) for speed in self.reference(middle)]
        means = np.diff(edges) / times
        # An outer node is not in the middle of its half cell; mirroring the trend there mends that.
        quarter = (depth[1] - depth[0]) / 4
        for end, inner in ((0, depth[0] + quarter), (-1, depth[-1] - quarter)):
            if not np.any(np.abs(self.depth - inner) < 0.99 * quarter):
                means[:, end] = self.reference(depth[[end]])[:, 0]
        return means

    def ratio_on(self, grid: Grid) -> Array:
        """The ratio at a grid's nodes. Detail finer than the depth step is averaged in."""
        if self.ratio is None:
            return np.ones((2, *grid.shape))
        down = interpolation(self.axes[0], grid.depth)
        step = grid.spacing[0]
        if np.diff(self.axes[0]).min() < 0.9 * step:
            within = grid.depth[:, None] + step * ((np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5)
            within = within.clip(grid.depth[0], grid.depth[-1])
            share = 1 / self.reference(within)
            share /= share.sum(axis=-1, keepdims=True)
            samples = interpolation(self.axes[0], within.ravel()).reshape(*within.shape, -1)
            ratio = 1 / np.einsum(
                "pks,ksn,pnyx->pkyx", share, samples, 1 / self.ratio, optimize=True
            )
        else:
            ratio = np.einsum("kn,pnyx->pkyx", down, self.ratio, optimize=True)
        north, east = (interpolation(self.axes[i], grid.axes[i]) for i in (1, 2))
        return north @ ratio @ east.T


def interpolation(nodes: Array, points: Array) -> Array:
    """The matrix that interpolates linearly between nodes, and holds the ends beyond them."""
    return np.column_stack([np.interp(points, nodes, unit) for unit in np.eye(len(nodes))])


def medium_of(
    model: xr.Dataset, datum: str | None, arrivals: Arrivals, names: Array, user: str
) -> Medium:
    """The medium in which a model has these arrivals travel. `names` are the stations'."""
    given, model = model, conform(model, (LAYERS, MODEL), f"The model of {user}")
    if "depth" in model.dims and arrivals.stations[:, 0].min() < model.depth.max() <= 0:
        model = model.assign_coords(depth=model.depth.assign_attrs(datum="sea level"))
    model = _single(model, user)
    for phase in np.unique(arrivals.phase):
        if _NAMES[phase] not in model or model[_NAMES[phase]].isnull().all():
            raise ProductError(
                f"{user} has {PHASES[phase]} picks, but the model has no {_NAMES[phase]}. "
                f"Add it, or pass phases={PHASES[1 - phase]!r}."
            )
    on_ground = hangs_from_ground(given, datum)
    depth, velocity = _layer_knots(model, user) if "layer" in model.dims else _profile_knots(model)
    known, velocity = tuple(np.isfinite(values).any() for values in velocity), _filled(velocity)
    if velocity.ndim == 2:
        return Medium(depth + on_ground * np.median(arrivals.stations[:, 0]), velocity, known=known)

    latitude, longitude = model.latitude.values, model.longitude.values
    longitude = longitude + whole_turns(longitude.mean(), arrivals.stations[:, 2].mean())
    _name_outsiders(arrivals.stations, names[arrivals.station_index], latitude, longitude)
    if on_ground:
        depth, velocity = _draped(depth, velocity, _ground(arrivals.stations, latitude, longitude))
    if "knot" in given.dims and not on_ground:
        reference = reference_of(given)
    else:
        # Sharp shallow layers are timed well only in the reference, and matter under the stations.
        north = interpolation(latitude, arrivals.stations[:, 1])
        share = north.T @ interpolation(longitude, arrivals.stations[:, 2]) / len(north)
        reference = Medium(depth, 1 / np.tensordot(1 / velocity, share))
    ratio = velocity / reference.reference(depth)[..., None, None]
    return Medium(reference.depth, reference.velocity, ratio, (depth, latitude, longitude), known)


def reference_of(result: xr.Dataset) -> Medium:
    """The profile from which a tomography started, with the interfaces that its grid blurs."""
    knots = np.array([result.reference_vp.values, result.reference_vs.values])
    return Medium(result.reference_depth.values, _filled(knots))


def corrections_of(model: xr.Dataset, names: Array) -> Array:
    """The delays (station, phase) that a model holds for these stations; 0 where it has none."""
    if "station_correction" not in model.variables:
        return np.zeros((len(names), 2))
    delays = model.station_correction
    for dim in {"station", "wave"} - set(delays.dims):
        delays = delays.expand_dims(dim)
    if (missing := names[~np.isin(names, delays.station)]).size and delays.fillna(0).any():
        warn(
            f"The model has no correction for the stations {check.listing(missing)}; "
            f"its own are named like {str(delays.station.values[0])!r}."
        )
    delays = delays.reset_coords(drop=True).reindex(station=names, wave=list(PHASES))
    return delays.fillna(0).transpose("station", "wave").values


def _single(model: xr.Dataset, user: str) -> xr.Dataset:
    """One model, with both horizontal axes or neither."""
    model = model[[name for name in (*_NAMES, "thickness") if name in model]]
    along = "layer" if "layer" in model.dims else "depth"
    model = model.squeeze([dim for dim, n in model.sizes.items() if n == 1 and dim != along])
    nodes = set(_NODES) if set(_NODES) <= set(model.dims) and along == "depth" else set()
    if surplus := sorted(set(map(str, model.dims)) - {along} - nodes):
        raise ProductError(
            f"{user} takes one 1-D or 3-D model, but this has the dimension {surplus[0]!r} too. "
            f"Select one value with .isel({surplus[0]}=0)."
        )
    if nodes and model.sizes["depth"] == 1:
        raise ProductError(f"{user} needs a whole 3-D model, but this is one depth slice.")
    if nodes:
        model = model.assign_coords(longitude=unwrap_longitude(model.longitude)).sortby(
            list(_NODES)
        )
    return top_down(model, along) if along in model.coords else model


def _velocities(model: xr.Dataset, *dims: str) -> Array:
    missing = next(model[name] for name in _NAMES if name in model) * np.nan
    both = xr.broadcast(*(model.get(name, missing) for name in _NAMES))
    vp, vs = (values.transpose(*dims).values.astype(float) for values in both)
    check_velocity("vs", vs, or_zero=True)
    check_elastic(vp, vs, np.nan)
    check_water(np.moveaxis(vs, 0, -1))
    # No first arrival crosses the sea to reach its floor, so water takes the rock's values.
    return np.where(vs == 0, np.nan, [vp, vs])


def _layer_knots(model: xr.Dataset, user: str) -> tuple[Array, Array]:
    require(model, user, "thickness")
    thickness, velocity = model.thickness.values[:-1], _velocities(model, "layer")
    check_thickness(thickness)
    if np.isnan(thickness).any():
        raise DataError("A layer of the model has no thickness. Give every layer but the last one.")
    real = np.r_[thickness > 2 * THIN, True]
    tops = np.r_[0, np.cumsum(thickness)][real]
    depth = np.column_stack([tops, np.r_[tops[1:] - THIN, np.nan]]).ravel()[:-1]
    return depth, np.repeat(velocity[:, real], 2, axis=1)[:, :-1]


def _profile_knots(model: xr.Dataset) -> tuple[Array, Array]:
    depth = model.depth.values.astype(float)
    check_thickness(np.diff(depth))
    for index in range(len(depth) - 2, -1, -1):
        depth[index] = min(depth[index], depth[index + 1] - THIN)
    return depth, _velocities(model, "depth", *(dim for dim in _NODES if dim in model.dims))


def _filled(velocity: Array) -> Array:
    """Gaps take the nearest value: from the same depth if there is one, else from another."""
    from scipy.ndimage import distance_transform_edt

    def nearest(values: Array) -> Array:
        gaps = np.isnan(values)
        if gaps.all() or not gaps.any():
            return values
        return values[tuple(distance_transform_edt(gaps, None, False, True))]

    if velocity.ndim > 2:
        velocity = np.array([[nearest(level) for level in values] for values in velocity])
    vp, vs = (nearest(values) for values in velocity)
    return np.array(
        [np.where(np.isnan(vp), vs * _VP_VS, vp), np.where(np.isnan(vs), vp / _VP_VS, vs)]
    )


def _name_outsiders(stations: Array, names: Array, latitude: Array, longitude: Array) -> None:
    low, high = np.array([[latitude[0], longitude[0]], [latitude[-1], longitude[-1]]])
    outside = np.any((stations[:, 1:] < low - 1e-9) | (stations[:, 1:] > high + 1e-9), axis=1)
    span = f"{low[0]:g} to {high[0]:g}°N and {low[1]:g} to {high[1]:g}°E"
    if np.any((stations[:, 1:].max(axis=0) < low) | (stations[:, 1:].min(axis=0) > high)):
        raise DataError(
            f"The model spans {span}, away from every station. Are latitude and longitude swapped?"
        )
    if outside.any():
        warn(
            f"The stations {check.listing(names[outside])} lie outside the model, which spans "
            f"{span}. Its edges are continued outwards."
        )


def _ground(stations: Array, latitude: Array, longitude: Array) -> Array:
    """The depth of the ground at the nodes, by inverse distance from the stations."""
    north = latitude[:, None, None] - stations[:, 1]
    east = (longitude[:, None] - stations[:, 2]) * np.cos(np.radians(latitude.mean()))
    weight = 1 / (north**2 + east**2 + 1e-12) ** 2
    return weight @ stations[:, 0] / weight.sum(axis=-1)


def _draped(depth: Array, velocity: Array, ground: Array) -> tuple[Array, Array]:
    """Columns that hang from the ground, on common depths below sea level."""
    highest, lowest = ground.min(), ground.max()
    below = np.union1d(depth + lowest, np.linspace(highest, lowest + np.ptp(ground), 4 * _SAMPLES))
    below = below[np.r_[True, np.diff(below) > THIN / 2]]
    draped = np.empty((2, len(below), *ground.shape))
    for phase, j, i in np.ndindex(2, *ground.shape):
        draped[phase, :, j, i] = np.interp(below - ground[j, i], depth, velocity[phase, :, j, i])
    return below, draped
