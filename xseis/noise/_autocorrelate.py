"""From windows to stacked autocorrelations."""

from collections.abc import Iterator
from dataclasses import dataclass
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
    PathLike,
    WindowStatus,
    check,
    kept,
    read_history,
    thread_map,
    verb,
    warn,
)

from ._lazy import Block
from ._plan import Budget, Method, Rows
from ._stream import Stream, phase_power, unchanged


@verb(WINDOWS)
def autocorrelate(
    windows: xr.Dataset,
    max_lag: Duration,
    method: str = "phase",
    every: Duration | None = None,
    *,
    power: int = 1,
    memory_limit: float | str | None = None,
    checkpoint: PathLike | None = None,
) -> xr.Dataset:
    """Correlate each channel with itself, and stack over the windows.

    This is where lazy windows are read and processed, a few at a time. Filled gaps and silent
    stretches take no part. Whitening without `smoothing` erases the reflections.

    Parameters
    ----------
    max_lag
        The largest lag, in seconds or as a string. It must be shorter than a window.
    method
        "phase": the mean over t of `|cos(Δφ/2)|^power − |sin(Δφ/2)|^power`, where Δφ is the
        change of instantaneous phase from t to t + τ. Loud and quiet samples weigh the same. The
        phase is that of the window as it comes, so `bandpass` one that has an offset or a drift.
        "amplitude": Σ x(t) x(t + τ) / Σ x(t)² of the demeaned window.
    every
        Make one stack for each span of this length, such as "1d", counted from the first midnight
        UTC. `pick_reflector` takes its errors from these.
    power
        Of the phase method: 1, or 2, which costs no more for long lags than for short.
    memory_limit, checkpoint
        As for `correlate`. The work likewise runs on a cluster if a Client is active.

    Returns
    -------
    Autocorrelations, from zero lag, where they are 1. An interface whose impedance rises with
    depth, such as the Moho, is a trough at its two-way time. `count` is the number of windows in
    the mean; where that is 0, the correlation is NaN and `status` says why.

    Examples
    --------
    >>> from xseis.testing import example
    >>> example("windows").seis.autocorrelate(max_lag=10).correlation.dims
    ('station', 'component', 'lag')

    References
    ----------
    Schimmel (1999), Bull. Seismol. Soc. Am. 89, 1366.
    Taylor, Rost & Houseman (2016), Geophys. Res. Lett. 43, 2502, Eq. 1.
    """
    exponent = phase_power(method, power)
    stream = Stream(windows, max_lag, every)
    _warn_if_erased(windows, stream.lags / stream.rate)
    stations = np.arange(windows.sizes["station"])
    itself = _WithItself(windows.sizes["component"], stream.samples, stream.lags, exponent)
    shape = (stream.stacks, stations.size, *itself.shape)
    budget = Budget.checked(
        memory_limit, checkpoint, shape, "stations", "Take a few stations at a time"
    )
    total, count = stream.sum(itself, stations, np.array([stations, stations]), budget, checkpoint)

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


def _warn_if_erased(windows: xr.Dataset, max_lag: float) -> None:
    """Whitening erases the lags up to about 1 / smoothing. Only this warning reads the history."""
    for step in read_history(windows):
        given = step.get("parameters", {})
        if step.get("verb") == "whiten" and given["smoothing"] * max_lag < 0.5:
            warn(
                f"These windows were whitened with smoothing={given['smoothing']:g}, which erases "
                f"every echo up to {max_lag:g} s. Use whiten({given['fmin']:g}, {given['fmax']:g}, "
                f"smoothing={10 / max_lag:.2g}), which keeps those after {max_lag / 10:.2g} s, or "
                "bandpass alone."
            )


@dataclass(frozen=True)
class _WithItself(Method):
    """The `Method` that correlates each channel with itself; `power` is None for amplitudes."""

    components: int
    samples: int
    lags: int
    power: int | None
    step = staticmethod(unchanged)

    @property
    def shape(self) -> tuple[int, int]:
        return self.components, self.lags + 1

    def memory(self, rows: Rows, windows: int) -> int:
        return 8 * (windows + 1) * rows.numbers.size * self.components * (self.lags + 1)

    def sum(self, blocks: Iterator[Block], rows: Rows, total: Array, count: Array) -> None:
        running = np.zeros(total.shape)  # float32 would drift over many short windows
        for block in blocks:
            usable = [tuple(at) for at in np.argwhere(block.status == WindowStatus.OK)]
            results = thread_map(partial(self._of_one_window, block), usable, "lags", "channel")
            for at, result in zip(usable, results, strict=True):
                if result is None:
                    block.status[at] = WindowStatus.GAPS
                else:
                    running[at[1:]] += result
                    count[at[1:]] += 1
            del block  # before the next is read
        total[:] = running

    def _of_one_window(self, block: Block, at: tuple[int, ...]) -> Array | None:
        x = block.waveform[at]
        recorded = signal.recorded_samples(x, block.filled[at])
        if self.power is None:
            return signal.amplitude_autocorrelation(x, recorded, self.lags)
        phases = signal.phases(signal.analytic(x), recorded, self.power, self.lags)
        return signal.phase_correlation(phases, phases, 0, self.lags)
