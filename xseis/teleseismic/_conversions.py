"""When and where a plane P wave's conversions arrive, in a layered, spherical Earth."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from xseis.core import EARTH_RADIUS, KM_PER_DEGREE, Array
from xseis.earth import Earth, named_model, report_gaps

from ._basin import SOFT_VS
from ._sites import Sites

#: How often each phase crosses the layers above its interface as P and as S, relative to direct P.
PHASES = {"Ps": (-1, 1), "PpPs": (1, 1), "PpSs": (0, 2)}
#: Gradients are cut finely enough for waves of this period, in seconds.
_PERIOD = 0.5
_MANTLE_STEP, _MANTLE_BOTTOM = 5.0, 2800.0
#: In a volume: the least steps along a ray, and how often it is bent anew by what it has met.
_VOLUME_STEPS, _PASSES = 100, 2


class Traced(NamedTuple):
    """Of conversions at (record, depth). NaN above the station, and below where P turns."""

    #: Behind P, in s.
    delay: Array
    #: Of the S leg, in km towards the event.
    reach: Array
    #: km of the way that lie in the model's gaps.
    filled: Array


@dataclass(frozen=True)
class Column:
    """Uniform layers under a station, at depths below sea level. The last has no bottom."""

    top: Array
    vp: Array
    vs: Array
    #: The model, and the station's latitude and longitude in it.
    earth: Earth | None = None
    place: tuple[float, float] = (np.nan, np.nan)

    def trace(self, slowness: Array, back_azimuth: Array, depth: Array, phase: str) -> Traced:
        """In a volume, each leg meets the velocities along its own way towards the event."""
        earth, surface = self.earth, self.top[0]
        sideways = earth is not None and earth.frame is not None
        sideways = sideways and bool(np.isfinite(back_azimuth).any())
        edges = np.r_[depth[depth > surface], self.top[self.top < depth.max()], surface]
        if sideways:
            edges = np.r_[
                edges, np.linspace(surface, min(self.top[-1], edges.max()), _VOLUME_STEPS)
            ]
        edges = np.r_[np.unique(edges), edges.max() + 1]
        middle, height = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        widening = EARTH_RADIUS / (EARTH_RADIUS - middle)
        horizontal = slowness[:, None] * widening
        layer = np.maximum(np.searchsorted(self.top, middle) - 1, 0)
        speeds, ways = [self.vp[layer], self.vs[layer]], [np.zeros(horizontal.shape)] * 2

        def vertical(speed: Array) -> Array:
            with np.errstate(invalid="ignore"):
                return np.sqrt(speed**-2 - horizontal**2)

        for _ in range(_PASSES * sideways):
            steps = (np.nan_to_num(horizontal / vertical(each) * height) for each in speeds)
            ways = [np.cumsum(step, axis=1) - step / 2 for step in steps]
            speeds = [
                self._met(name, middle, way, back_azimuth)
                for name, way in zip(("vp", "vs"), ways, strict=True)
            ]
        at, below = np.searchsorted(edges, depth), depth >= surface - 1e-9

        def summed(per_km: Array) -> Array:
            steps = np.pad(per_km * height, ((0, 0), (1, 0)))
            return np.where(below, np.cumsum(steps, axis=1)[:, at], np.nan)

        (as_p, as_s), (p, s) = PHASES[phase], map(vertical, speeds)
        gaps = np.zeros(horizontal.shape)
        if earth is not None and earth.gaps is not None and earth.columns is None:
            gaps += self._met("gaps", middle, ways[1], back_azimuth) > 0.5
        return Traced(summed(as_p * p + as_s * s), summed(horizontal / s * widening), summed(gaps))

    def through(
        self, thickness: Array, taken: Array, slowness: Array, back_azimuth: Array, phase: str
    ) -> tuple[Array, Array]:
        """Two delays (record, 1) from below all sediment: the model's, and with a measured layer.

        That is `thickness` km thick, takes `taken` s, and lies on the model's first hard rock.
        """
        rock = np.argmax(self.vs > SOFT_VS)
        base = np.maximum(self.top[0] + thickness, self.top[rock])
        bases, own = np.unique(base, return_inverse=True)
        modelled = self.trace(slowness, back_azimuth, bases, phase).delay[np.arange(own.size), own]
        legs = (np.sqrt(speed[rock] ** -2 - slowness**2) for speed in (self.vp, self.vs))
        per_km = np.dot(PHASES[phase], list(legs))
        return modelled[:, None], (taken + (base - self.top[0] - thickness) * per_km)[:, None]

    def _met(self, name: str, depth: Array, way: Array, back_azimuth: Array) -> Array:
        """A field at points (record, depth) that lie `way` km towards the events."""
        assert self.earth is not None
        turn = np.radians(back_azimuth)[:, None]
        north, east = (np.nan_to_num(way * part(turn)) / KM_PER_DEGREE for part in (np.cos, np.sin))
        place = self.place[0] + north, self.place[1] + east / np.cos(np.radians(self.place[0]))
        if self.earth.on_ground:
            level = self.top[0] if self.earth.ground is None else self.earth.ground_at(*place)
            depth = depth - level
        return self.earth.sample(name, depth, *place)


@dataclass(frozen=True)
class Columns:
    """The column under each of some records' stations."""

    each: list[Column]
    #: Each record's column.
    site: Array
    back_azimuth: Array
    #: As `sediment_of` gives it. It takes the place of the model's top.
    sediment: tuple[Array, Array]

    @classmethod
    def under(
        cls, records: xr.Dataset, model: xr.Dataset | None, user: str, datum: str | None = None
    ) -> "Columns":
        """In any model; for None, in iasp91 under every station."""
        unknown = np.full(records.sizes["record"], np.nan)
        towards = records.back_azimuth.values if "back_azimuth" in records.coords else unknown
        if model is None:
            return cls([_iasp91()], np.zeros(len(unknown), int), towards, sediment_of(records))
        sites = Sites.of(records, model, user, datum)
        each = [
            Column(top, vp, vs, sites.earth, (point[1], point[2]))
            for point, (top, vp, vs, _) in zip(sites.points, sites.layers(_PERIOD), strict=True)
        ]
        return cls(each, sites.index, towards, sediment_of(records))

    def __iter__(self) -> Iterator[tuple[Array, Column]]:
        """Each column, after the indices of its records."""
        return ((np.flatnonzero(self.site == i), each) for i, each in enumerate(self.each))

    @property
    def surface(self) -> Array:
        """The depth of each record's station."""
        return np.array([column.top[0] for column in self.each])[self.site]

    def trace(self, slowness: Array, depth: Array, phase: str) -> Traced:
        traced = np.empty((len(Traced._fields), len(slowness), len(depth)))
        thickness, taken = self.sediment[0], self.sediment[1][list(PHASES).index(phase)]
        for rows, column in self:
            traced[:, rows] = column.trace(slowness[rows], self.back_azimuth[rows], depth, phase)
            if (rows := rows[thickness[rows] > 0]).size:
                rays = slowness[rows], self.back_azimuth[rows]
                modelled, wanted = column.through(thickness[rows], taken[rows], *rays, phase)
                delay = traced[0, rows]
                traced[0, rows] = np.where(
                    delay < modelled, delay * wanted / modelled, delay - modelled + wanted
                )
        return Traced(*traced)

    def report_gaps(self, crossed: Array) -> None:
        if (earth := self.each[0].earth) is not None:
            report_gaps(crossed, "records", earth.user)


def sediment_of(records: xr.Dataset) -> tuple[Array, Array]:
    """The km of sediment that `remove_reverberations` found, and the s (phase, record) in it."""
    names = ("sediment_thickness", "sediment_delay", "reverberation_time")
    none = np.zeros(records.sizes["record"])
    thickness, delay, echo = (np.nan_to_num(records.coords.get(name, none)) for name in names)
    return thickness, np.array([delay, echo - delay, echo])


@functools.cache
def _iasp91() -> Column:
    model = named_model("iasp91", max_depth=_MANTLE_BOTTOM)
    top = np.arange(0, _MANTLE_BOTTOM, _MANTLE_STEP)
    vp, vs = (np.interp(top + _MANTLE_STEP / 2, model.depth, model[name]) for name in ("vp", "vs"))
    return Column(top, vp, vs)
