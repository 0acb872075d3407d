"""The user's own x and y: a projection that pyproj knows, or a local grid that is tied to none."""

import functools
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import DataError, ParameterError
from ._geodesy import unwrap_longitude
from ._types import Array

LOCAL = "local"
#: Where a local grid is laid on the Earth. No station stands in this ocean, and at this latitude
#: the sphere on which a wide network's rays are traced is close to the ellipsoid.
_STAND_IN = (40.0, -165.0)
#: Degrees about that place, and metres about a local grid's origin, within which it may lie.
_STAND_IN_REACH, _LOCAL_REACH = 10, 700e3
#: Metres. The origin is a multiple of this, so that the files of one survey agree on it.
_ORIGIN_STEP = 100e3
_LOCAL_NAME = re.compile(rf"{LOCAL}(?: about (-?\d+) (-?\d+))?")


@dataclass(frozen=True)
class Crs:
    """x runs east and y north, whatever order the authority gives its axes.

    >>> utm = Crs.named(32636)
    >>> utm.name, utm.units, [round(float(each)) for each in utm.to_xy(0, 33)]
    ('EPSG:32636', 'm', [500000, 0])
    """

    #: What a product holds as its coordinate `crs`.
    name: str

    @classmethod
    def named(cls, crs: Any) -> "Crs":
        """From what a user gives as `crs`, which may be a product's coordinate."""
        import pyproj

        crs = crs.item() if hasattr(crs, "item") and np.size(crs) == 1 else crs
        if isinstance(crs, str) and _LOCAL_NAME.fullmatch(crs.lower()):
            return cls(crs.lower())
        try:
            known = pyproj.CRS.from_user_input(crs)
        except pyproj.exceptions.CRSError:
            known = None
        if known is None or not (known.is_projected or known.is_geographic):
            raise ParameterError(
                f"crs must be 'local', or a map's coordinate system that pyproj knows, such as "
                f"'EPSG:32636' for UTM zone 36N; got {crs!r:.80}."
            )
        return cls(known.srs)

    @classmethod
    def centred(cls, latitude: float, longitude: float) -> "Crs":
        """Metres east and north of a place."""
        return cls(f"+proj=aeqd +lat_0={latitude!r} +lon_0={longitude!r} +datum=WGS84 +type=crs")

    def about(self, x: ArrayLike, y: ArrayLike) -> "Crs":
        """A local grid takes an origin near its points, lest the Earth's curvature distort it."""
        points = np.array([np.ravel(x), np.ravel(y)], float)
        points = points[:, np.isfinite(points).all(axis=0)]
        if self.name != LOCAL or not points.size:
            return self
        if np.abs(middle := np.median(points, axis=1)).max() < _ORIGIN_STEP:
            return self
        east, north = (round(each / _ORIGIN_STEP) * round(_ORIGIN_STEP) for each in middle)
        return Crs(f"{LOCAL} about {east} {north}")

    @property
    def is_local(self) -> bool:
        return self.name.startswith(LOCAL)

    @property
    def is_angular(self) -> bool:
        return bool(_projection(self.name)[0].is_geographic)

    @property
    def metres(self) -> float:
        """The length of its unit."""
        return float(_projection(self.name)[0].axis_info[0].unit_conversion_factor)

    @property
    def units(self) -> str:
        return {1.0: "m", 1000.0: "km", 0.305: "ft"}.get(
            round(self.metres, 3), _projection(self.name)[0].axis_info[0].unit_name
        )

    def holds(self, latitude: ArrayLike, longitude: ArrayLike) -> Array:
        """Which places may be of this system: a local grid has none that is on real land."""
        east = (np.subtract(longitude, _STAND_IN[1]) + 180) % 360 - 180
        far = np.maximum(np.abs(np.subtract(latitude, _STAND_IN[0])), np.abs(east))
        return ~((far > _STAND_IN_REACH) & self.is_local)

    def to_xy(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Array, Array]:
        """NaN where a place is unknown, or beyond the projection."""
        return self._transformed(longitude, latitude, "FORWARD")

    def to_degrees(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        """Latitude and longitude on WGS84, with no jump at the date line."""
        longitude, latitude = self._transformed(x, y, "INVERSE")
        x, y = np.broadcast_arrays(x, y)
        lost = np.isfinite(x + y) & ~(np.abs(latitude) <= 90)
        if self.is_local:
            east, north = _origin(self.name)
            lost |= np.hypot(x - east, y - north) > _LOCAL_REACH
        if lost.any():
            raise DataError(
                f"x = {x[lost][0]:.10g}, y = {y[lost][0]:.10g} lies beyond the coordinate system "
                f"{self.name!r:.60}. Check the units, that x is east and y north, and `crs`."
            )
        return latitude, unwrap_longitude(longitude)

    def _transformed(self, east: ArrayLike, north: ArrayLike, way: str) -> tuple[Array, Array]:
        given = np.array(np.broadcast_arrays(east, north), float)
        # Lists, because pyproj takes an array of one element for a scalar.
        found = _projection(self.name)[1].transform(*given.reshape(2, -1).tolist(), direction=way)
        east, north = np.where(np.isfinite(found).all(axis=0), found, np.nan).reshape(given.shape)
        return np.asarray(east), np.asarray(north)


def _origin(name: str) -> tuple[int, int]:
    parts = _LOCAL_NAME.fullmatch(name)
    assert parts is not None
    return int(parts[1] or 0), int(parts[2] or 0)


@functools.lru_cache(maxsize=32)
def _projection(name: str) -> tuple[Any, Any]:
    """pyproj's system of this name, and its transformer from degrees."""
    import pyproj

    if name.startswith(LOCAL):
        name = Crs.centred(*_STAND_IN).name + " +x_0={} +y_0={}".format(*_origin(name))
    system = pyproj.CRS(name)
    return system, pyproj.Transformer.from_crs("EPSG:4326", system, always_xy=True)
