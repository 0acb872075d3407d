"""The tests of correlations, in the order in which each needs the one before."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from xseis.core import (
    Array,
    StationStatus,
    pair_stations,
    require,
    station_checks,
    trusted_stations,
    warn,
)
from xseis.signal import Spectra

from ._drift import follow_clocks
from ._network import Estimate
from ._offsets import Symmetry, symmetry
from ._phase_maps import PhaseMaps
from ._phases import judge_phases
from ._positions import gross_errors
from ._rotation import rotations
from ._sample import Sample, window_days
from ._survey import Wave, survey


def check_correlations(correlations: xr.Dataset, trusted: str | Sequence[str] | None) -> xr.Dataset:
    """`check_stations`, for correlations."""
    require(correlations, "check_stations", "source", "receiver")
    stations = pair_stations(correlations)
    is_trusted = trusted_stations(stations.coordinates["station"], trusted)
    sample = Sample.of(correlations, stations, is_trusted)
    coordinates: dict[str, Any] = dict(stations.coordinates)
    variables: dict[str, Any] = {}
    wander = None
    if len(sample.traces) > 1:
        days, middle = window_days(correlations.window.values)
        wander = follow_clocks(sample, days)
    if wander is None:
        found, swapped = _lasting_faults(sample)
        drift, jumped = Estimate.unknown(len(is_trusted)), np.zeros(len(is_trusted), bool)
        offset = found["clock_offset"]
    else:
        drift, jumps = wander.drift, wander.jumps
        jumped = np.count_nonzero(jumps, axis=0) > 0
        rates = np.where(drift.faulty, drift.value, 0)
        found, swapped = _lasting_faults(sample.advanced(jumps + np.outer(days, rates)))
        # A changing clock is mended with its offset, so a vague offset is better left unknown.
        offset = found["clock_offset"]
        offset = offset.where(offset.sure | offset.faulty | ~(drift.faulty | jumped))
        # Of a clock that jumps, the offset so far is that of its longest stretch.
        at_middle = jumps[np.abs(days).argmin()] * np.isfinite(offset.value)
        variables["clock_jump"] = jumps - at_middle
        variables["clock_shift"] = wander.shift + np.nan_to_num(offset.value)
        offset = offset._replace(value=offset.value + at_middle)
        coordinates |= {"window": correlations.window.values.astype("M8[ns]"), "middle": middle}
    found |= {"clock_offset": offset, "clock_drift": drift}

    faults = {
        StationStatus.CLOCK_OFFSET: offset.faulty,
        StationStatus.CLOCK_DRIFT: drift.faulty,
        StationStatus.CLOCK_JUMP: jumped,
        StationStatus.REVERSED: found["polarity"].faulty,
        StationStatus.ROTATED: found["rotation"].faulty & ~swapped,
        StationStatus.SWAPPED: swapped,
        StationStatus.MISPLACED: found["misplacement"].faulty,
    }
    faults = {fault: which & ~is_trusted for fault, which in faults.items()}
    sure = np.all([each.sure | ~each.faulty for each in found.values()], axis=0)
    told = np.any([np.isfinite(each.value) for each in found.values()], axis=0)
    count = sample.network.total(np.ones(len(sample.network.ends))) * told
    for name, estimate in found.items():
        variables |= {name: estimate.value, f"{name}_error": estimate.error}
    return station_checks(coordinates, count, faults, sure & (drift.sure | ~jumped), **variables)


def _lasting_faults(sample: Sample) -> tuple[dict[str, Estimate], Array]:
    """What the stacks show, and which stations' horizontals are swapped."""
    network, distance = sample.network, sample.distance
    unknown, swapped = Estimate.unknown(network.size), np.zeros(network.size, bool)
    found = dict.fromkeys(("clock_offset", "polarity", "rotation", "misplacement"), unknown)
    if not (waves := _waves(sample)):
        return found, swapped
    mirror = symmetry(network, list(waves.values()), distance) if sample.is_two_sided else None
    if mirror is not None and mirror.disputed.any():
        warn(
            f"The clocks of {mirror.disputed.sum()} stations disagree, and no majority says which "
            "are right. Name some in .seis.check_stations(trusted=...), and pass the result to "
            ".seis.correct_stations."
        )
        distance = np.where(network.touching(mirror.disputed), np.nan, distance)
    offset = unknown if mirror is None else mirror.offsets
    late = network.across(np.where(offset.faulty, offset.value, 0))
    waves = {name: wave.advanced(late) for name, wave in waves.items()}
    leading = next(iter(waves))

    placed = np.where(np.isnan(network.across(sample.places[:, 0])), np.nan, distance)
    misplaced, gross = gross_errors(network, waves[leading], sample.places, placed)
    if mirror is None:  # folding has made a clock's two sides into two arrivals
        gross = unknown
    usable = (placed > 0) & ~network.touching(misplaced.faulty | gross.faulty)
    sign, hidden = _phases(sample, waves[leading], usable, mirror)
    offset = gross.where(gross.faulty, hidden.where(hidden.faulty, offset))
    polarity = sign if leading == "ZZ" else unknown

    horizontal = next((name for name in ("TT", "RR") if name in waves), None)
    rotation = unknown
    if "ZZ" in waves and mirror is not None and (spectra := _cross_terms(sample)) is not None:
        spectra = spectra.below(waves["ZZ"].moveouts[-1].frequency)
        spectra = spectra.advanced(network.across(np.where(offset.faulty, offset.value, 0)))
        rotation, swapped = rotations(
            network,
            waves["ZZ"],
            spectra,
            sample.radial,
            np.where(usable, distance, np.nan),
            sign.value,
        )
    elif horizontal is not None:
        if horizontal != leading:
            sign, _ = _phases(
                sample, waves[horizontal], usable & ~network.touching(hidden.faulty), None
            )
        # Like components show only that a sensor points more backwards than forwards.
        angle, error = np.full((2, network.size), [[180.0], [45.0]])
        rotation = Estimate(angle, error, sign.faulty, unknown.sure).where(sign.faulty)
    return dict(zip(found, (offset, polarity, rotation, misplaced), strict=True)), swapped


def _cross_terms(sample: Sample) -> Spectra | None:
    parts = []
    for name in ("ZZ", "RZ", "TZ", "ZR", "ZT"):
        if (part := sample.component(name)) is None:
            return None
        parts.append(part)
    return Spectra.of(np.stack(parts, axis=1), sample.lag)


def _waves(sample: Sample) -> dict[str, Wave]:
    stacks = {name: sample.component(name) for name in ("ZZ", "TT", "RR")}
    waves = {
        name: survey(Spectra.of(traces, sample.lag), sample.distance)
        for name, traces in stacks.items()
        if traces is not None and traces.any()
    }
    return {name: wave for name, wave in waves.items() if wave is not None}


def _phases(
    sample: Sample, wave: Wave, usable: Array, mirror: Symmetry | None
) -> tuple[Estimate, Estimate]:
    if not usable.any():
        return (Estimate.unknown(sample.network.size),) * 2
    network = sample.network.of(usable)
    maps = PhaseMaps.of(network, wave.of(usable), sample.places, sample.distance[usable])
    return judge_phases(maps, mirror, wave.period)
