"""First-arrival times and rays on the sphere, in two or three dimensions."""

from ._grid import Grid, station_spacing
from ._rays import (
    Rays,
    bent_rays,
    great_circles,
    integrate,
    mean_slowness,
    trace_rays,
    travel_times,
    unit_vectors,
)

__all__ = [
    "Grid",
    "Rays",
    "bent_rays",
    "great_circles",
    "integrate",
    "mean_slowness",
    "station_spacing",
    "trace_rays",
    "travel_times",
    "unit_vectors",
]
