"""The stations of some records, and what a model has under each."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from xseis.core import Array, DataError, check, check_positions, require, station_points, warn
from xseis.earth import Earth, read_earth, report_gaps

#: Metres: the deepest trench and the highest peak, with room for a borehole.
_ELEVATIONS = (-12_000, 9_000)


@dataclass(frozen=True)
class Sites:
    """The distinct `points` (depth, latitude, longitude) at which records were made."""

    earth: Earth
    points: Array
    names: Array
    #: Each record's point.
    index: Array

    @classmethod
    def of(
        cls, records: xr.Dataset, model: xr.Dataset, user: str, datum: str | None = None
    ) -> "Sites":
        earth = read_earth(model, user, datum=datum).single(by_station=True).solid().filled()
        earth.require("vp", "vs")
        points, labels = station_points(records, "record"), np.arange(records.sizes["record"])
        names = (records.station.values if "station" in records.coords else labels).astype(str)
        if earth.frame is not None:
            require(records, user, "latitude", "longitude")
            check_positions(points[:, 1], points[:, 2])
        if has_elevations(records):
            guessed = np.isnan(points[:, 0]) & (earth.ground is not None)
            points[:, 0] = np.where(guessed, np.nan, surface_of(records, quiet=bool(guessed.any())))
        if (unknown := np.isnan(points[:, 0])).any():
            points[unknown, 0] = earth.columns_of(points[unknown], names[unknown]).floor
        keys = pd.DataFrame(points if earth.frame is not None else points[:, :1])
        if earth.columns is not None:
            require(records, user, "station")
            keys["name"] = names
        index = keys.groupby(list(keys), dropna=False).ngroup().to_numpy()
        first = np.unique(index, return_index=True)[1]
        return cls(earth, points[first], names[first], index)

    @property
    def columns(self) -> Earth:
        """With depth 0 at each point."""
        return self.earth.beneath(self.points, self.names)

    def report_gaps(self) -> None:
        if (gaps := self.columns.gaps) is not None:
            report_gaps(np.any(gaps > 0.5, axis=-1)[self.index], "records", self.earth.user)

    def layers(self, period: float) -> Iterator[Array]:
        """For each point, the ([top, vp, vs, density], layer) of the rock under it.

        Tops are below sea level. Gradients are cut finely enough for waves of that period.
        """
        self.earth.check_stations(self.points, self.names)
        stacks = self.columns.stacks(period)
        if (unknown := np.isnan(stacks).any(axis=(0, 2))).any():
            raise DataError(
                f"{self.earth.user} needs solid layers with no NaN, but the model has none for "
                f"{check.listing(self.names[unknown])}. Add them, or leave those stations out."
            )
        for surface, stack in zip(self.points[:, 0], stacks.swapaxes(0, 1), strict=True):
            thickness, *material = stack[:, np.r_[stack[0, :-1] > 0, True]]
            yield np.array([surface + np.r_[0, np.cumsum(thickness[:-1])], *material])


def has_elevations(records: xr.Dataset) -> bool:
    return "elevation" in records.coords and bool(records.elevation.notnull().any())


def surface_of(records: xr.Dataset, *, quiet: bool = False) -> Array:
    """Each station's depth below sea level."""
    if not has_elevations(records):
        return np.zeros(records.sizes["record"])
    elevation = records.elevation.values.astype(float)
    if (wild := (elevation < _ELEVATIONS[0]) | (elevation > _ELEVATIONS[1])).any():
        raise DataError(
            f"No ground is at an elevation of {elevation[wild][0]:g} m. Mark unknown ones with NaN."
        )
    if (unknown := np.isnan(elevation)).any() and not quiet:
        labels = dict.fromkeys(records.get("station", records.record).values[unknown])
        elevation[unknown] = typical = np.nanmedian(elevation)
        warn(f"{check.listing(labels)}: no elevation, so the others' {typical:g} m is assumed.")
    return -elevation / 1000
