"""Frequency-time analysis of correlations."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core import (
    CORRELATIONS,
    DISPERSION_GRID,
    PAIR,
    Array,
    DataError,
    ParameterError,
    ProductError,
    check,
    check_memory,
    check_velocity,
    kept,
    require,
    thread_map,
    verb,
    warn,
)

from ._filters import CARRIERS, SAMPLES_PER_PERIOD, FilterBank, at_velocities, wave_energy
from ._stations import suspect_pairs

_LEAST_ALPHA, _ALPHA_PER_CYCLE = 20.0, 3.0
_VELOCITIES = 200
#: km/s: no group velocity of a surface wave lies outside these.
_SLOWEST, _FASTEST = 0.02, 5.5
_CLEAR = 10.0
_MANY_PERIODS = 2000
#: A filter may ring for about this many times the longest lag.
_RINGING = 10
#: Bytes for each period and frequency, while the filters are made.
_FILTER_BYTES = 24


@verb(CORRELATIONS)
def ftan(
    correlations: xr.Dataset,
    periods: ArrayLike,
    *,
    velocity_range: Sequence[float] | None = None,
    alpha: float | None = None,
    components: str | Sequence[str] | None = None,
    screen: bool = True,
) -> xr.Dataset:
    """Energy against period and group velocity, for every pair.

    The two sides of each correlation are averaged; select one side of `lag` to use it alone.

    Parameters
    ----------
    correlations
        Stacks, rotated to ZRT. Rayleigh waves come from ZZ and RR, and Love waves from TT.
    periods
        Seconds.
    velocity_range
        The slowest and fastest group velocity, km/s. By default a wide margin round the arrivals.
    alpha
        The filters are exp(-alpha·(f/f₀ - 1)²). A larger alpha resolves period better and time
        worse. By default it is three times the periods that the wave spends on the way, but at
        least 20, which separates the two sides of a correlation down to one wavelength.
    components
        Any of "ZZ", "RR" and "TT". By default, all that are present.
    screen
        Whether to check the stations first, as `check_stations` does: once the sides are averaged,
        a wrong clock cannot be seen. A warning names the suspect ones, and their pairs are NaN.

    Returns
    -------
    A dispersion grid. `energy` peaks at 1 for each pair and period. The folded `trace` is kept
    for `pick_dispersion`.
    """
    require(correlations, "ftan", "distance")
    periods = check.periods(periods)
    least_alpha = _LEAST_ALPHA if alpha is None else check.positive("alpha", alpha)
    if "window" in correlations.dims:
        if correlations.sizes["window"] > 1:
            raise ProductError("ftan needs one stack for each pair. Call .seis.stack() first.")
        correlations = correlations.isel(window=0)
    names = _carriers(correlations.component.values.tolist(), components)
    chosen = correlations.correlation.sel(component=names)
    rising = np.all(np.diff(chosen.lag.values) > 0)
    lag, traces = _fold(chosen if rising else chosen.sortby("lag"))
    shortest = SAMPLES_PER_PERIOD * lag[1]
    if periods.min() < shortest or periods.max() > lag[-1]:
        raise ParameterError(
            f"periods run from {periods.min():g} to {periods.max():g} s, but the usable range of "
            f"these correlations is at most {shortest:.3g} to {lag[-1]:.3g} s, set by their "
            "sampling and their longest lag."
        )
    distance = np.nan_to_num(correlations.distance.values.astype(float))
    if not np.any(distance > 0):
        raise DataError(
            "No pair has a distance. Give open_waveforms an inventory with the stations' "
            "positions, or add the distances in km with .assign_coords."
        )

    if least_alpha > (most := (np.pi * _RINGING * lag[-1] / periods.max()) ** 2):
        raise ParameterError(
            f"With alpha={least_alpha:g}, the filter at {periods.max():g} s rings for far longer "
            f"than the {lag[-1]:g} s of lag. Choose it below {most:.3g}."
        )
    suspect = suspect_pairs(correlations, names, screen)
    traces[suspect] = np.nan
    bank = FilterBank(lag, 2 * np.pi / periods, least_alpha)
    rows = {
        wave: [i for i, name in enumerate(names) if name in own] for wave, own in CARRIERS.items()
    }
    rows = {wave: own for wave, own in rows.items() if own}
    _check_size(bank, len(distance), len(rows))
    unknown = [float(np.clip(distance.max() / lag[-1], 3 * _SLOWEST, 2)), 2.0, _FASTEST]
    slow, typical, fast = arrival_speeds(bank, traces, list(rows.values()), distance) or unknown
    growth = _ALPHA_PER_CYCLE / typical if alpha is None else 0.0
    if velocity_range is None:
        velocity_range = (float(f"{slow / 3:.2g}"), min(float(f"{fast * 2:.2g}"), _FASTEST))
    check_velocity("velocity_range", limits := check.interval("velocity_range", velocity_range))
    velocity = np.linspace(*limits, _VELOCITIES)
    energy = np.empty((len(distance), len(rows), len(periods), len(velocity)), np.float32)

    def analyse(block: tuple[Array, FilterBank]) -> None:
        pairs, filters = block
        spectra = filters.spectra(traces[pairs])
        for row, own in enumerate(rows.values()):
            for column in range(len(periods)):
                times, envelope = filters.envelope(spectra[:, own], column)
                panel = at_velocities(times, wave_energy(envelope), distance[pairs], velocity)
                peak = panel.max(axis=-1, keepdims=True)
                usable = (peak > 0) & (distance[pairs, None] > 0)
                energy[pairs, row, column] = panel / np.where(usable, peak, np.nan)

    thread_map(analyse, bank.blocks(distance, growth), "FTAN", "block")
    coordinates = kept(correlations, *PAIR)
    coordinates |= {"wave": list(rows), "period": periods, "velocity": velocity}
    coordinates |= {"component": names, "lag": lag, "alpha": least_alpha, "alpha_growth": growth}
    coordinates["suspect"] = suspect.astype(np.int8)
    return DISPERSION_GRID.build({"energy": energy, "trace": traces}, coordinates)


def _check_size(bank: FilterBank, pairs: int, waves: int) -> None:
    periods = len(bank.centres)
    check_memory(
        periods * max(4 * pairs * waves * _VELOCITIES, _FILTER_BYTES * len(bank.omega)),
        f"The energy of {pairs:,} pairs at {periods:,} periods",
        "Ask for fewer periods, or take some of the pairs at a time with .isel(pair=...).",
    )
    if periods > _MANY_PERIODS:
        warn(
            f"ftan filters every pair at each of {periods:,} periods, which is slow. Filters so "
            "close overlap almost wholly: 100 periods a decade show as much."
        )


def _carriers(present: list[str], wanted: str | Sequence[str] | None) -> list[str]:
    known = [name for own in CARRIERS.values() for name in own]
    names = [name for name in known if name in present]
    unrotated = not {"RR", "TT"} & set(present) and bool({"NN", "EE"} & set(present))
    advice = " Call .seis.rotate() first." if unrotated else ""
    if not names or (
        wanted is not None and set(check.choices("components", wanted, known)) - set(names)
    ):
        raise ProductError(
            f"ftan needs {wanted or 'ZZ, RR or TT'}, but these correlations have the components "
            f"{', '.join(present)}.{advice}"
        )
    if wanted is None and unrotated:
        warn(f"The horizontals are not rotated, so only ZZ is used.{advice}")
    return names if wanted is None else check.choices("components", wanted, names)


def _fold(correlation: xr.DataArray) -> tuple[Array, Array]:
    """Lags from zero, and at each the mean of the sides that have it. Masked lags are zero."""
    lag, values = correlation.lag.values.astype(float), correlation.values
    step = np.ptp(lag) / max(len(lag) - 1, 1)
    if len(lag) < 8 or np.abs(lag - lag[0] - step * np.arange(len(lag))).max() > 0.02 * step:
        raise DataError("ftan needs eight or more evenly spaced lags. Select a slice of them.")
    known = np.isfinite(values)
    values, first = np.where(known, values, 0), round(lag[0] / step)
    if abs(offset := lag[0] / step - first) > 1e-3:
        delay = np.exp(-2j * np.pi * offset * np.fft.rfftfreq(2 * len(lag)))
        values = np.fft.irfft(np.fft.rfft(values, 2 * len(lag)) * delay)[..., : len(lag)]
    index = first + np.arange(len(lag))
    folded = np.zeros(
        (*values.shape[:-1], np.abs(index).max() + 1), np.result_type(values, np.float32)
    )
    sides = np.zeros(folded.shape, np.int8)
    zero = max(-first, 0)
    for side, own in ((slice(zero, None), 1), (slice(zero), -1)):
        if (lags := own * index[side][::own]).size:
            folded[..., lags[0] : lags[-1] + 1] += values[..., side][..., ::own]
            sides[..., lags[0] : lags[-1] + 1] += known[..., side][..., ::own]
    folded /= np.maximum(sides, 1)
    folded[~known.any(axis=-1)] = np.nan
    reached = np.flatnonzero(sides.any(axis=(0, 1)))
    count = max(reached[-1] + 1, 8) if reached.size else folded.shape[-1]
    return step * np.arange(folded.shape[-1])[:count], folded[..., :count]


def arrival_speeds(
    bank: FilterBank, traces: Array, waves: list[list[int]], distance: Array
) -> list[float]:
    """The slow, typical and fast apparent velocities of clear envelope peaks, if there are any."""
    sample = np.argsort(distance, kind="stable")[:: -max(len(distance) // 200, 1)]
    found = []
    for own in waves:
        spectra = bank.spectra(traces[sample][:, own])
        for index, centre in enumerate(bank.centres):
            times, envelope = bank.envelope(spectra, index)
            energy = wave_energy(envelope)
            # Nearer to zero lag than a period, the two sides merge.
            allowed = times > np.maximum(2 * np.pi / centre, distance[sample, None] / _FASTEST)
            allowed &= times < distance[sample, None] / _SLOWEST
            peak = np.argmax(energy * allowed, axis=1)
            row = np.arange(len(sample))
            clear = allowed[row, peak - 1] & (
                energy[row, peak] > _CLEAR * np.median(energy, axis=1)
            )
            found.append(distance[sample][clear] / times[peak[clear]])
    speeds = np.concatenate(found)
    return list(np.percentile(speeds, [10, 50, 90]).round(3)) if speeds.size else []
