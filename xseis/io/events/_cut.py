"""Cutting each station's recordings round P, and turning them to Z, R and T."""

import math

import numpy as np

from xseis.core import Array, RecordStatus, WindowStatus, thread_map

from ..waveforms._archive import Archive
from ..waveforms._clock import Clock
from ..waveforms._epochs import AXES, Epoch, Rank
from ..waveforms._segments import FOREVER, SECOND, Extent, union
from ..waveforms._sensors import Recording
from ..waveforms._stations import Station

#: Seconds before and after P, where the recordings allow.
USUAL_WINDOW = (-30.0, 100.0)
#: Channels that come rotated are read as if they were these, and are not turned again.
_ROTATED = {"R": AXES["N"], "T": AXES["E"]}


def without_rotated_copies(extents: list[Extent]) -> list[Extent]:
    """R and T are passed over at a station that also has the channels they were made from."""
    raw = {each.channel.label for each in extents if each.channel.letter in "NE12"}
    return [
        each
        for each in extents
        if each.channel.letter not in _ROTATED or each.channel.label not in raw
    ]


def rotated_epochs(recordings: list[Recording]) -> list[Epoch]:
    """Directions for R and T, which overrule the azimuths that a rotation may have left stale."""
    return [
        Epoch(own.channel, -FOREVER, FOREVER, Rank.TABLE, direction=_ROTATED[own.channel.letter])
        for own in recordings
        if own.channel.letter in _ROTATED
    ]


def recorded_spans(recordings: list[Recording]) -> Array:
    """When any of the channels recorded, across the slivers between one file and the next."""
    sliver = round(SECOND / recordings[0].rate)
    spans = np.concatenate([recording.spans for recording in recordings])
    return union(spans + np.array([0, sliver])) - np.array([0, sliver])


def covered_window(stations: list[Station], at: Array, onsets: Array) -> tuple[float, float] | None:
    """The part of the usual window that the recordings hold, or None if none holds its P."""
    reach = np.empty((at.size, 2))
    for index in np.unique(at):
        each = [_reach(own, onsets[at == index]) for own in stations[index].recordings]
        reach[at == index] = np.fmin.reduce(each)
    reach = np.floor(np.minimum(reach[np.isfinite(reach).all(axis=1)], np.abs(USUAL_WINDOW)))
    if not reach.size:
        return None
    before, after = map(_worthwhile, reach.T)
    return -before, after


def _reach(recording: Recording, onsets: Array) -> Array:
    """The seconds recorded without a break (before, after) each onset; NaN if it was missed."""
    spans = recorded_spans([recording])
    around = spans[np.maximum(np.searchsorted(spans[:, 0], onsets) - 1, 0)]
    reach = np.column_stack([onsets - around[:, 0], around[:, 1] - onsets]) / SECOND
    return np.where((reach > 0).all(axis=1, keepdims=True), reach, np.nan)


def _worthwhile(lengths: Array) -> float:
    """The length to ask of every record. It is cut by 2% at most for each 1% of records gained."""
    longest_first = np.sort(lengths)[::-1]
    return float(longest_first[(np.arange(1, lengths.size + 1) * np.sqrt(longest_first)).argmax()])


def cut(
    stations: list[Station],
    at: Array,
    starts: Array,
    back_azimuth: Array,
    clock: Clock,
    min_coverage: float,
    waveform: Array,
    status: Array,
) -> None:
    """Fill `waveform` (record, ZRT, time) and `status` wherever the status is still OK."""

    def fill(index: int) -> None:
        station = stations[index]
        rows = np.flatnonzero((at == index) & (status == RecordStatus.OK))
        archive = Archive([station], starts[rows], clock, "ZNE", min_coverage)
        rotated = any(own.channel.letter in _ROTATED for own in station.recordings)
        for window, row in enumerate(rows):
            motion, faults = archive.read(np.array([window]), np.array([0]))
            status[row] = _reason(faults[0, 0])
            if status[row] == RecordStatus.OK:
                away = 0.0 if rotated else math.radians(back_azimuth[row] + 180)
                up, north, east = motion[0, 0]
                cos, sin = math.cos(away), math.sin(away)
                waveform[row] = up, cos * north + sin * east, cos * east - sin * north

    busy = np.unique(at[status == RecordStatus.OK]).tolist()
    thread_map(fill, busy, "cutting records", "station")


def _reason(faults: Array) -> RecordStatus:
    worst = WindowStatus(faults.max())
    if worst == WindowStatus.NO_DATA and (faults == WindowStatus.OK).any():
        return RecordStatus.MISSING_COMPONENT
    return RecordStatus[worst.name]
