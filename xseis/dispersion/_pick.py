"""The verb that picks dispersion curves."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xseis.core import (
    DISPERSION,
    DISPERSION_GRID,
    PAIR,
    WAVES,
    Array,
    DispersionStatus,
    ParameterError,
    ProductError,
    check,
    kept,
    path_ends,
    require,
    thread_map,
    verb,
    warn,
)

from ._arrivals import PITCH, Arrivals
from ._filters import CARRIERS, SAMPLES_PER_PERIOD, FilterBank
from ._ftan import arrival_speeds
from ._measure import measure
from ._reference import reference_curve
from ._window import Window, searched_limits

if TYPE_CHECKING:
    from ._expectation import PathMaps
    from ._judge import Verdict

#: Filters reach this factor beyond the periods asked for, which instantaneous periods may need.
_MARGIN = 1.5
#: Less than this, and a filter straddles the edge of the pass band, which blurs the group time.
_LEAST_BANDWIDTH = 0.45
#: In its errors: a group time that pooling moved further than this lies on too sharp a bend.
_DISPUTE = 3.0


@verb(DISPERSION_GRID)
def pick_dispersion(
    grid: xr.Dataset,
    reference: xr.Dataset | float | None = None,
    min_wavelengths: float = 2,
    *,
    min_snr: float | None = None,
) -> xr.Dataset:
    """Group and phase velocities of the fundamental mode, with errors, picked automatically.

    Parameters
    ----------
    grid
        From `ftan`. The group arrival is sought at its velocities, but not where `energy` is NaN,
        so `grid.where(...)` masks any pair, wave, period or velocity.
    reference
        What phase velocity to expect, to within a few percent: layers, a 1-D model, one
        dispersion curve, or km/s. It only helps to choose the 2π branch. Without it the branch
        comes from the longest periods, from the group velocity and from the other pairs.
    min_wavelengths
        The shortest path, in wavelengths. Nothing is measured within about 1.2.
    min_snr
        The least ratio of a narrow-band envelope's peak to the rms of that band's noise; each
        period then stands alone. By default weak periods are pooled with their neighbours, and
        kept if their whole run is unlike noise and like the other paths.

    Returns
    -------
    Dispersion curves at the grid's periods, which are instantaneous periods. The errors are those
    of noise and interfering arrivals. Where a velocity is NaN, `status` (for phase) or
    `group_status` says why. `doubt`, from 0 to 1, ranks the picks for review, and `candidate` is
    the likeliest phase velocity where the branch is ambiguous.
    """
    from ._branch import choose_branches
    from ._candidates import SETTLED
    from ._judge import judge, own_evidence

    require(grid, "pick_dispersion", "trace", "alpha", "alpha_growth", "distance")
    min_wavelengths = check.positive("min_wavelengths", min_wavelengths, or_zero=True)
    if min_snr is not None:
        min_snr = check.positive("min_snr", min_snr, or_zero=True)
    waves = check.choices("wave", grid.wave.values.tolist(), WAVES)
    omega = 2 * np.pi / check.periods(grid.period.values)
    distance = np.nan_to_num(grid.distance.values.astype(float))
    shown = grid.energy.notnull().values
    limits = searched_limits(grid.velocity.values, shown)
    suspect = np.asarray(grid.get("suspect", 0)).reshape(-1, 1) == 1
    bank = _filter_bank(grid, distance.max() / np.sqrt(np.prod(limits)))
    references = {
        wave: reference_curve(reference, wave, 2 * np.pi / bank.centres) for wave in waves
    }
    maps = _path_maps(grid)

    curves = []
    for row, wave in enumerate(waves):
        window = Window.from_mask(shown[:, row], grid.velocity.values, limits, omega, bank.centres)
        masked = ~shown[:, row].any(axis=-1)
        # A pair that is masked throughout must have no say in the others.
        lengths = np.where(masked.all(axis=1), 0, distance)
        arrivals = _measure_wave(grid, wave, bank, lengths, window, pooled=min_snr is None)
        dense, asked = arrivals.at(bank.centres), arrivals.at(omega)
        sure = (own_evidence(dense) > 0) | (min_snr is not None)
        branches, others = choose_branches(dense, distance, references[wave], maps, sure)
        (dense_kr, _), (kr, chance) = branches.of(dense), branches.of(asked)
        verdict = judge(dense, asked, distance, branches, others)

        # Where a pair has no phase velocity of its own, the array's tells if it is too short.
        typical = _typical_velocity(
            bank.centres * distance[:, None] / dense_kr, bank.centres, omega
        )
        reach = np.where(np.isnan(kr), omega * distance[:, None] / typical, kr) / (2 * np.pi)
        outside = window.excludes(distance[:, None] / asked.group_time(kr))
        reasons: list[tuple[Array, Any]] = [
            (suspect, DispersionStatus.SUSPECT_STATION),
            (grid.distance.values[:, None] == 0, DispersionStatus.TOO_CLOSE),
            ((asked.snr == 0) | masked, DispersionStatus.NO_DATA),
            (reach < min_wavelengths, DispersionStatus.TOO_CLOSE),
            (asked.status > 0, asked.status),
            (outside, DispersionStatus.NO_ARRIVAL),
            (verdict.faint if min_snr is None else asked.snr < min_snr, DispersionStatus.LOW_SNR),
            (verdict.stray & (min_snr is None), DispersionStatus.UNLIKE_OTHER_PATHS),
        ]
        status = np.select([where for where, _ in reasons], [reason for _, reason in reasons])
        curves.append(_curves(asked, distance[:, None], kr, chance > SETTLED, status, verdict))

    variables = {name: np.stack([each[name] for each in curves], axis=1) for name in curves[0]}
    if variables["group_status"].all() and variables["status"].all():
        _explain_nothing(grid, variables["group_status"], distance, max(min_wavelengths, 1))
    return DISPERSION.build(variables, kept(grid, *PAIR, "wave", "period"))


def _filter_bank(grid: xr.Dataset, longest_time: float) -> FilterBank:
    """Close-set filters that run on to the long periods at which the branch is plain."""
    lag, periods = grid.lag.values, grid.period.values
    if lag[0] != 0 or len(lag) < 8:
        raise ProductError("The grid's lags must start at zero. Select lags before .seis.ftan.")
    shortest = max(periods.min() / _MARGIN, 2 * lag[1])
    longest = max(periods.max() * _MARGIN, min(longest_time, lag[-1] / 2.5))
    steps = np.arange(np.ceil(np.log(longest) / PITCH), np.log(shortest) / PITCH, -1)
    return FilterBank(lag, 2 * np.pi * np.exp(-PITCH * steps), float(grid.alpha))


def _measure_wave(
    grid: xr.Dataset, wave: str, bank: FilterBank, distance: Array, window: Window, pooled: bool
) -> Arrivals:
    traces = grid.trace if grid.component.dims else grid.trace.expand_dims("component", 1)
    names = [name for name in CARRIERS[wave] if name in traces.component.values]
    if not names:
        raise ProductError(
            f"The grid has no {' or '.join(CARRIERS[wave])} trace for {wave} waves. "
            "Keep that component, or drop the wave."
        )
    values, rows = traces.values, [traces.component.values.tolist().index(name) for name in names]

    def measure_block(block: tuple[Array, FilterBank]) -> Arrivals:
        pairs, filters = block
        return measure(
            filters, values[np.ix_(pairs, rows)], names, distance[pairs], window.of(pairs), pooled
        )

    blocks = bank.blocks(distance, float(grid.alpha_growth))
    measured = thread_map(measure_block, blocks, wave, "block")
    order = np.argsort(np.concatenate([pairs for pairs, _ in blocks]))
    return Arrivals._make(np.concatenate(parts)[order] for parts in zip(*measured, strict=True))


def _path_maps(grid: xr.Dataset) -> "PathMaps | None":
    from ._expectation import PathMaps

    names = [name for name in PAIR if name.endswith(("latitude", "longitude"))]
    if not all(name in grid.coords and grid[name].notnull().all() for name in names):
        return None
    try:
        return PathMaps.of(*path_ends(grid, grid.distance.values > 0, "pick_dispersion"))
    except ParameterError:  # no grid fits an array at the pole, and picking can do without
        return None


def _typical_velocity(velocities: Array, centres: Array, omega: Array) -> Array:
    """The median over pairs, held constant beyond the measured frequencies."""
    if not (known := np.isfinite(velocities).any(axis=0)).any():
        return np.full(len(omega), np.nan)
    return np.interp(omega, centres[known], np.nanmedian(velocities[:, known], axis=0))


def _curves(
    asked: Arrivals, distance: Array, kr: Array, settled: Array, status: Array, verdict: "Verdict"
) -> dict[str, Array]:
    blurred = (asked.bandwidth < _LEAST_BANDWIDTH) | (asked.dispute > _DISPUTE * asked.time_error)
    group_status = np.select(
        [status > 0, blurred, verdict.contradictory],
        [status, DispersionStatus.NO_ARRIVAL, DispersionStatus.CONTRADICTS_PHASE],
    )
    kr = np.where(status == DispersionStatus.OK, kr, np.nan)
    time = np.where(group_status == DispersionStatus.OK, asked.group_time(kr), np.nan)
    phase, group = asked.omega * distance / kr, distance / time
    phase_error = phase * asked.phase_error / kr
    ambiguous = (status == DispersionStatus.OK) & ~settled
    return {
        "phase_velocity": np.where(ambiguous, np.nan, phase),
        "phase_velocity_error": np.where(ambiguous, np.nan, phase_error),
        "group_velocity": group,
        "group_velocity_error": group * np.hypot(asked.time_error, asked.dispute) / time,
        "snr": np.where(asked.snr > 0, asked.snr, np.nan),
        "doubt": np.where(status == DispersionStatus.OK, verdict.doubt, np.nan),
        "candidate": np.where(ambiguous, phase, np.nan),
        "candidate_error": np.where(ambiguous, phase_error, np.nan),
        "status": np.where(ambiguous, DispersionStatus.AMBIGUOUS_BRANCH, status).astype(np.int8),
        "group_status": group_status.astype(np.int8),
    }


def _explain_nothing(grid: xr.Dataset, status: Array, distance: Array, wavelengths: float) -> None:
    """Look for arrivals at any period, to tell periods that are too long from poor data."""
    lag, reasons = grid.lag.values, DispersionStatus.summary(status)
    shortest = SAMPLES_PER_PERIOD * lag[1]
    bank = FilterBank(lag, 2 * np.pi / np.geomspace(shortest, lag[-1] / 3, 15), float(grid.alpha))
    traces = grid.trace.values.reshape(len(distance), -1, len(lag))
    if speeds := arrival_speeds(bank, traces, [[row] for row in range(traces.shape[1])], distance):
        longest = distance.max() / (wavelengths * speeds[-1])
        if grid.period.min() > 0.8 * longest:
            raise ParameterError(
                f"No pair is {wavelengths:g} wavelengths long at these periods ({reasons}). The "
                f"usable range is at most {shortest:.3g} to about {longest:.3g} s."
            )
    warn(f"Nothing could be picked ({reasons}). Look at the correlations and the grid.")
