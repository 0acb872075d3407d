"""Where the noise comes from, by beamforming correlations."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core import (
    BEAMS,
    CORRELATIONS,
    Array,
    BeamStatus,
    DataError,
    ParameterError,
    ProductError,
    check,
    check_velocity,
    require,
    sampling_rate,
    thread_map,
    to_local,
    unwrap_longitude,
    verb,
    warn,
)
from xseis.signal import rise

from ._axes import rising
from ._rotate import rotate
from ._snr import distances
from ._stack import stack
from ._steering import Steering

_ROTATED, _UNROTATED = ["RR", "RT", "TR", "TT"], ["NN", "NE", "EN", "EE"]
_FEWEST_PAIRS, _SAMPLED_PAIRS, _BLOCK = 3, 400, 2048
#: km/s: the default velocities stay between these.
_SLOWEST, _FASTEST = 0.02, 10.0
#: No array stays coherent over more wavelengths, and the grid would not fit in memory.
_MOST_WAVELENGTHS = 1000
#: No pair weighs more than this many times the upper quartile.
_LOUDEST = 4
_ADVICE = {
    BeamStatus.NO_DATA: "fewer than three pairs have data",
    BeamStatus.UNRESOLVED: "the array is too small or too thin for the wavelength",
    BeamStatus.ALIASED: "the stations are too sparse, so that another wave fits about as well",
    BeamStatus.SYMMETRIC: "opposite directions look alike, so beamform before symmetrize",
    BeamStatus.NO_PEAK: "no direction stands out, as the noise is even or not coherent",
    BeamStatus.AT_EDGE: "the peak is at an end of the velocities, so widen velocity_range",
}


class _Wave(NamedTuple):
    """The traces (pair, 1 or 4, lag) that carry a wave, and its motion's turn from its way."""

    traces: Array
    length: Array
    azimuth: Array
    turn: float


@verb(CORRELATIONS)
def beamform(
    correlations: xr.Dataset, periods: ArrayLike, *, velocity_range: Sequence[float] | None = None
) -> xr.Dataset:
    """The power of plane waves across the array, by direction and phase velocity.

    Parameters
    ----------
    correlations
        With both signs of lag, not symmetrized. Sub-stacks are merged. Rayleigh waves come from
        ZZ, or else from the horizontals; Love waves from the horizontals, rotated or not.
    periods
        Seconds.
    velocity_range
        The slowest and fastest phase velocity, km/s. By default a wide margin round the arrivals.

    Returns
    -------
    Beams. `power` is 1 for a lone plane wave, and its side lobes go below 0. `back_azimuth` is
    where the noise comes from, clockwise from north. `intensity` is the noise from each direction,
    corrected for the array's shape. `peak_back_azimuth` and `peak_velocity` are of the strongest
    wave; `status` and a warning say when they are not to be believed.

    Examples
    --------
    >>> import numpy as np, xseis
    >>> from xseis.core import CORRELATIONS, pair_coordinates
    >>> place = np.random.default_rng(0).uniform(0, 0.5, (12, 3))
    >>> a, b = np.triu_indices(12, 1)
    >>> pairs = pair_coordinates(a.astype(str), b.astype(str), place[a], place[b])
    >>> lag = np.arange(-60, 60.1, 0.5)
    >>> delay = -pairs["distance"] * np.cos(np.radians(pairs["azimuth"] - 250)) / 3
    >>> pulses = np.sinc((lag - delay[:, None, None]) / 2)
    >>> axes = {**pairs, "component": ["ZZ"], "lag": lag}
    >>> beam = xseis.beamform(CORRELATIONS.build({"correlation": pulses}, axes), 6)
    >>> round(beam.peak_back_azimuth.item()), round(beam.peak_velocity.item(), 1)
    (250, 3.0)
    """
    periods = check.periods(periods)
    data = rising(correlations, "lag")
    lag = _checked_lags(data, periods)
    waves = _waves(data)
    if velocity_range is None:
        limits = _velocity_range(waves, lag, periods)
    else:
        check_velocity("velocity_range", limits := check.interval("velocity_range", velocity_range))
    aperture = max(wave.length.max(initial=0) for wave in waves.values())
    back_azimuth, velocity = _grid(aperture, periods.min(), limits)

    def beam(job: tuple[_Wave, float]) -> dict[str, Any]:
        wave, period = job
        return _beam(wave, lag, Steering(wave.length, wave.azimuth, back_azimuth, velocity, period))

    jobs = [(wave, period) for wave in waves.values() for period in periods]
    beams = thread_map(beam, jobs, "beamforming", "period")
    variables = {
        name: np.reshape([each[name] for each in beams], (len(waves), -1, *np.shape(value)))
        for name, value in beams[0].items()
    }
    variables["status"] = status = variables["status"].astype(np.int8)
    for row, wave in zip(status, waves.values(), strict=True):
        if _is_symmetric(wave.traces, lag):
            row[row != BeamStatus.NO_DATA] = BeamStatus.SYMMETRIC
    if doubts := [
        f"{name} at {check.listing(f'{each:.3g}' for each in periods[row == why])} s: {advice}"
        for name, row in zip(waves, status, strict=True)
        for why, advice in _ADVICE.items()
        if (row == why).any()
    ]:
        warn(f"Some beams give no sure direction. For {'; for '.join(doubts)}.")
    axes = {"wave": list(waves), "period": periods, "back_azimuth": back_azimuth}
    return BEAMS.build(variables, axes | {"velocity": velocity})


