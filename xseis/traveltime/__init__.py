"""First-arrival times and rays on the sphere, in two or three dimensions."""

from ._grid import Grid, station_spacing
from ._rays import Rays, bent_rays, great_circles, integrate, travel_times

__all__ = [
    "Grid",
    "Rays",
    "bent_rays",
    "great_circles",
    "integrate",
    "station_spacing",
    "travel_times",
]
