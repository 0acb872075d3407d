"""From windows to stacked autocorrelations."""

from functools import partial

import numpy as np
import xarray as xr

from xseis import signal
from xseis.core import (
    AUTOCORRELATIONS,
    WINDOWS,
    Array,
    CorrelationStatus,
    Duration,
    WindowStatus,
    check,
    kept,
    thread_map,
    verb,
    warn,
)

from ._stream import Stream, phase_power, unchanged


@verb(WINDOWS)
def autocorrelate(
    windows: xr.Dataset,
    max_lag: Duration,
    method: str = "phase",
    every: Duration | None = None,
    *,
    power: int = 1,
) -> xr.Dataset:
    """Correlate each channel with itself, and stack over the windows.

    This is where lazy windows are read and processed, a few at a time. Silent stretches, which
    is what filled gaps are, take no part. Whitening without `smoothing` erases the reflections.

    Parameters
    ----------
    max_lag
        The largest lag, in seconds or as a string. It must be shorter than a window.
    method
        "phase": the mean over t of |cos(Δφ/2)|^power − |sin(Δφ/2)|^power, where Δφ is the change
        of instantaneous phase from t to t + τ. Loud and quiet samples weigh the same. The phase is
        that of the window as it comes, so `bandpass` one that has an offset or a drift.
        "amplitude": Σ x(t) x(t + τ) / Σ x(t)² of the demeaned window.
    every
        Make one stack for each span of this length, such as "1d", counted from the first midnight
        UTC. `pick_reflector` takes its errors from these.
    power
        Of the phase method: 1, or 2, which costs no more for long lags than for short.

    Returns
    -------
    Autocorrelations, from zero lag, where they are 1. An interface whose impedance rises with
    depth, such as the Moho, is a trough at its two-way time. `count` is the number of windows in
    the mean; where that is 0, the correlation is NaN and `status` says why.

    References
    ----------
    Schimmel (1999), Bull. Seismol. Soc. Am. 89, 1366.
    Taylor, Rost & Houseman (2016), Geophys. Res. Lett. 43, 2502, Eq. 1.
    """
    exponent = phase_power(method, power)
    stream = Stream(windows, max_lag, every)
    shape = (len(stream.members), *stream.status.shape[1:])
    total, count = np.zeros((*shape, stream.lags + 1), np.float32), np.zeros(shape, np.int32)
    work = partial(_of_one_window, lags=stream.lags, power=exponent)
    for span, batches in enumerate(stream.stacks(unchanged, np.arange(shape[1]))):
        running = np.zeros(total.shape[1:])  # float32 would drift over a year of windows
        for batch, waveform in batches:
            usable = np.argwhere(stream.status[batch] == WindowStatus.OK)
            results = thread_map(work, [waveform[tuple(at)] for at in usable], "lags", "channel")
            del waveform  # before the next batch is read
            for (window, station, component), result in zip(usable, results, strict=True):
                if result is None:
                    stream.status[batch[window], station, component] = WindowStatus.GAPS
                else:
                    running[station, component] += result
                    count[span, station, component] += 1
        total[span] = running

    recorded = stream.recorded()
    if (empty := (recorded & (count == 0).all(axis=0)).any(axis=-1)).any():
        warn(
            f"{check.listing(windows.station.values[empty])}: no usable window on one component "
            f"or more, which is therefore NaN. Left out {stream.left_out()}."
        )
    channels = windows.drop_dims(["window", "time"])
    coordinates = kept(channels, *channels.coords) | {
        "lag": np.arange(stream.lags + 1) / stream.rate
    }
    why = np.where(
        recorded, CorrelationStatus.NO_COMMON_WINDOWS, CorrelationStatus.MISSING_COMPONENT
    )
    return stream.build(AUTOCORRELATIONS, total, count, why, coordinates)


def _of_one_window(x: Array, lags: int, power: int | None) -> Array | None:
    recorded = signal.recorded_samples(x)
    if power is None:
        return signal.amplitude_autocorrelation(x, recorded, lags)
    phases = signal.phases(signal.analytic(x), recorded, power, lags)
    return signal.phase_correlation(phases, phases, 0, lags)
