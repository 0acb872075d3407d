"""The surface waves that a model predicts, and their sensitivity to it."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core import (
    DISPERSION,
    KERNELS,
    KINDS,
    LAYERS,
    MAPS,
    MODEL,
    STATUS_OF,
    WAVES,
    Array,
    DataError,
    DispersionStatus,
    check,
    check_memory,
    kept,
    thread_map,
    verb,
)
from xseis.earth import layer_stacks

_BATCH = 256
_ROWS = ("thickness", "vp", "vs", "density")


@verb(LAYERS, MODEL)
def predict_dispersion(
    model: xr.Dataset,
    periods: ArrayLike,
    waves: str | Sequence[str] = WAVES,
    velocities: str | Sequence[str] = KINDS,
    mode: int = 0,
    *,
    spherical: bool = False,
) -> xr.Dataset:
    """Phase and group velocities of an elastic, isotropic Earth.

    Parameters
    ----------
    model
        Layers, one stack or many; or a 1-D or 3-D model, linear between its depths. Water may lie
        on top, as Vs = 0 or as a model's `water_depth`.
    periods
        Seconds.
    waves
        "rayleigh", "love" or both.
    velocities
        "phase", "group" or both.
    mode
        0 for the fundamental mode, 1 for the first overtone, and so on.
    spherical
        Take the layers as shells of the Earth, and the half-space as the uniform ball within them.
        Otherwise they are flat, which lowers phase velocity by about 1% at 60 s.

    Returns
    -------
    Dispersion curves, or maps for a 3-D model. Where a flat model's mode would be faster than the
    half-space's Vs it does not exist: the velocity is NaN and `status` says `no_mode`.

    Examples
    --------
    >>> import xseis
    >>> poisson_solid = xseis.layers([], vp=[3**0.5], vs=[1])
    >>> poisson_solid.seis.predict_dispersion([10]).phase_velocity.values.round(4)
    array([[0.9194],
           [   nan]])
    """
    from xseis import layered

    periods, mode = check.periods(periods), check.whole("mode", mode)
    waves, kinds = (
        check.choices("waves", waves, WAVES),
        check.choices("velocities", velocities, KINDS),
    )
    stacks = layer_stacks(model, periods.min(), "predict_dispersion")
    flat, whole = _whole_stacks(stacks)

    def solve(indices: Array) -> Array:
        batch, group = flat[:, indices], "group" in kinds
        curves = [
            layered.velocities(batch, periods, w, mode=mode, group=group, spherical=spherical)
            for w in waves
        ]
        return np.moveaxis(np.array(curves), 0, 2)

    solved = _blank((len(KINDS), flat.shape[1], len(waves), len(periods)), flat, periods)
    batches = np.split(whole, range(_BATCH, len(whole), _BATCH))
    solved[:, whole] = np.concatenate(thread_map(solve, batches, "dispersion", "batch"), axis=1)
    status = np.full(solved.shape[1:], DispersionStatus.NO_DATA, dtype=np.int8)
    status[whole] = np.where(np.isnan(solved[0, whole]), DispersionStatus.NO_MODE, 0)

    variables = {f"{kind}_velocity": solved[KINDS.index(kind)] for kind in kinds}
    product = MAPS if {"latitude", "longitude"} <= set(stacks.dims) else DISPERSION
    if product is DISPERSION:
        variables |= dict.fromkeys(["status", *(STATUS_OF[kind] for kind in kinds)], status)
    shaped = {name: _unflatten(values, stacks) for name, values in variables.items()}
    if product is MAPS:
        shaped = {name: v.transpose(..., "latitude", "longitude") for name, v in shaped.items()}
    return product.build(
        shaped, {**kept(stacks, *stacks.coords), "wave": waves, "period": periods, "mode": mode}
    )


@verb(LAYERS, MODEL)
def sensitivity(
    model: xr.Dataset,
    periods: ArrayLike,
    *,
    waves: str | Sequence[str] = WAVES,
    mode: int = 0,
    spherical: bool = False,
) -> xr.Dataset:
    """Derivatives of phase and group velocity by each layer's Vp, Vs, density and thickness.

    Parameters
    ----------
    model
        Layers; or a model, which is cut into thin layers.
    periods, waves, mode, spherical
        As in `predict_dispersion`.

    Returns
    -------
    Kernels such as `phase_vs` (wave, period, layer): the change in phase velocity for a unit
    change of Vs in that layer alone. Divide by `thickness` for a kernel per km.
    """
    from xseis import layered

    periods, mode = check.periods(periods), check.whole("mode", mode)
    waves = check.choices("waves", waves, WAVES)
    stacks = layer_stacks(model, periods.min(), "sensitivity", fine=True)
    flat, whole = _whole_stacks(stacks)

    def solve(index: int) -> Array:
        stack = flat[:, index]
        found = [layered.kernels(stack, periods, w, mode=mode, spherical=spherical) for w in waves]
        return np.moveaxis(np.array([each.derivatives for each in found]), 2, 0)

    count = flat.shape[-1]
    shape = (flat.shape[1], len(_ROWS), len(waves), len(KINDS), len(periods), count)
    solved = _blank(shape, flat, periods)
    solved[whole] = thread_map(solve, list(whole), "kernels", "model")
    variables = {
        f"{kind}_{name}": _unflatten(solved[:, row, :, index], stacks, "layer")
        for index, kind in enumerate(KINDS)
        for row, name in enumerate(_ROWS)
    }
    thickness = stacks[0].variable
    if np.all(flat[0] == flat[0, 0]):
        thickness = xr.Variable("layer", flat[0, 0])
    return KERNELS.build(
        variables,
        {
            **kept(stacks, *stacks.coords),
            "wave": waves,
            "period": periods,
            "layer": np.arange(count),
            "thickness": thickness,
            "top": thickness.cumsum("layer") - thickness,
        },
    )


def _whole_stacks(stacks: xr.DataArray) -> tuple[Array, Array]:
    """The stacks as (4, model, layer), and the indices of those that lack nothing."""
    flat = stacks.values.reshape(len(_ROWS), -1, stacks.sizes["layer"])
    whole = np.flatnonzero(np.isfinite(flat).all(axis=(0, 2)))
    if whole.size == 0:
        raise DataError(
            "Every profile of this model has missing values. Select a node that has a profile, "
            "or fill the missing depths."
        )
    return flat, whole


def _blank(shape: tuple[int, ...], flat: Array, periods: Array) -> Array:
    """Room for a result, whose pieces take as much again."""
    check_memory(
        16 * np.prod(shape, dtype=float),
        f"{flat.shape[1]:,} profiles at {len(periods):,} periods",
        "Select fewer profiles or periods.",
    )
    return np.full(shape, np.nan)


def _unflatten(values: Array, stacks: xr.DataArray, *more: str) -> xr.Variable:
    """Values (model, wave, period, ...) with the batch dimensions of the stacks."""
    dims = (*stacks.dims[1:-1], "wave", "period", *more)
    return xr.Variable(dims, values.reshape(*stacks.shape[1:-1], *values.shape[1:]))
