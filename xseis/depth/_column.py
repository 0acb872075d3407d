"""One node's unknowns: Vs at knots, and the profile that they stand for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from scipy.ndimage import gaussian_filter1d

from xseis.core import Array

from ._depths import Depths
from ._refine import smooth_prior
from ._sounding import Sounding

#: Above this share of its ceiling, Vs bends towards it. In the uppermost mantle that is 4.8 km/s.
_KNEE = 0.962
#: km/s. A start's own Moho is its largest rise, of at least this much, that ends above this.
_MOHO_RISE, _MOHO_ENDS = 0.2, 4.0
#: km/s. A start without one is taken to be no faster above the Moho, and no slower below.
_LOWER_CRUST, _UPPER_MANTLE = 3.9, 4.3


@dataclass(frozen=True)
class Column:
    sounding: Sounding
    depths: Depths
    #: A starting model at the regular depths. Its detail between the knots is kept.
    start: Array | None = None
    #: The fastest Vs at the regular depths.
    ceiling: Array | None = None

    @cached_property
    def centre(self) -> Array:
        """The start, with its Moho where that is known to be."""
        start, moho = self.start, self.depths.moho
        assert start is not None
        if moho is None:
            return start
        crust, index = self.depths.regular < moho, np.arange(len(start))
        rise = np.diff(start) * (start[1:] > _MOHO_ENDS)
        if rise[own := rise.argmax()] < _MOHO_RISE:
            return np.where(crust, start.clip(max=_LOWER_CRUST), start.clip(min=_UPPER_MANTLE))
        # Between the nodes of a volume, a Moho is spread over several depths.
        steep = np.flatnonzero(np.diff(start) < rise[own] / 4)
        top = steep[steep < own].max(initial=-1) + 1
        bottom = steep[steep > own].min(initial=index[-1])
        return start[np.where(crust, index.clip(max=top), index.clip(min=bottom))]

    @cached_property
    def prior(self) -> Array:
        """The regulariser, which does not reach across the Moho."""
        return block_diag(*(smooth_prior(len(side)) for side in self.sides(self.depths.knots)))

    def sides(self, values: Array) -> list[Array]:
        """Values at the knots, parted at the Moho."""
        moho = self.depths.moho
        return (
            [values] if moho is None else np.split(values, self.depths.knots.searchsorted([moho]))
        )

    def smoothed(self, values: Array) -> Array:
        return np.hstack([gaussian_filter1d(v, 1.0, mode="nearest") for v in self.sides(values)])

    def change(self, vs: Array) -> Array:
        """How fast ln(Vs) changes from knot to knot, the Moho aside."""
        slopes = (np.abs(np.gradient(np.log(side))) for side in self.sides(vs))
        return np.hstack([gaussian_filter1d(slope, 1.0) for slope in slopes])

    def at_knots(self, values: Array) -> Array:
        return np.interp(self.depths.knots, self.depths.regular, values)

    def at_depths(self, values: Array) -> Array:
        return np.interp(self.depths.regular, self.depths.knots, values)

    def profile(self, vs: Array) -> Array:
        """Vs at the regular depths."""
        depth, values = self._shaped(vs)
        return np.interp(self.depths.regular, depth, values)

    def stacks(self, vs: Array) -> Array:
        """Stacks (4, model, layer) for Vs (model, knot)."""
        return self.sounding.stacks(*self._shaped(vs))

    def _shaped(self, vs: Array) -> tuple[Array, Array]:
        depth = self.depths.knots
        if self.start is not None:
            depth, vs = self.depths.regular, vs @ self._basis
        if self.ceiling is None:
            return depth, vs
        ceiling = np.interp(depth, self.depths.regular, self.ceiling)
        knee, room = _KNEE * ceiling, (1 - _KNEE) * ceiling
        return depth, np.where(vs > knee, knee + room * np.tanh((vs - knee) / room), vs)

    @cached_property
    def _basis(self) -> Array:
        """(knot, depth): each knot scales the centre, less and less towards its neighbours."""
        hats = np.array([self.at_depths(unit) for unit in np.eye(len(self.depths.knots))])
        return hats * self.centre / self.at_knots(self.centre)[:, None]
