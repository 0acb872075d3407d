"""Which verticals are upside down: one earthquake's P has the same shape across an array."""

import numpy as np
import pandas as pd
import xarray as xr

from xseis import signal
from xseis.core import Array, RecordStatus

from ._traces import component_index, rate_of, repeated

#: Hz: wide enough that half a cycle's delay does not pass for a change of sign.
_BAND = (0.08, 1.0)
#: Seconds after P that are compared, and by which two stations' P may differ in time.
_WINDOW, _SHIFT = (-5.0, 25.0), 2.0
#: Two traces have a say if they correlate this well.
_ALIKE = 0.6
#: The most stations with which each is compared.
_WITNESSES = 20
#: The chance that an earthquake gives a station the wrong sign, and the most left in a verdict.
_MISLED, _MOST_DOUBT = 0.1, 0.01


def vertical_polarities(
    records: xr.Dataset, functions: xr.Dataset, of: Array, trusted: Array
) -> tuple[Array, Array]:
    """Each station's sign against most others, or the trusted, and the chance that it is wrong.

    `of` numbers the records' stations. Both results are NaN where too few earthquakes agree.
    """
    votes = np.zeros(len(trusted))
    time, rate = records.time.values, rate_of(records)
    if "event" in records.coords:
        window = (time >= _WINDOW[0]) & (time <= _WINDOW[1])
        rows = np.flatnonzero(functions.status.values == RecordStatus.OK)
        traces = np.nan_to_num(records.waveform.values[rows, component_index(records, "Z")])
        once = ~repeated(records, rows, traces)
        rows, traces = rows[once], traces[once].astype(float)
        traces = signal.butterworth(traces, rate, _BAND[0], min(_BAND[1], 0.4 * rate), 2)[:, window]
        traces /= np.linalg.norm(traces, axis=1, keepdims=True) + 1e-300
        events = pd.factorize(records.event.values[rows])[0]
        for event in range(events.max(initial=-1) + 1):
            stations = of[rows[events == event]]
            signs = _signs(traces[events == event], trusted[stations], round(_SHIFT * rate))
            np.add.at(votes, stations, signs)
    doubt = 1 / (1 + (1 / _MISLED - 1) ** np.minimum(np.abs(votes), 15))
    known = doubt < _MOST_DOUBT
    return np.where(known, np.sign(votes), np.nan), np.where(known, doubt, np.nan)


def _signs(traces: Array, trusted: Array, reach: int) -> Array:
    """For one earthquake's traces of length 1: +1, -1, or 0 where the others do not say."""
    from scipy import fft

    witnesses = np.flatnonzero(trusted if trusted.any() else ~trusted)
    witnesses = witnesses[:: -(-len(witnesses) // _WITNESSES)]
    size = fft.next_fast_len(traces.shape[1] + reach, real=True)
    spectra, said = fft.rfft(traces, size), np.zeros((len(witnesses), len(traces)))
    for row, witness in zip(said, witnesses, strict=True):
        likeness = fft.irfft(spectra * spectra[witness].conj(), size)[:, np.r_[-reach : reach + 1]]
        high, low = likeness.max(axis=1), -likeness.min(axis=1)
        row[:] = np.sign(high - low) * (np.maximum(high, low) > _ALIKE)
        row[witness] = 0
    # Two stations that disagree cannot say which of them is wrong.
    majority = np.abs(said.sum(axis=0)) >= (1 if trusted.any() else 2)
    return np.sign(said.sum(axis=0)) * majority
