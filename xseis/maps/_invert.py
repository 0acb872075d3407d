"""The verb that turns dispersion curves into maps."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xseis.core import (
    DISPERSION,
    KINDS,
    MAPS,
    PAIR,
    WAVES,
    Array,
    Checkpoint,
    DataError,
    DispersionStatus,
    ParameterError,
    PathLike,
    check,
    check_memory,
    kept,
    measured_velocities,
    path_ends,
    require,
    verb,
    warn,
    whole_turns,
)
from xseis.traveltime import Grid, great_circles, station_spacing

if TYPE_CHECKING:
    from ._tomography import Map, Tomography

_FEWEST_PATHS = 3
_PATHS_PER_NODE, _FINEST = 4, 0.5
_MANY_NODES = 50_000
#: For each of the engine's verdicts after OK.
_DOUBTS = (
    "Some maps did not converge ({}): their rays had not settled, as in a rough map. Raise "
    "damping or smoothing, or allow more iterations.",
    "The solver did not converge for some maps ({}), which are too weakly damped for their grid. "
    "Raise damping or widen spacing.",
    "Some maps fit their paths worse than a uniform one ({}), as when a few wrong paths rule. "
    "Look for those among the residuals, and leave robust on.",
)


@verb(DISPERSION)
def invert_maps(
    curves: xr.Dataset,
    spacing: float | Sequence[float] | None = None,
    damping: float | Mapping[str, float] | None = None,
    *,
    velocities: str | Sequence[str] | None = None,
    smoothing: float | None = None,
    solver: str = "lsqr",
    iterations: int = 10,
    robust: bool = True,
    region: Sequence[float] | None = None,
    checkpoint: PathLike | None = None,
) -> xr.Dataset:
    """Phase and group velocity maps, one for each wave and period.

    Each map starts uniform, at the mean velocity of its paths. Fast marching on the sphere then
    gives bent rays, and Gauss-Newton steps minimise Eq. 2 of Taylor et al. (2019): the squared
    time residuals plus `damping` times the squared departures from the start. Group times are
    taken along the rays of the phase map, where there is one. The periods run on the cluster if a
    dask.distributed Client is active.

    Parameters
    ----------
    curves
        Dispersion between pairs of stations.
    spacing
        km between nodes, or (north, east). By default 0.5 to 1 times the spacing of the stations:
        the more paths each station has, the finer.
    damping
        s⁴/km², for all maps or by wave, as in {"rayleigh": 40, "love": 60}. A map that is given
        none takes the value at which its data are likeliest.
    velocities
        "phase", "group" or both. By default, all that the curves hold.
    smoothing
        km over which anomalies are expected to be alike; 0 damps each node alone, as the paper
        does. By default, three times the spacing of the stations.
    solver
        "lsqr", or the paper's "subspace".
    iterations
        The most steps to take. They end early once the map changes by less than 0.1% rms.
    robust
        Weigh paths by their errors, and let outliers fade. False weighs all paths equally.
    region
        (west, east, south, north) in degrees, for the grid to cover. By default, the paths.
    checkpoint
        A folder in which each period's maps are kept. A later call inverts only those whose
        paths, grid or settings are not there.

    Returns
    -------
    Maps, linear between nodes, with standard errors, resolution, `ray_count`, the damping used,
    and each path's weight and its time residual before and after. A node that no ray samples is
    NaN, and so is a map with fewer than three paths.
    """
    from ._tomography import Map, Paths, Tomography

    dampings = _by_wave(damping)
    solver = check.choice("solver", solver, ("lsqr", "subspace"))
    iterations = check.whole("iterations", iterations, minimum=1)
    measured, errors = _measurements(curves, velocities)
    used = np.asarray(np.isfinite(measured).any(axis=(0, 2, 3)))
    sources, receivers = path_ends(curves, used, "invert_maps")
    stations = np.unique(np.concatenate([sources[used], receivers[used]]), axis=0)
    typical = station_spacing(stations)
    smoothing = (
        3 * typical if smoothing is None else check.positive("smoothing", smoothing, or_zero=True)
    )
    if spacing is None:  # without smoothing, only the grid keeps neighbours together
        spacing = typical * (_fineness(measured, stations) if smoothing else 1)
    grid, shift = _grid(curves.isel(pair=used), sources[used], receivers[used], spacing, region)
    tomography = Tomography(grid, smoothing, None, solver, iterations, bool(robust))
    _check_size(tomography, np.isfinite(measured).sum(axis=1), typical)

    damped = [replace(tomography, damping=dampings.get(wave)) for wave in curves.wave.values]
    indices = list(itertools.product(range(curves.sizes["wave"]), range(curves.sizes["period"])))
    periods = [
        (damped[wave], measured[..., wave, period], errors[..., wave, period])
        for wave, period in indices
    ]

    def invert(period: tuple[Tomography, Array, Array]) -> dict[str, Any]:
        own, *measurements = period
        fields: dict[str, Any] = {}
        for kind, velocity, error in zip(KINDS, *measurements, strict=True):
            if (have := np.isfinite(velocity)).any():
                paths = Paths(
                    sources[have] + shift, receivers[have] + shift, velocity[have], error[have]
                )
                found = own.invert(paths, fields.get("phase_velocity"))
                fields |= {f"{kind}_{name}": value for name, value in found._asdict().items()}
        return fields

    saved = Checkpoint(checkpoint, "maps", sources + shift, receivers + shift)
    solved = {
        index: {
            kind: Map._make(fields[f"{kind}_{name}"] for name in Map._fields)
            for kind in KINDS
            if f"{kind}_velocity" in fields
        }
        for index, fields in zip(indices, saved.map(invert, periods, "maps", "period"), strict=True)
    }
    return assemble(curves, tomography, np.isfinite(measured), solved)


def _by_wave(damping: float | Mapping[str, float] | None) -> dict[str, float]:
    given = damping if isinstance(damping, Mapping) else dict.fromkeys(WAVES, damping)
    return {
        check.choice("damping's wave", wave, WAVES): check.positive("damping", value, or_zero=True)
        for wave, value in given.items()
        if value is not None
    }


def _check_size(tomography: "Tomography", paths: Array, typical: float) -> None:
    """Refuse maps that cannot fit, and warn of slow ones. `paths` counts those of each map."""
    nodes, maps = tomography.grid.size, int(np.count_nonzero(paths))
    what = f"{maps:,} map{'s' * (maps > 1)} of {nodes:,} nodes and up to {paths.max():,} paths"
    check_memory(
        tomography.least_memory(maps, int(paths.max())),
        what,
        "Use a wider spacing, fewer periods at a time, or fewer pairs (.seis.select_pairs).",
    )
    if nodes > _MANY_NODES:
        warn(
            f"{what} may take hours. The stations are about {typical:.2g} km apart, and a spacing "
            "below half of that resolves little more. A wider spacing or fewer iterations is "
            "quicker."
        )


def _fineness(velocities: Array, stations: Array) -> float:
    """The share of the stations' spacing at which the fullest map has a few paths a node."""
    paths = np.isfinite(velocities).sum(axis=1).max()
    return float(np.clip(np.sqrt(_PATHS_PER_NODE * len(stations) / paths), _FINEST, 1))


