"""Surface waves, and body waves as plane waves and rays, in layered media.

Arrays in, arrays out; importing this loads numba.
"""

from ._dispersion import (
    DENSITY,
    THICKNESS,
    VP,
    VS,
    Kernels,
    Velocities,
    derivatives,
    kernels,
    velocities,
)
from ._plane_waves import Medium, direct_ratio, incident_waves, surface_response
from ._rays import rising_rays
from ._receiver import fill_receiver_function, receiver_function, receiver_function_derivatives

__all__ = [
    "DENSITY",
    "THICKNESS",
    "VP",
    "VS",
    "Kernels",
    "Medium",
    "Velocities",
    "derivatives",
    "direct_ratio",
    "fill_receiver_function",
    "incident_waves",
    "kernels",
    "receiver_function",
    "receiver_function_derivatives",
    "rising_rays",
    "surface_response",
    "velocities",
]
