"""When and where a plane P wave's conversions arrive, in a layered, spherical Earth."""

import functools
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xseis.core import EARTH_RADIUS, LAYERS, MODEL, Array, DataError, ProductError, conform
from xseis.earth import layer_stacks

#: How often each phase crosses the layers above its interface as P and as S, relative to direct P.
PHASES = {"Ps": (-1, 1), "PpPs": (1, 1), "PpSs": (0, 2)}
#: Gradients are cut finely enough for waves of this period, in seconds.
_PERIOD = 0.5
_MANTLE_STEP, _MANTLE_BOTTOM = 5.0, 2800.0


@dataclass(frozen=True)
class Column:
    """Uniform layers. The first reaches up to any station, and the last has no bottom."""

    top: Array
    vp: Array
    vs: Array
    #: Whether `top` is measured from each station, and not from sea level.
    on_ground: bool = False

    @classmethod
    def of(cls, model: xr.Dataset | None, user: str, *, on_ground: bool = False) -> "Column":
        """Of layers or a 1-D model; iasp91 for None."""
        if model is None:
            return replace(_iasp91(), on_ground=on_ground)
        model = conform(model, (LAYERS, MODEL), f"The model of {user}")
        stacks = layer_stacks(model.drop_vars("water_depth", errors="ignore"), _PERIOD, user)
        if surplus := [dim for dim in stacks.dims[1:-1] if stacks.sizes[dim] > 1]:
            raise ProductError(
                f"{user} takes a 1-D model, but this has the dimension {surplus[0]!r}. Select one "
                f"profile with .isel, or average them with .mean({surplus!r})."
            )
        thickness, vp, vs, _ = stacks.values.reshape(4, -1)
        top = np.cumsum(thickness) - thickness
        if "layer" not in model.dims:
            top += min(float(model.depth.min()), 0)
        solid = vs != 0  # stations stand on the sea floor
        if not solid.any() or np.isnan([top, vp, vs]).any():
            raise DataError(f"{user} needs solid layers with no NaN. Fill or cut the model.")
        if on_ground and not solid[0]:
            top -= top[solid][0]
        return cls(top[solid], vp[solid], vs[solid], on_ground)

    def trace(
        self, slowness: Array, surface: Array, depth: Array, phase: str = "Ps"
    ) -> tuple[Array, Array]:
        """The delay behind P, and the S leg's reach in km, of conversions at (record, depth).

        `surface` is each station's depth. Both are NaN above it, and below where P turns.
        """
        if self.on_ground:
            both = np.empty((2, surface.size, depth.size))
            for level in np.unique(surface):
                hung, here = Column(self.top + level, self.vp, self.vs), surface == level
                both[:, here] = hung.trace(slowness[here], surface[here], depth, phase)
            return both[0], both[1]
        edges = np.unique(np.r_[surface.min(), depth, self.top[self.top < depth.max()]])
        edges = np.r_[edges, max(edges[-1], surface.max()) + 1]
        middle = (edges[1:] + edges[:-1]) / 2
        layer = np.maximum(np.searchsorted(self.top, middle) - 1, 0)
        widening = EARTH_RADIUS / (EARTH_RADIUS - middle)
        horizontal = slowness[:, None] * widening
        with np.errstate(invalid="ignore"):
            p, s = (np.sqrt(v[layer] ** -2 - horizontal**2) for v in (self.vp, self.vs))
        crossed = np.maximum(edges[1:] - np.maximum(edges[:-1], surface[:, None]), 0)
        at, below = np.searchsorted(edges, depth), depth >= surface[:, None] - 1e-9

        def summed(per_km: Array) -> Array:
            steps = np.pad(np.where(crossed > 0, per_km * crossed, 0), ((0, 0), (1, 0)))
            return np.where(below, np.cumsum(steps, axis=1)[:, at], np.nan)

        as_p, as_s = PHASES[phase]
        return summed(as_p * p + as_s * s), summed(horizontal / s * widening)


@functools.cache
def _iasp91() -> Column:
    from obspy.taup import TauPyModel

    velocities = TauPyModel("iasp91").model.s_mod.v_mod
    top = np.arange(0, _MANTLE_BOTTOM, _MANTLE_STEP)
    return Column(top, *(velocities.evaluate_below(top + _MANTLE_STEP / 2, wave) for wave in "ps"))
