"""The ripples into which band-pass filters draw an autocorrelation's peak at zero lag."""

import numpy as np
import xarray as xr

from xseis import signal
from xseis.core import Array, read_history


def unit_ripple(autocorrelations: xr.Dataset, lag: Array) -> Array | None:
    """What the filters in the history make of white noise, 1 at zero lag; None if unknown."""
    rate = 1 / (lag[1] - lag[0])
    if np.abs(lag).min() * rate > 0.05:
        return None
    trace, passes = np.zeros(4 * round(np.abs(lag).max() * rate)), 2  # windows count twice
    trace[0] = 1
    for step in read_history(autocorrelations):
        if step.get("verb") == "autocorrelate":
            passes = 1
        elif step.get("verb") == "bandpass":
            given = step["parameters"]
            if given["mute"] or given["fmax"] >= rate / 2:
                return None
            for _ in range(passes):
                trace = signal.butterworth(
                    trace, rate, given["fmin"], given["fmax"], given["corners"]
                )
    return trace[np.rint(np.abs(lag) * rate).astype(int)] / trace[0]