def _checked_lags(data: xr.Dataset, periods: Array) -> Array:
    rate, lag = sampling_rate(data, "lag"), data.lag.values.astype(float)
    if (reach := min(-lag[0], lag[-1])) <= 0:
        raise ProductError(
            "beamform needs both signs of lag, which tell a direction from its opposite. Give it "
            "the correlations before they are folded or cut to one side."
        )
    if periods.min() * rate <= 2 or periods.max() > reach:
        raise ParameterError(
            f"periods must lie above {2 / rate:g} s and up to {reach:g} s for these lags; got "
            f"{periods.min():g} to {periods.max():g} s."
        )
    return lag


def _waves(data: xr.Dataset) -> dict[str, _Wave]:
    """Each wave that the components hold, with the pairs that have it."""
    length, azimuth = _baselines(data)
    data, names = stack(data), set(data.component.values)

    def wave(values: Array, turn: float) -> _Wave:
        usable = np.isfinite(values).all(axis=(1, 2)) & values.any(axis=(1, 2))
        usable &= (length > 0) & np.isfinite(azimuth)
        return _Wave(values[usable], length[usable], azimuth[usable], turn)

    waves = {}
    if "ZZ" in names:
        waves["rayleigh"] = wave(data.correlation.sel(component=["ZZ"]).values, 0)
    if names >= set(_UNROTATED):
        data, names = rotate(data.sel(component=_UNROTATED)), set(_ROTATED)
    for name, carrier, turn in (("rayleigh", "RR", 0), ("love", "TT", np.pi / 2)):
        if carrier in names and name not in waves:
            horizontals = data.correlation.reindex(component=_ROTATED, fill_value=0)
            waves[name] = wave(horizontals.values, turn)
    if not waves:
        raise ProductError(
            f"beamform needs ZZ, RR, TT or all of {', '.join(_UNROTATED)}; the components are "
            f"{check.listing(sorted(names))}."
        )
    waves = {name: each for name, each in waves.items() if each.length.size}
    if (most := max((each.length.size for each in waves.values()), default=0)) < _FEWEST_PAIRS:
        raise DataError(
            f"beamform needs {_FEWEST_PAIRS} pairs or more with positions and a value at every "
            f"lag, and has {most}. Give it the correlations of a whole array."
        )
    return waves


def _baselines(data: xr.Dataset) -> tuple[Array, Array]:
    """Each pair's length, and its azimuth in radians from the north of the array's middle."""
    length = distances(data, "beamform")
    require(data, "beamform", "azimuth")
    names = [
        f"{end}_{axis}" for axis in ("latitude", "longitude") for end in ("source", "receiver")
    ]
    if all(name in data.coords for name in names):
        latitude, longitude = np.reshape([data[name].values for name in names], (2, 2, -1))
        if np.isfinite(latitude + longitude).all(axis=0).any():
            middle = float(np.nanmean(latitude)), float(np.nanmean(unwrap_longitude(longitude)))
            east, north = (end - start for start, end in to_local(latitude, longitude, middle))
            return np.hypot(east, north), np.arctan2(east, north)
    return length, np.radians(data.azimuth.values)


