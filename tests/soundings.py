"""Dispersion curves of smooth profiles, from disba."""

import disba
import numpy as np
import xarray as xr

from xseis.core import density_from_vp, vp_from_vs

PERIODS = np.arange(1.5, 10.5, 0.5)
GRADIENT = ([0, 1, 3, 8, 20], [1.4, 2.1, 3.0, 3.4, 3.8])


def curve(depth, vs, periods=PERIODS, water=0.0, kind="phase"):
    """disba's velocities for a profile, cut into thin layers."""
    edges = (np.geomspace(1, 60, 90) - 1) / 59 * depth[-1]
    vs = np.r_[np.interp((edges[1:] + edges[:-1]) / 2, depth, vs), vs[-1]]
    stack = np.array(
        [np.r_[np.diff(edges), 0], vp_from_vs(vs), vs, density_from_vp(vp_from_vs(vs))]
    )
    stack = np.column_stack([[water, 1.5, 0, 1.03], stack]) if water else stack
    solver = {"phase": disba.PhaseDispersion, "group": disba.GroupDispersion}[kind](
        *stack, dc=0.001
    )
    waves = ["rayleigh", "love"]
    values = [solver(periods, wave=wave).velocity for wave in waves]
    return xr.Dataset(
        {f"{kind}_velocity": (("wave", "period"), values)}, {"wave": waves, "period": periods}
    )
