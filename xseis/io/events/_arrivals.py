"""The first P arrival, interpolated between the rays that TauP tabulates for a source depth."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from xseis.core import EARTH_RADIUS, Array, ParameterError, fingerprint

_PHASES = ("p", "P", "Pdiff", "PKIKP")


def first_arrival(model: str, depth: float, degrees: Array) -> tuple[Array, Array]:
    """Travel time (s) and slowness (s/km) at each distance from a source `depth` km deep."""
    x = np.radians(degrees)[:, None]
    # A model in a file may be rebuilt between two calls.
    earth = _earth(model, fingerprint(file) if (file := Path(str(model))).is_file() else None)
    depth = round(max(float(depth), 0.0), 5)  # TauP fails within a millimetre of the surface
    (near, far), (early, late), (p_near, p_far) = _branches(earth, depth)
    width = far - near
    share = (x - near) / width
    # A cubic in distance, since the slope of the travel time is the ray parameter.
    chord = late - early
    bend = (1 - share) * (p_near * width - chord) - share * (p_far * width - chord)
    time = early + share * (chord + (1 - share) * bend)
    time = np.where((share >= 0) & (share <= 1), time, np.inf)
    first = np.arange(len(x)), time.argmin(axis=1)
    slowness = (p_near + share * (p_far - p_near))[first] / EARTH_RADIUS
    found = np.isfinite(time[first])
    return np.where(found, time[first], np.nan), np.where(found, slowness, np.nan)


@functools.lru_cache(maxsize=256)
def _branches(earth: Any, depth: float) -> Array:
    """Distance, time and ray parameter at both ends of each interval: (3, 2, interval)."""
    from obspy.taup.seismic_phase import SeismicPhase

    corrected = earth.depth_correct(depth)
    phases = [SeismicPhase(name, corrected) for name in _PHASES]
    rays = [np.array([phase.dist, phase.time, phase.ray_param]) for phase in phases]
    ends = np.concatenate([np.stack([each[:, :-1], each[:, 1:]], axis=1) for each in rays], axis=2)
    return ends[..., ends[0, 0] != ends[0, 1]]


@functools.lru_cache(maxsize=2)
def _earth(model: str, _state: str | None) -> Any:
    from obspy.taup import TauPyModel

    try:
        return TauPyModel(model, cache=False).model
    except (OSError, ValueError, KeyError, AttributeError, TypeError) as error:
        raise ParameterError(
            f"earth_model must be one of TauP's, such as 'iasp91' or 'ak135', or a .npz file that "
            f"it built; got {model!r}."
        ) from error
