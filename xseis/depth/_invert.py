"""The verb that turns dispersion into shear velocity against depth."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xseis.core import (
    DERIVED_DENSITY,
    DISPERSION,
    KINDS,
    MAPS,
    MODEL,
    Array,
    DataError,
    NodeStatus,
    ParameterError,
    ProductError,
    check,
    check_velocity,
    conversion_factor,
    measured_velocities,
    thread_map,
    verb,
    warn,
)

from ._depths import Depths

if TYPE_CHECKING:
    from ._search import Search
    from ._sounding import Sounding

#: Relative errors of phase and group velocity: where none is stated, and the least that a smooth,
#: flat, isotropic model deserves.
_ASSUMED_ERROR, _LEAST_ERROR = np.array([0.01, 0.02]), np.array([0.003, 0.006])
#: Assumed errors may shrink to this share, if the fit is that good.
_LEAST_SCALE = 0.2
_MOST_MODELS = 500_000
_DEEPEST_SEA = 11.0
_POOR_FIT = 0.05


@verb(MAPS, DISPERSION)
def invert_vs(
    dispersion: xr.Dataset,
    seed: int = 0,
    *,
    velocities: str | Sequence[str] = KINDS,
    max_depth: float | None = None,
    depth_step: float | None = None,
    vp_vs: float | None = None,
    water_depth: float | xr.DataArray = 0.0,
    min_periods: int = 3,
    layers: int = 10,
    models: int = 20_050,
    vs_range: Sequence[float] | None = None,
    thickness_range: Sequence[float] | None = None,
    misfit_cut: float | None = None,
    refine: bool = True,
) -> xr.Dataset:
    """Shear velocity against depth, under every node of the maps or from one curve.

    Rayleigh and Love waves are fitted together. The neighbourhood algorithm first searches layered
    models in which Vs increases with depth. Their weighted average then starts a linearised
    inversion, which may find slow layers (Taylor et al. 2019, section 2.4).

    Parameters
    ----------
    dispersion
        Maps, or one curve, of the fundamental mode. Their errors weigh them.
    seed
        Of the search. Every node uses the same one.
    velocities
        "phase", "group" or both, as far as they are present.
    max_depth, depth_step
        km. By default 0.7 of the longest wavelength, and about a tenth of the shortest.
    vp_vs
        A fixed ratio. By default Vp follows Vs by the regression of Brocher (2005).
    water_depth
        km of water above the ground, held fixed: a number, or a DataArray on the maps' nodes.
    min_periods
        A node with fewer periods is left out.
    layers, models
        The search's layers, the half-space included, and how many models it tries at each node.
    vs_range, thickness_range
        The search's bounds, in km/s and km. By default they follow the velocities and wavelengths.
    misfit_cut
        The paper's average: ignore the errors, keep the models whose rms relative misfit (Eq. 3)
        is below this, and weigh each by the inverse of its misfit. By default each model is
        weighed by its likelihood.
    refine
        False stops at the search's average.

    Returns
    -------
    A model, linear between its depths, which are measured from the ground: `vs` with `vs_error`,
    the derived `vp` and `density`, the search's `vs_ensemble` and `vs_spread`, and at each node
    the `misfit`, `resolved_depth` and the observed and predicted curves. A node without a profile
    is NaN, and `status` says why.
    """
    from ._search import Search
    from ._sounding import Sounding

    dispersion = _without_pairs(dispersion)
    nodes = next(dispersion[name] for name in MAPS.key if name in dispersion)
    nodes = nodes.isel(wave=0, period=0, drop=True)
    kinds = check.choices("velocities", velocities, KINDS)
    observed, errors = _node_curves(dispersion, nodes, kinds)
    periods, waves = dispersion.period.values.astype(float), tuple(dispersion.wave.values.tolist())
    status = _node_status(observed, check.whole("min_periods", min_periods, minimum=1))
    usable = np.flatnonzero(status == NodeStatus.OK)

    wavelengths = (observed[usable] * periods).reshape(len(usable), -1)
    depths = Depths.for_wavelengths(
        float(np.percentile(np.nanmin(wavelengths, axis=1), 10)),
        float(np.percentile(np.nanmax(wavelengths, axis=1), 75)),
        None if max_depth is None else check.positive("max_depth", max_depth),
        None if depth_step is None else check.positive("depth_step", depth_step),
    )
    bounds = depths.thickness_range(check.whole("layers", layers, minimum=2))
    if thickness_range is not None:
        bounds[0], bounds[1] = check.interval("thickness_range", thickness_range)
    if vs_range is not None:
        check_velocity("vs_range", vs_range := check.interval("vs_range", vs_range))
    if check.whole("models", models, minimum=1) > _MOST_MODELS:
        raise ParameterError(f"models must be at most {_MOST_MODELS:,}: time grows as its square.")
    if vp_vs is not None and check.positive("vp_vs", vp_vs) ** 2 <= 4 / 3:
        raise ParameterError(f"vp_vs must exceed 1.155, as in any solid; got {vp_vs}.")
    cut = None if misfit_cut is None else check.positive("misfit_cut", misfit_cut)
    search = Search(bounds, vs_range, int(models), cut, check.whole("seed", seed))
    water = _water_depths(water_depth, nodes, usable)

    def invert(node: int) -> dict[str, Any] | None:
        stated = errors[node] / observed[node]
        relative = np.hypot(stated, _LEAST_ERROR[:, None, None])
        relative = np.where(np.isnan(stated), _ASSUMED_ERROR[:, None, None], relative)
        sounding = Sounding(observed[node], relative, waves, periods, water[node], vp_vs)
        least_scale = _LEAST_SCALE if np.isnan(stated).all() else 1.0
        return _invert_node(sounding, search, depths, least_scale, refine)

    solved = dict(zip(usable, thread_map(invert, list(usable), "Vs", "node"), strict=True))
    status[[node for node, result in solved.items() if result is None]] = NodeStatus.NO_SOLUTION
    results = {node: result for node, result in solved.items() if result is not None}
    if not results:
        raise DataError(
            "No model fits these curves. Check that they are the fundamental mode, in km/s, and "
            "widen vs_range or misfit_cut."
        )
    values = {
        name: np.full((nodes.size, *np.shape(value)), np.nan)
        for name, value in next(iter(results.values())).items()
    }
    for node, result in results.items():
        for name, value in result.items():
            values[name][node] = value
    predicted = values.pop("predicted")
    for index, kind in enumerate(KINDS):
        if np.isfinite(observed[:, index]).any():
            values[f"observed_{kind}_velocity"] = observed[:, index]
            values[f"predicted_{kind}_velocity"] = predicted[:, index]
    values |= {"status": status} | ({"water_depth": water} if np.any(water > 0) else {})
    if poor := int(np.sum(values["misfit"] > _POOR_FIT)):
        warn(
            f"{poor} of {len(results)} profiles miss their curves by more than {_POOR_FIT:.0%} rms. "
            "See `misfit`, and look at the curves there."
        )
    return _assemble(values, nodes, dispersion, depths.regular, vp_vs)


def _without_pairs(dispersion: xr.Dataset) -> xr.Dataset:
    if "latitude" not in dispersion.dims and dispersion.sizes.get("pair", 1) > 1:
        raise ProductError(
            f"invert_vs got curves for {dispersion.sizes['pair']} pairs. It needs maps, made by "
            ".seis.invert_maps, or one curve, made by .seis.average or by selecting a pair."
        )
    return dispersion.isel(pair=0, drop=True) if "pair" in dispersion.dims else dispersion


def _node_curves(
    dispersion: xr.Dataset, nodes: xr.DataArray, kinds: list[str]
) -> tuple[Array, Array]:
    """Velocities and errors, (node, kind, wave, period)."""
    dims = (*map(str, nodes.dims), "wave", "period")
    observed, errors = measured_velocities(dispersion, dims)
    observed[[kind not in kinds for kind in KINDS]] = np.nan
    if "ray_count" in dispersion:
        sampled = (
            dispersion.ray_count.variable.set_dims(dict(zip(dims, observed.shape[1:], strict=True)))
            > 0
        )
        observed[:, ~sampled.values] = np.nan
    shape = (len(KINDS), nodes.size, *observed.shape[-2:])
    return observed.reshape(shape).swapaxes(0, 1), errors.reshape(shape).swapaxes(0, 1)


def _node_status(observed: Array, min_periods: int) -> Array:
    periods = np.isfinite(observed).any(axis=(1, 2)).sum(axis=1)
    if periods.max() < min_periods:
        raise DataError(
            f"A profile needs {min_periods} periods, but no curve has more than {periods.max()}. "
            "Measure more periods, check `velocities`, or lower min_periods."
        )
    reasons = [NodeStatus.NO_RAYS, NodeStatus.TOO_FEW_PERIODS]
    return np.select([periods == 0, periods < min_periods], reasons).astype(np.int8)


def _water_depths(water_depth: float | xr.DataArray, nodes: xr.DataArray, usable: Array) -> Array:
    if isinstance(water_depth, xr.DataArray):
        factor = conversion_factor(str(water_depth.attrs.get("units", "")), "km")
        try:
            xr.align(water_depth, nodes, join="exact")
            depths = factor * water_depth.variable.set_dims(nodes.sizes).values.ravel()
        except ValueError:
            raise ParameterError(
                "water_depth is not on the maps' nodes. Put it there with "
                ".interp(latitude=maps.latitude, longitude=maps.longitude)."
            ) from None
    else:
        depths = np.full(nodes.size, check.positive("water_depth", water_depth, or_zero=True))
    if not np.all((depths[usable] >= 0) & (depths[usable] <= _DEEPEST_SEA)):
        raise ParameterError(
            f"water_depth must be 0 to {_DEEPEST_SEA:g} km at every node, and 0 on land. If it is "
            "in metres, divide it by 1,000."
        )
    return depths


def _invert_node(
    sounding: "Sounding", search: "Search", depths: Depths, least_scale: float, iterate: bool
) -> dict[str, Any] | None:
    from scipy.ndimage import gaussian_filter1d

    from ._refine import refine

    if (ensemble := search.run(sounding)) is None:
        return None
    mean, spread = ensemble.mean_and_spread(depths.regular)
    start = np.interp(depths.knots, depths.regular, mean)
    if iterate:  # the search's steps lie where chance put them, and the data would not erase them
        start = gaussian_filter1d(start, 1.0, mode="nearest")
    # A model that is cut off at max_depth could otherwise leak its longest waves.
    start[-1] = max(start[-1], 1.05 * sounding.data.max())
    profile = refine(sounding, depths.knots, start, least_scale=least_scale, iterate=iterate)
    if profile is None:
        return None
    vs, error = (np.interp(depths.regular, depths.knots, values) for values in profile[:2])
    vp, vs, density = sounding.elastic(vs if iterate else mean)
    predicted = np.full(sounding.velocity.shape, np.nan)
    predicted[sounding.measured] = fit = sounding.of_profiles(depths.regular, vs[None])[0]
    return {
        "vs": vs,
        "vs_error": error,
        "vp": vp,
        "density": density,
        "vs_ensemble": mean,
        "vs_spread": spread,
        "misfit": np.sqrt(np.mean((fit / sounding.data - 1) ** 2)),
        "search_misfit": ensemble.misfit.min(),
        "resolved_depth": profile.resolved_depth,
        "predicted": predicted,
    }


def _assemble(
    values: dict[str, Array],
    nodes: xr.DataArray,
    dispersion: xr.Dataset,
    depth: Array,
    vp_vs: float | None,
) -> xr.Dataset:
    variables = {}
    for name, flat in values.items():
        own = [dim for dim in MODEL.variables[name].dims if dim not in MODEL.optional]
        shaped = np.moveaxis(flat, 0, -1).reshape((*flat.shape[1:], *nodes.shape))
        variables[name] = xr.Variable((*own, *nodes.dims), shaped)
    rule = "the regression of Brocher (2005)" if vp_vs is None else f"a ratio of {vp_vs:g}"
    variables["vp"].attrs["comment"] = f"derived from vs by {rule}"
    variables["density"].attrs["comment"] = DERIVED_DENSITY
    coordinates = {name: nodes[name] for name in nodes.coords if name not in DISPERSION.coordinates}
    axes = {"depth": depth, "wave": dispersion.wave, "period": dispersion.period}
    return MODEL.build(variables, {**coordinates, **axes})