def _velocity_range(waves: dict[str, _Wave], lag: Array, periods: Array) -> tuple[float, float]:
    """A margin round the group velocities. Waves that cross a pair obliquely only seem faster."""
    from scipy import fft

    speeds, frequency = [], fft.fftfreq(2 * lag.size, lag[1] - lag[0])
    for wave in waves.values():
        longer = np.argsort(wave.length, kind="stable")[wave.length.size // 2 :]
        rows = longer[:: -(-longer.size // _SAMPLED_PAIRS)]
        spectra = fft.fft(wave.traces[rows, -1 if wave.turn else 0].astype(float), frequency.size)
        for period in periods:
            passed = spectra * np.exp(-(((frequency * period - 1) / 0.25) ** 2) / 2)
            envelope = np.abs(fft.ifft(passed)[:, : lag.size])
            clarity = envelope.max(axis=1) / (envelope.mean(axis=1) + np.finfo(float).tiny)
            slowness = np.abs(lag[envelope.argmax(axis=1)]) / wave.length[rows]
            slowest = np.quantile(slowness[clarity >= np.median(clarity)], 0.75)
            # Within about a wavelength, the two sides merge at zero lag.
            speeds.append(1 / max(slowest, 0.4 * period / wave.length.max()))
    low = np.clip(min(speeds) / 1.6, _SLOWEST, _FASTEST / 4)
    return float(low), float(np.clip(3 * max(speeds), 4 * low, _FASTEST))


def _grid(aperture: float, period: float, limits: tuple[float, float]) -> tuple[Array, Array]:
    """Back azimuths and velocities, close enough to land on the narrowest peak."""
    if (wavelengths := aperture / (limits[0] * period)) > _MOST_WAVELENGTHS:
        raise ParameterError(
            f"At {period:g} s and {limits[0]:.2g} km/s this array is {wavelengths:,.0f} "
            "wavelengths wide, too many for a plane wave. Use longer periods, raise "
            "velocity_range, or keep the shorter pairs with select_pairs."
        )
    step = np.clip(1 / (3 * wavelengths), 0.002, 0.015)
    degrees = next((each for each in (1, 0.5) if np.radians(each) < 1.5 * step), 0.25)
    count = int(np.log(limits[1] / limits[0]) / step) + 3
    return np.arange(0.0, 360, degrees), np.geomspace(*limits, count)


def _beam(wave: _Wave, lag: Array, steering: Steering) -> dict[str, Any]:
    spectra = _cross_spectra(wave, lag, steering.period, steering.velocity[0])
    size = np.linalg.norm(spectra, axis=1)
    found: dict[str, Any] = {"pair_count": np.int32(size.size)}
    loudest = _LOUDEST * np.quantile(size, 0.75)
    if size.size < _FEWEST_PAIRS or not loudest:
        power = np.full((steering.back_azimuth.size, steering.velocity.size), np.nan, np.float32)
        numbers = "intensity_velocity", "peak_back_azimuth", "peak_velocity", "beam_width"
        found |= dict.fromkeys(numbers, np.nan)
        return found | {"power": power, "intensity": power[:, 0], "status": BeamStatus.NO_DATA}
    weights = 1 / np.maximum(size, loudest)
    weights /= weights @ size
    spectra *= weights[:, None]
    power = steering.power(
        spectra[:, 0] if spectra.shape[1] == 1 else spectra.reshape(-1, 2, 2), wave.turn
    )
    noise = np.linalg.norm(spectra) / np.sqrt(2 * spectra.shape[1])
    return found | {"power": power} | steering.appraised(power, float(noise))


def _cross_spectra(wave: _Wave, lag: Array, period: float, slowest: float) -> Array:
    """(pair, component) at one period, from the lags at which a wave can arrive."""
    reach = min(-lag[0], lag[-1])
    cycle = np.exp(-2j * np.pi * lag / period) * rise(np.abs(lag), reach, 0.9 * reach)
    spectra = np.empty(wave.traces.shape[:2], complex)
    for start in range(0, len(spectra), _BLOCK):
        rows = slice(start, start + _BLOCK)
        late = np.abs(lag) - 1.5 * wave.length[rows, None] / slowest  # groups lag their phases
        gate = rise(late, 6 * period, 3 * period) * cycle
        spectra[rows] = np.einsum("pcl,pl->pc", wave.traces[rows], gate)
    return spectra


def _is_symmetric(traces: Array, lag: Array) -> bool:
    zero = int(np.abs(lag).argmin())
    reach = min(zero, lag.size - 1 - zero)
    both = traces[:_SAMPLED_PAIRS, :, zero - reach : zero + reach + 1]
    return bool(np.abs(both - both[..., ::-1]).max() <= 1e-5 * np.abs(both).max())
