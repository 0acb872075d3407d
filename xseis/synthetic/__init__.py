"""The simulated crust, array and recordings behind `xseis demo`. Not a public interface."""

from ._archive import write_archive
from ._crust import crust_at, station_positions
from ._earthquakes import fault_zone_picks
from ._noise import diffuse_noise
from ._paths import path_curves

__all__ = [
    "crust_at",
    "diffuse_noise",
    "fault_zone_picks",
    "path_curves",
    "station_positions",
    "write_archive",
]
