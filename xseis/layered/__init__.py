"""Surface waves in layered media. Arrays in, arrays out; importing this loads numba."""

from ._dispersion import DENSITY, THICKNESS, VP, VS, Velocities, derivatives, velocities

__all__ = ["DENSITY", "THICKNESS", "VP", "VS", "Velocities", "derivatives", "velocities"]
