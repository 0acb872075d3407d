"""Surface waves, and body waves as plane waves and rays, in layered media.

Arrays in, arrays out; importing this loads numba.
"""

from ._dispersion import DENSITY, THICKNESS, VP, VS, Velocities, derivatives, velocities

__all__ = ["DENSITY", "THICKNESS", "VP", "VS", "Velocities", "derivatives", "velocities"]