def _measurements(curves: xr.Dataset, kinds: str | Sequence[str] | None) -> tuple[Array, Array]:
    """Velocities and errors (kind, pair, wave, period), without what cannot make a map."""
    if "pair" not in curves.dims:
        raise DataError(
            "invert_maps needs curves for pairs of stations, and this is one curve. "
            "To invert it for depth, use .seis.invert_vs."
        )
    velocities, errors = measured_velocities(curves, ("pair", "wave", "period"))
    if kinds is not None:
        kinds = check.choices("velocities", kinds, KINDS)
        require(curves, "invert_maps", *(f"{kind}_velocity" for kind in kinds))
        velocities[[kind not in kinds for kind in KINDS]] = np.nan
    if "distance" in curves.coords:
        velocities[:, curves.distance.values == 0] = np.nan
    counts = np.isfinite(velocities).sum(axis=1, keepdims=True)
    if counts.max() < _FEWEST_PATHS:
        reasons = DispersionStatus.summary(curves.get("status", 0))
        raise DataError(
            f"A map needs {_FEWEST_PATHS} paths, but no period has more than {counts.max()}"
            f"{f' (left out: {reasons})' if reasons else ''}. Pick other periods, or invert the "
            "mean curve with .seis.average().seis.invert_vs()."
        )
    most = counts.max(axis=(0, 1))
    sparse = [
        f"{wave} at {', '.join(f'{period:g}' for period in curves.period.values[few])} s"
        for wave, few in zip(curves.wave.values, most < _FEWEST_PATHS, strict=True)
        if few.any()
    ]
    if sparse:
        warn(f"Maps with fewer than {_FEWEST_PATHS} paths are NaN: {'; '.join(sparse)}.")
    return np.where(counts < _FEWEST_PATHS, np.nan, velocities), np.nan_to_num(errors)


