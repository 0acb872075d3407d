"""Opening continuous waveforms."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from xseis.core import WINDOWS, Array, Duration, ParameterError, check, origin, uncollected, warn

from ..tables._survey import framed
from ._archive import Archive
from ._clock import Clock, make_clock, parse_limits, window_starts
from ._rates import with_sound_rates
from ._scan import read_inventory, scan
from ._segments import SECOND, covered, listing, union
from ._sensors import Recording, check_rate, choose_sensors, sensor_name
from ._stations import match_stations


@origin
@framed
def open_waveforms(
    source: Any,
    inventory: Any = None,
    sampling_rate: float | None = None,
    window: Duration = "1h",
    start: Any = None,
    end: Any = None,
    *,
    channels: str | Sequence[str] | None = None,
    min_coverage: float = 0.9,
    remove_response: bool = True,
    water_level: float = 60.0,
    crs: Any = None,
) -> xr.Dataset:
    """Open continuous recordings as lazy windows on one clock, oriented to Z (up), N and E.

    Only headers are read now. Each window is later screened for faults, detrended, corrected and
    resampled on its own, so an archive may be far larger than memory.

    Parameters
    ----------
    source
        miniSEED 2 or 3, or SAC, as a file, a glob, a folder (such as an SDS tree) or a list of
        them; or an ObsPy Stream.
    inventory
        StationXML, FDSN text, dataless SEED, RESP, SAC pole-zero files or a station table, named
        in the same ways; or an ObsPy Inventory. A list may mix them. SAC headers supply the rest.
    sampling_rate
        Hz; by default the lowest among the stations. Resampling shifts no phase, and keeps
        amplitudes up to 90% of the Nyquist frequency.
    window
        The length of a window, in seconds or as a string such as "4h".
    start, end
        UTC limits, as strings, datetimes or ObsPy times. Windows are counted from `start`, or
        else from midnight. Those in which no station recorded are omitted.
    channels
        A pattern such as "BH?" or, with the location, "00.HH?"; or several, the preferred first.
        One sensor is used at each station, and the coordinate `sensor` says which.
    min_coverage
        The fraction of a window that must have been recorded. Its gaps become zeros.
    remove_response
        Whether to convert to m/s if the inventory has responses. Periods longer than a tenth of
        the window are then tapered away.
    water_level
        dB below a response's peak at which its inverse stops growing.
    crs
        The system of a table's x and y: anything that pyproj knows, such as "EPSG:32636". Without
        it they are metres on a local grid. The product carries it, for its figures and exports.

    Returns
    -------
    Windows, with stations labelled "NET.STA". A window that is left out is NaN, and `status`
    says why. In the others, `filled` marks the samples that only fill a gap.

    Notes
    -----
    **Processing.** Each window is made from its own samples and 5% more on each side. The raw
    samples are screened; segments are merged, with a gap where copies disagree; mean and trend are
    removed; the response is removed and the samples are resampled, in one Fourier transform; the
    channels are rotated to Z, N and E; and gaps become zeros with tapered edges, because a step
    that two stations share would correlate at zero lag.

    Each part of a window is corrected with its own epoch. Response removal also tapers away
    frequencies above 85% of the recorder's Nyquist frequency, and up to 5% of a window beside a
    gap, an end or a change of epoch. A miniSEED record that is over 0.01 sample and 100 µs off the
    clock of those before it, or has another rate, is interpolated from its own start time.
    `sampling_rate` may be at most 20 times the highest present. Data shorter than two windows are
    counted from their first sample. The date 01.03.2020 is in March.

    **Rejected windows** have one of these values of `status`:

    - `no_data`, `dead`, `not_finite`: nothing was recorded; all samples are equal; one is NaN or
      infinite.
    - `gaps`: under `min_coverage` was recorded. Twenty or more samples that interrupt noise count
      as a gap if they are equal or lie on a line. Open a burst of over 100 samples that starts
      abruptly on zeros with `min_coverage=0`.
    - `clipped`: the record stays at its extreme for 3 samples, 3 times or more.
    - `spikes`: a jump is 20 times both the median deviation and the jumps around it.
    - `no_metadata`: the channel is not in the inventory, lacks a response while others have one,
      has overlapping epochs that disagree, shares its axis with another, or stands over 100 m from
      where the station recorded most.
    - `transient`, `masked`: set later, by `reject_transients`, or by `where`.

    **Sensors.** Locations and bands are never mixed. The default prefers, in order: a rate of at
    least `sampling_rate`, a seismometer over an accelerometer, more data, and the lowest sufficient
    rate (the highest, without `sampling_rate`). Channels that do not record ground motion are
    ignored unless `channels` names them.

    **Metadata.** A station table overrides the other files, and they override SAC headers. RESP
    gives only the response, and FDSN text only its sensitivity, which corrects the gain with a
    warning. A pole-zero file gives position and orientation if its comments do, where DIP may be
    SEED's dip or SAC's inclination; without comments it must be named NET.STA.LOC.CHA… or
    SAC_PZs_NET_STA_CHA…. Without an orientation (a level Z counts as none), Z, N and E are taken at
    their word, and other letters are an error. Without positions, everything works up to `rotate`.

    **Conflicts** are named in a warning, and settled thus:

    - A horizontal channel that is upright by its dip keeps its azimuth, with a dip of 0. If the
      azimuth of N, E or 2 is 0 too, it is taken as unset, in silence.
    - Stages that miss the overall sensitivity by over 5% are scaled to it. If they differ only in
      sign or in the name of the units, they stand.
    - A pole-zero file that matches its SENSITIVITY only with a zero more or fewer is corrected. One
      that is nowhere near it, that seems a zero short but states none, or that has an unstable pole
      or lacks a conjugate, is used as it is.
    - If SAC's `idep` says ground motion, no response is removed: the samples are nm, or m if they
      vary by under 0.05. Samples in whole steps are counts all the same.
    - A SAC 6 `b` that float32 rounds by over 0.1 sample is used as it is. Version 7 has it in full.
    - A station at exactly 0°N 0°E takes its position from another source, or has none.

    **Files.** Empty, truncated and foreign files are named in one warning. A record that fails its
    checksum is a gap, and records dated 1970 among later ones are ignored. Read other formats,
    compressed files and records without blockette 1000 with ObsPy, and pass the Stream. A file may
    grow once opened. One that is shortened, or changed in its first or last kilobyte, raises a
    `FileError` when it is read.
    """
    seconds, limits = check.seconds("window", window), parse_limits(start, end)
    rate = None if sampling_rate is None else check.positive("sampling_rate", sampling_rate)
    water_level = check.positive("water_level", water_level)
    if check.positive("min_coverage", min_coverage, or_zero=True) > 1:
        raise ParameterError(f"min_coverage is a fraction from 0 to 1; got {min_coverage!r}.")

    with uncollected():
        epochs = [] if inventory is None else read_inventory(inventory)
    extents, headers = scan(source)
    within = [extent for extent in extents if extent.end > limits[0] and extent.start < limits[1]]
    sensors = with_sound_rates(choose_sensors(within or extents, channels, rate), seconds, rate)
    recordings = [recording for own in sensors.values() for recording in own]
    clock = make_clock(seconds, rate or min(recording.rate for recording in recordings))
    starts = window_starts(recordings, clock, *limits)
    check_rate(clock.rate, recordings)
    codes = {recording.channel.station for recording in recordings}
    in_velocity = remove_response and any(e.response for e in epochs if e.channel.station in codes)
    with uncollected():  # the first response has ObsPy import much of SciPy
        stations = match_stations(
            sensors, epochs + headers, clock, starts, water_level if in_velocity else None
        )
    _warn_of_thin_coverage(sensors, starts, clock, min_coverage)

    components = "Z" if all(own.channel.letter == "Z" for own in recordings) else "ZNE"
    variables = Archive(stations, starts, clock, components, float(min_coverage)).lazy()
    latitude, longitude, elevation = np.array([station.position for station in stations]).T
    windows = WINDOWS.build(
        variables._asdict(),
        {
            "window": starts.astype("datetime64[ns]"),
            "station": np.array(list(sensors)),
            "component": np.array(list(components)),
            "time": np.arange(clock.samples) / clock.rate,
            "latitude": latitude,
            "longitude": longitude,
            "elevation": elevation,
            "sensor": np.array([sensor_name(own[0].channel) for own in sensors.values()]),
        },
    )
    if in_velocity:
        windows.waveform.attrs.update(units="m/s", long_name="ground velocity")
    return windows


def _warn_of_thin_coverage(
    sensors: dict[str, list[Recording]], starts: Array, clock: Clock, min_coverage: float
) -> None:
    thin = []
    for label, recordings in sensors.items():
        spans = union(np.concatenate([recording.spans for recording in recordings]))
        best = covered(spans, starts, starts + clock.step).max()
        if 0 < best < min_coverage * clock.step - 2 * SECOND / clock.rate:
            thin.append(f"{label}: at most {best / SECOND:g} s")
    if thin:
        warn(
            f"Some stations fill no window of {clock.step / SECOND:g} s to {min_coverage:.0%}, so "
            f"all theirs have the status gaps. Shorten window or lower min_coverage.{listing(thin)}"
        )
