"""The one form that every model product is read into."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from xseis.core import (
    GROUND,
    Array,
    DataError,
    ProductError,
    check,
    density_from_vp,
    require,
    unwrap_longitude,
    warn,
)

from ._frame import Frame, between_stations
from ._knots import bracket, nearest_known, raised, upper_sides, values_at
from ._layering import staircase, under_water

NODES = ("latitude", "longitude")
#: The field that each surface wave takes for Vs, where a model has it.
_POLARISED = {"rayleigh": "vsv", "love": "vsh"}
#: Interfaces that differ from node to node are kept on at most this many common depths.
_MOST_DEPTHS = 400


@dataclass(frozen=True)
class Earth:
    """Columns whose fields are linear between their depths, and constant beyond them.

    The columns may lie along any dimensions, which `columns` names. `single` makes of them one
    column, a grid of them in a `frame`, or one for each station. Places are given in degrees, and
    their depths in km below sea level, whatever the datum.
    """

    #: km below the datum, rising: (knot,), or (*columns, knot). An interface is a depth twice.
    depth: Array
    #: Each (*columns, knot): those of vp, vs, density, vsv and vsh that the model has.
    fields: dict[str, Array]
    datum: str
    #: Whether the datum is the model's or the user's word, and not the verb's custom.
    stated: bool
    #: The verb, for messages.
    user: str
    columns: xr.DataArray | None = None
    frame: Frame | None = None
    #: (*columns): the ground's depth below sea level, if the model gives it.
    ground: Array | None = None
    #: (*columns): km of sea above the fields.
    water: Array | None = None
    #: (*columns, layer), if the model is layers: then knots 2i and 2i + 1 bound layer i.
    thickness: Array | None = None
    #: (*columns, knot): 1 where a missing value has been filled.
    gaps: Array | None = None
    #: Rows of (depth, latitude, longitude): the stations that the model was made from.
    stations: Array | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return next(iter(self.fields.values())).shape[:-1]

    @property
    def on_ground(self) -> bool:
        return self.datum == GROUND

    @cached_property
    def uniform(self) -> bool:
        """Whether all columns are the same, as measured from the datum."""
        profiles = [self.depth, *self.fields.values()]
        profiles += [] if self.water is None else [self.water[..., None]]
        rows = (values.reshape(-1, values.shape[-1]) for values in profiles)
        return all(np.allclose(each, each[0], rtol=1e-12, atol=0) for each in rows)

    @cached_property
    def complete(self) -> Array:
        """Which columns lack nothing."""
        known = np.all(
            [np.isfinite(values).all(axis=-1) for values in self.fields.values()], axis=0
        )
        return np.asarray(known if self.water is None else known & np.isfinite(self.water))

    @property
    def polarised(self) -> bool:
        """Whether Rayleigh and Love waves may see different velocities."""
        return not self.fields.keys().isdisjoint(_POLARISED.values())

    @property
    def floor(self) -> Array:
        """Each column's ground, or else the floor of its sea, or else sea level."""
        known = self.solid().water if self.ground is None else self.ground
        return np.zeros(self.shape) if known is None else np.nan_to_num(known)

    def changed(self, change: Callable[[Array], Array]) -> "Earth":
        """With other columns: `change` acts on the leading axes of all that differs among them."""
        names = ("ground", "water", "thickness", "gaps")
        held = {name: change(v) for name in names if (v := getattr(self, name)) is not None}
        return replace(
            self,
            depth=self.depth if self.depth.ndim == 1 else change(self.depth),
            fields={name: change(values) for name, values in self.fields.items()},
            columns=None,
            frame=None,
            **held,  # type: ignore[arg-type]
        )

    def only(self, columns: Array) -> "Earth":
        """With NaN in all other columns than those chosen."""
        fields = {name: np.where(columns[..., None], v, np.nan) for name, v in self.fields.items()}
        return replace(self, fields=fields)

    def single(self, *, by_station: bool = False) -> "Earth":
        """One model: a column, a grid of them in a frame or, if allowed, one for each station."""
        assert self.columns is not None
        columns = self.columns
        if by_station and columns.dims == ("station",):
            require(columns.to_dataset(name="columns"), self.user, "station")
            return self
        wide = [dim for dim, size in columns.sizes.items() if size > 1]
        kept = list(NODES) if wide and set(NODES) <= set(columns.dims) else []
        if surplus := [dim for dim in wide if dim not in kept]:
            raise ProductError(
                f"{self.user} takes one model, but this has the dimension {surplus[0]!r} too. "
                f"Select one 1-D model or volume with .isel({surplus[0]}=0)"
                + (", or give a profile for each station along 'station'." if by_station else ".")
            )
        index = columns.copy(data=np.arange(columns.size).reshape(columns.shape))
        index = index.isel({dim: 0 for dim in columns.dims if dim not in kept})
        if kept:
            if len(self.depth) == self.depth.size == 1 and self.thickness is None:
                raise ProductError(
                    f"{self.user} needs a whole 3-D model, but this is one depth slice."
                )
            index = index.assign_coords(longitude=unwrap_longitude(index.longitude))
            index = index.sortby(kept).transpose(*kept)
        at = np.unravel_index(index.values, columns.shape) if columns.ndim else ()
        earth = self.changed(lambda values: np.asarray(values[at]))
        if not kept:
            return earth
        frame = Frame(*(index[dim].values.astype(float) for dim in NODES))
        return replace(earth.on_common_depths(), frame=frame)

    def on_common_depths(self) -> "Earth":
        """Columns that share their knots."""
        if self.depth.ndim == 1:
            return self
        rows = self.depth.reshape(-1, self.depth.shape[-1])
        if (rows == rows[0]).all():
            return replace(self, depth=rows[0])
        depth = np.repeat(np.unique(rows[np.isfinite(rows)]), 2)
        if len(depth) > _MOST_DEPTHS:
            depth = np.quantile(depth, np.linspace(0, 1, _MOST_DEPTHS))
            depth = np.union1d(depth, np.linspace(depth[0], depth[-1], _MOST_DEPTHS))
        return self.at_depths(depth)

    def at_depths(self, depth: Array) -> "Earth":
        """The same columns on other knots."""

        def sampled(values: Array) -> Array:
            return values_at(self.depth, values, depth, upper_sides(depth))

        fields = {name: sampled(values) for name, values in self.fields.items()}
        gaps = None if self.gaps is None else sampled(self.gaps)
        return replace(self, depth=depth, fields=fields, gaps=gaps, thickness=None)

    def solid(self) -> "Earth":
        """With the sea floor's rock in place of the sea, whose depth goes to `water`."""
        if "vs" not in self.fields or not (wet := self.fields["vs"] == 0).any():
            return self
        if wet.all():
            raise DataError(f"{self.user} needs solid layers, and this model is all water.")
        depth = np.broadcast_to(self.depth, wet.shape)
        sea = np.where(wet, depth, depth[..., :1]).max(axis=-1) - depth[..., 0]
        fields = {name: raised(values, wet) for name, values in self.fields.items()}
        return replace(self, fields=fields, water=sea + (0 if self.water is None else self.water))

    def filled(self) -> "Earth":
        """Of a `single` model: a gap takes the nearest value at its depth, or else at another."""
        holed = {name: values for name, values in self.fields.items() if np.isnan(values).any()}
        if not holed or self.columns is not None:
            return self
        gaps = np.any([np.isnan(values) for values in holed.values()], axis=0)
        for name, values in holed.items():
            if self.frame is not None:
                levels = [nearest_known(level) for level in np.moveaxis(values, -1, 0)]
                values = np.stack(levels, axis=-1)
            holed[name] = nearest_known(values)
        water = None if self.water is None else np.nan_to_num(nearest_known(self.water))
        return replace(self, fields=self.fields | holed, gaps=gaps.astype(float), water=water)

    def covers(self, latitude: Array, longitude: Array) -> Array:
        """Whether the model reaches each place."""
        if self.frame is None:
            return np.ones(np.shape(latitude), bool)
        return self.frame.covers(latitude, longitude)

    def check_stations(self, stations: Array, names: Array) -> None:
        """Refuse a model that misses all these (depth, latitude, longitude); name those outside."""
        top, bottom = np.nanmin(self.depth), np.nanmax(self.depth)
        if not self.stated and top < bottom <= min(0, np.nanmin(stations[:, 0])):
            raise DataError("Every depth is negative, but depth is positive down. Change its sign.")
        if self.frame is None:
            return
        places = np.transpose(self.frame.place(stations[:, 1], stations[:, 2]))
        low, high = (np.array([self.frame.north[i], self.frame.east[i]]) for i in (0, -1))
        if np.isnan(places).any():
            raise DataError(
                f"{self.user} needs the stations' positions, to find them in the model."
            )
        beside = (low < high) & ((places.max(axis=0) < low) | (places.min(axis=0) > high))
        if beside.any() and not self.covers(stations[:, 1], stations[:, 2]).any():
            raise DataError(
                f"The model spans {self.frame.span}, away from every station. Are latitude and "
                "longitude swapped?"
            )
        if (outside := np.any((places < low - 1e-9) | (places > high + 1e-9), axis=1)).any():
            warn(
                f"The stations {check.listing(dict.fromkeys(names[outside]))} lie outside the "
                f"model, which spans {self.frame.span}. Its edges are continued outwards."
            )

    def ground_at(self, latitude: Array, longitude: Array, stations: Array | None = None) -> Array:
        """The ground's depth: the model's own, or else through the stations; NaN if unknown."""
        shape = np.broadcast(latitude, longitude).shape
        if self.ground is not None and self.frame is not None:
            return self.frame.interpolate(self.ground, latitude, longitude)
        if self.ground is not None:
            return np.broadcast_to(self.ground, shape)
        for points in (stations, self.stations):
            if points is not None and (known := np.isfinite(points).all(axis=1)).any():
                return between_stations(points[known], latitude, longitude)
        return np.full(shape, np.nan)

    def at(self, latitude: Array, longitude: Array, *, nearest: bool = False) -> "Earth":
        """Of a `single` model: the columns at some places."""
        if (frame := self.frame) is not None:
            return self.changed(
                lambda v: frame.interpolate(v, latitude, longitude, nearest=nearest)
            )
        shape = np.broadcast(latitude, longitude).shape
        return self.changed(lambda values: np.broadcast_to(values, shape + values.shape))

    def columns_of(self, stations: Array, names: Array, *, nearest: bool = False) -> "Earth":
        """The columns at stations (depth, latitude, longitude), or that bear their names."""
        if self.columns is None:
            return self.at(stations[:, 1], stations[:, 2], nearest=nearest)
        row = self.columns.indexes["station"].get_indexer(names)
        return self.changed(lambda values: values[row]).only(row >= 0)

    def beneath(self, stations: Array, names: Array, *, nearest: bool = False) -> "Earth":
        """The solid column under each (depth, latitude, longitude), with depth 0 at the station.

        A station whose depth is NaN stands on the `floor`.
        """
        earth = self.columns_of(stations, names, nearest=nearest).solid()
        surface = np.where(np.isnan(stations[:, 0]), earth.floor, stations[:, 0])
        if self.on_ground:
            surface = np.zeros(len(surface)) if earth.ground is None else surface - earth.ground
        return earth.below(surface)

    def sample(self, name: str, depth: Array, latitude: Array, longitude: Array) -> Array:
        """Of a `single` model: a field, or "gaps", at points. `depth` is below the datum."""
        values = self.gaps if name == "gaps" else self.fields[name]
        if values is None:
            return np.zeros(np.broadcast(depth, latitude).shape)
        above, below, share = bracket(self.depth, depth)
        if self.frame is None:
            return (1 - share) * values[above] + share * values[below]
        found = np.zeros(np.broadcast(depth, latitude).shape)
        for j, i, weight in self.frame.corners(latitude, longitude):
            found += weight * ((1 - share) * values[j, i, above] + share * values[j, i, below])
        return found

    def below(self, surface: Array | float) -> "Earth":
        """The columns cut off, or continued upwards, at a depth that becomes their 0."""
        level = np.broadcast_to(surface, self.shape)[..., None]
        if self.thickness is not None and not np.any(level - self.depth[..., :1]):
            return replace(self, depth=self.depth - self.depth[..., :1], datum=GROUND)
        cut = self.depth <= level

        def lowered(values: Array) -> Array:
            values = np.where(cut, values_at(self.depth, values, level), values)
            return (
                values if self.thickness is not None else np.insert(values, 0, values[..., 0], -1)
            )

        depth = np.maximum(self.depth - level, 0)
        if self.thickness is None:
            depth, thickness = np.insert(depth, 0, 0, axis=-1), None
        else:
            depth[..., 0] = 0
            thickness = np.diff(depth[..., ::2], append=depth[..., -1:])
        rows = depth.reshape(-1, depth.shape[-1])
        return replace(
            self,
            depth=rows[0] if (rows == rows[0]).all() else depth,
            fields={name: lowered(values) for name, values in self.fields.items()},
            gaps=None if self.gaps is None else lowered(self.gaps),
            thickness=thickness,
            datum=GROUND,
        )

    def from_surface(self, ground: Array | None = None) -> "Earth":
        """The columns from their free surface down, as surface waves meet them.

        `ground` is its depth below sea level where the model does not give it. If that is NaN
        too, it is the datum or the model's top, whichever is higher. A sea stays as it is.
        """
        top = np.broadcast_to(self.depth[..., 0], self.shape)
        surface = np.zeros(self.shape) if self.stated and self.on_ground else np.minimum(top, 0)
        if not self.on_ground:
            for known in (ground, self.ground):
                surface = surface if known is None else np.where(np.isnan(known), surface, known)
            if self.water is not None:
                surface = np.where(self.water > 0, self.water, surface)
        if "vs" in self.fields:
            surface = np.where(self.fields["vs"][..., 0] == 0, np.minimum(top, 0), surface)
        return self.below(surface)

    def stacks(self, period: float, wave: str | None = None, *, fine: bool = False) -> Array:
        """Uniform layers ([thickness, vp, vs, density], *columns, layer), from the first depth.

        Gradients are cut finely enough for waves of `period` and longer; with `fine`, so are the
        uniform parts of a profile. For a surface `wave`, Vs is the one that it sees, and the sea
        lies on top. A column with a missing value stays NaN.
        """
        self.require("vp", "vs")
        fields = {"vp": self.fields["vp"], "vs": self.fields["vs"]} | self.fields
        if "density" not in fields:
            fields["density"] = density_from_vp(fields["vp"])
        # All fields are cut together, so that both waves meet the same layers.
        values = np.array(list(fields.values()))
        if self.thickness is None:
            stacks = staircase(self.depth, values, period, fine=fine)
        else:
            stacks = np.concatenate([self.thickness[None], values[..., ::2]])
        rows = {name: row for row, name in enumerate(fields, 1)}
        shear = rows.get(_POLARISED.get(wave or "", ""), rows["vs"])
        stacks = stacks[[0, rows["vp"], shear, rows["density"]]]
        if wave is not None and self.water is not None and np.any(self.water > 0):
            stacks = under_water(stacks, self.water)
        return stacks

    def require(self, *names: str) -> None:
        if missing := [name for name in names if name not in self.fields]:
            raise ProductError(
                f"{self.user} needs {', '.join(missing)}, which this model lacks. "
                "Add what is missing with .assign."
            )


def report_gaps(crossed: Array, what: str, user: str) -> None:
    """Say how many of some data crossed what was filled in."""
    if crossed.any():
        warn(
            f"{np.count_nonzero(crossed):,} of {crossed.size:,} {what} cross gaps in the model of "
            f"{user}, which were filled with the nearest values. Fill the model yourself, or "
            "leave those data out."
        )