def _grid(
    curves: xr.Dataset,
    sources: Array,
    receivers: Array,
    spacing: float | Sequence[float],
    region: Sequence[float] | None,
) -> tuple[Grid, Array]:
    """The grid, and what to add to a point to bring its longitude into the grid's turn."""
    if np.shape(spacing) not in ((), (2,)):
        raise ParameterError(f"spacing must be km, or (north, east) in km; got {spacing!r}.")
    north, east = (check.positive("spacing", km) for km in np.broadcast_to(spacing, 2).tolist())
    if region is None:
        arcs, _ = great_circles(sources, receivers, 8)
        return Grid.covering(arcs.points, (north, east)), np.zeros(3)

    if np.shape(region) != (4,) or not (
        np.isfinite(region).all() and region[0] != region[1] and region[2] < region[3]
    ):
        raise ParameterError(f"region must be (west, east, south, north) in degrees; got {region}.")
    west, width = region[0], (region[1] - region[0]) % 360 or 360
    if west + width > 360:  # it spans 0°, and is numbered from 0° to 360°
        west -= 360
    corners = np.array([[0, region[2], west], [0, region[3], west + width]], dtype=float)
    grid = Grid.covering(corners, (north, east), margin=0)
    shift = np.array([0, 0, whole_turns(sources[:, 2].mean(), west + width / 2)])
    outside = {
        str(name)
        for role, points in (("source", sources), ("receiver", receivers))
        for name in curves.get(role, curves.pair).values[~grid.contains(points + shift)]
    }
    if outside:
        raise ParameterError(
            f"Outside the region {tuple(region)}: {check.listing(sorted(outside))}. "
            "Widen it, or drop their pairs first."
        )
    return grid, shift


def assemble(
    curves: xr.Dataset,
    tomography: "Tomography",
    have: Array,
    solved: "dict[tuple[int, int], dict[str, Map]]",
) -> xr.Dataset:
    """The maps as a product. `have` (kind, pair, wave, period) marks the paths of each."""
    grid = tomography.grid
    sizes = {**curves.sizes, "latitude": len(grid.latitude), "longitude": len(grid.longitude)}
    ray_count = np.zeros([sizes[dim] for dim in MAPS.dims], dtype=np.int32)
    variables: dict[str, Array] = {}
    doubts: dict[int, list[str]] = {}
    for index, maps in solved.items():
        for kind, result in maps.items():
            fields = result._asdict()
            rays = fields.pop("ray_count")[0]
            if verdict := int(fields.pop("verdict")):
                wave, period = curves.wave.values[index[0]], curves.period.values[index[1]]
                doubts.setdefault(verdict, []).append(f"{wave} {kind} at {period:g} s")
            ray_count[index] = np.maximum(ray_count[index], rays)
            for field, values in fields.items():
                dims = MAPS.fields[name := f"{kind}_{field}"].dims
                if name not in variables:
                    variables[name] = np.full([sizes[dim] for dim in dims], np.nan)
                if "pair" in dims:
                    variables[name][have[KINDS.index(kind), :, *index], *index] = values
                else:
                    on_nodes = "latitude" in dims
                    variables[name][index] = (
                        np.where(rays, values[0], np.nan) if on_nodes else values
                    )
    for verdict, names in doubts.items():
        warn(_DOUBTS[verdict - 1].format(check.listing(names)))
    axes = {
        "latitude": grid.latitude,
        "longitude": grid.longitude,
        "smoothing": tomography.smoothing,
    }
    coordinates = kept(curves, "wave", "period", "mode", *PAIR) | axes
    return MAPS.build(variables | {"ray_count": ray_count}, coordinates)
