"""The events' waveforms, from wherever they are, for measuring delays."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xseis.core import PICKS, FileError, ParameterError, Source, check, raise_if_bug, verb, warn
from xseis.earthquakes import Choices, Trace, correlated

from ..files._batch import counted, some
from ..files._paths import find_files


@verb(PICKS)
def measure_delays(
    picks: xr.Dataset,
    waveforms: Source | Any,
    *,
    band: Sequence[float] | None = None,
    window: Sequence[float] | None = None,
    max_lag: float | None = None,
    neighbours: int = 30,
    max_separation: float | None = None,
    min_correlation: float = 0.7,
) -> xr.Dataset:
    """Measure differential times by correlating neighbouring events around their picks.

    Parameters
    ----------
    picks
        First arrivals. A link needs a pick of both its events.
    waveforms
        An ObsPy Stream; a path, a glob or a folder of files that ObsPy reads; a list of these; or
        a mapping to them from the events' labels. They may be cut or continuous. P is measured on
        the vertical, and S on all components together.
    band
        The corners in Hz. By default, at each sensor, the band that the arrivals add to the noise.
    window
        Seconds (before, after) the pick. By default two and eight dominant periods. P's window
        stops short of an S pick.
    max_lag
        The most seconds by which two picks may be off each other. By default four periods.
    neighbours, max_separation
        Each event is compared with so many nearest events, within so many km.
    min_correlation
        The least coefficient that gives a delay.

    Returns
    -------
    Differential times, as from `read_differential_times`, with each link's `coefficient` and a
    `weight` that follows from it. `status` says why a link has no delay.

    Notes
    -----
    Both events need traces of the same sensor and rate. A link is `low_correlation` under
    `min_correlation`, and `ambiguous` if another peak or a trough fits nearly as well.

    Examples
    --------
    >>> import obspy, pandas, xseis
    >>> first = obspy.read()  # a local earthquake, and the same again an hour later
    >>> second = first.copy()
    >>> for trace in second:
    ...     trace.stats.starttime += 3600.0123
    >>> hours = ["2009-08-24T00:20:05", "2009-08-24T01:20:05"]
    >>> table = {"event": [1, 2], "origin_time": hours, "travel_time": [2.7, 2.75]}
    >>> table |= {"station": "RJOB", "phase": "P", "stla": 47.74, "stlo": 12.8}
    >>> picks = xseis.read_picks(pandas.DataFrame(table))
    >>> picks.seis.measure_delays(first + second).delay.values.round(4)
    array([-0.0123])
    """
    if window is not None and np.shape(window) != (2,):
        raise ParameterError(f"window must be seconds (before, after) the pick; got {window!r}.")
    if check.positive("min_correlation", min_correlation, or_zero=True) > 1:
        raise ParameterError(f"min_correlation must be from 0 to 1; got {min_correlation!r}.")
    choices = Choices(
        None
        if window is None
        else (
            check.positive("window", window[0], or_zero=True),
            check.positive("window", window[1]),
        ),
        None if max_lag is None else check.positive("max_lag", max_lag),
        None if band is None else check.interval("band", band),
    )
    return correlated(
        picks,
        _traces(waveforms, None),
        choices,
        check.whole("neighbours", neighbours, minimum=1),
        math.inf if max_separation is None else check.positive("max_separation", max_separation),
        min_correlation,
    )


def _traces(given: Any, event: str | None) -> Iterator[Trace]:
    import obspy

    if isinstance(given, obspy.Trace):
        for part in given.copy().split() if np.ma.isMaskedArray(given.data) else [given]:
            stats = part.stats
            station = f"{stats.network}.{stats.station}".lstrip(".")
            sensor, component = (
                f"{station}.{stats.location}.{stats.channel[:-1]}",
                stats.channel[-1:],
            )
            start, rate = np.datetime64(stats.starttime.ns, "ns"), float(stats.sampling_rate)
            if rate > 0 and part.data.dtype.kind in "iuf":  # logs are text
                yield Trace(station, sensor, component, start, rate, np.asarray(part.data), event)
    elif isinstance(given, Mapping):
        for label, own in given.items():
            yield from _traces(own, str(label))
    elif isinstance(given, str | os.PathLike):
        yield from _traces(_streams(find_files(given)), event)
    elif isinstance(given, Iterable) and not isinstance(given, np.ndarray | bytes | xr.Dataset):
        for each in given:
            yield from _traces(each, event)
    else:
        raise ParameterError(
            "waveforms must be an ObsPy Stream, files, or a mapping to these from the events; got "
            f"a {type(given).__name__}."
        )


def _streams(files: list[Path]) -> Iterator[Any]:
    import obspy

    unread = []
    for path in files:
        try:
            with path.open("rb") as file:
                stream = obspy.read(file)
        except Exception as error:  # ObsPy's readers raise all kinds
            raise_if_bug(error)
            unread.append(path.name)
        else:
            yield stream
    if len(unread) == len(files):
        raise FileError(f"ObsPy reads no waveforms in {some(unread)}.")
    if unread:
        warn(f"Passed over {counted(len(unread), 'file')} that ObsPy cannot read: {some(unread)}.")
