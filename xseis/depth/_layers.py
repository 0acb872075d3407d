"""Vs in given layers, from one dispersion curve."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from xseis.core import (
    DISPERSION,
    LAYERS,
    MAPS,
    Array,
    DataError,
    ProductError,
    check,
    conform,
    kept,
    layer_stacks,
    verb,
    warn,
)

from ._inputs import node_curves, node_status, nodes_of, without_pairs

#: The damping of the first step, relative to that of the last.
_CAUTION = 100.0
#: The share of the shortest periods that each stage leaves out.
_STAGES = (0.5, 0.3, 0.2, 0.1, 0.05, 0)
#: The softest solid has Vp/Vs = 1.155.
_LEAST_VP_VS = 1.16


@verb(DISPERSION, MAPS)
def invert_layers(
    curve: xr.Dataset,
    start: xr.Dataset,
    *,
    velocities: str | Sequence[str] | None = None,
    freedom: float = 0.2,
) -> xr.Dataset:
    """The Vs of each layer, with Vp, density and the interfaces held fixed (Acarel et al. 2014).

    The damping starts high, so that the first steps cannot overshoot, and eases to what the
    curve's errors call for.

    Parameters
    ----------
    curve
        One dispersion curve, such as an `average`, or one node of maps.
    start
        Layers, such as a P-wave model with Vs = Vp / 1.73. Water on top stays as it is.
    velocities
        As in `invert_vs`.
    freedom
        The share by which a layer's Vs is expected to differ from the start.

    Returns
    -------
    Layers, with `vs_error`, `vs_start`, the `misfit` and the observed and predicted curves. A layer
    that the curve does not reach keeps its start, with an error of `freedom`.
    """
    from ._refine import Profile, refine
    from ._sounding import Sounding

    freedom = check.positive("freedom", freedom)
    curve, start = without_pairs(curve), conform(start, (LAYERS,), "start")
    nodes = nodes_of(curve)
    periods = curve.period.values.astype(float)
    stack = layer_stacks(start, periods.min(), "start").values
    if nodes.size > 1 or stack.ndim > 2:
        raise ProductError("invert_layers needs one curve and one stack of layers. Select them.")
    observed, errors = node_curves(curve, nodes, velocities)
    node_status(observed, 1)
    sounding = Sounding(
        observed[0], errors[0] / observed[0], tuple(curve.wave.values.tolist()), periods, 0, None
    )
    solid = stack[2] > 0

    def predict(data: Sounding, vs: Array) -> Array:
        stacks = np.repeat(stack[:, None], len(vs), axis=1)
        stacks[2][:, solid] = vs
        if not np.all(stacks[1] > _LEAST_VP_VS * stacks[2]):
            return np.full((len(vs), len(data.data)), np.nan)
        return data.of_stacks(stacks)

    def fit(data: Sounding, guess: Array | None) -> Profile | None:
        prior, caution = np.eye(solid.sum()) / freedom, _CAUTION if guess is None else 1
        return refine(
            data, partial(predict, data), stack[2, solid], prior, caution=caution, guess=guess
        )

    # Short periods depend on Vs least linearly and could trap the steps, so they join last.
    measured, staged = periods[sounding.measured.any(axis=(0, 1))], None
    for shortest in np.unique(np.quantile(measured, _STAGES, method="lower"))[::-1]:
        part = replace(sounding, velocity=np.where(periods >= shortest, sounding.velocity, np.nan))
        staged = fit(part, None if staged is None else staged.vs)
    profiles = [each for each in (staged, fit(sounding, None)) if each is not None]
    profile = min(profiles, key=lambda each: each.cost, default=None)
    if profile is None:
        raise DataError(
            "The starting layers have no fundamental mode at some of these periods. Give them a "
            "half-space that is faster than the layers, and no missing values."
        )
    vs, error = np.zeros((2, len(solid)))
    vs[solid], error[solid] = profile.vs, profile.error
    predicted = predict(sounding, profile.vs[None])[0]
    if sounding.is_missed_by(predicted):
        warn("These layers miss the curve by far more than its errors. Add layers, or check Vp.")
    curves = {
        name: values
        for name, values in sounding.curves(predicted).items()
        if np.isfinite(values).any()
    }
    fixed = {"thickness": stack[0], "vp": start.vp, "density": start.get("density", stack[3])}
    found = {
        "vs": vs,
        "vs_error": error,
        "vs_start": stack[2],
        "misfit": sounding.misfit(predicted),
    }
    layer = "layer", np.arange(len(vs)), {"datum": "ground surface"}
    return LAYERS.build(
        {**fixed, **found, **curves}, {"layer": layer, **kept(curve, "wave", "period")}
    )
