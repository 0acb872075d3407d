"""The lags of a correlation that hold signal and noise, and what is measured in them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xseis.core import (
    Array,
    DataError,
    ParameterError,
    QualityStatus,
    check,
    check_velocity,
    require,
)
from xseis.signal import linear_stack, mirrored_analytic

from ._substacks import map_blocks, sides

#: km/s: no group velocity of a surface wave is higher.
_FASTEST = 5.5
#: The default velocities reach this factor to either side of the typical one.
_MARGIN = 2.0
#: An rms over fewer periods than this says little about the noise.
_NOISE_PERIODS = 3


@dataclass(frozen=True)
class Moveout:
    """When the waves of each pair arrive. `lag` starts at zero, and `sides` index it twice."""

    lag: Array
    sides: tuple[Array, Array]
    distance: Array
    velocities: tuple[float, float]

    @classmethod
    def of(cls, data: xr.Dataset, velocity_range: Sequence[float] | None, user: str) -> "Moveout":
        both = sides(data, user)
        lag, distance = np.abs(data.lag.values[both[0]]).astype(float), distances(data, user)
        if velocity_range is None:
            velocity_range = _velocity_range(data, lag, both, distance)
        check_velocity("velocity_range", limits := check.interval("velocity_range", velocity_range))
        return cls(lag, both, distance, limits)

    @property
    def coordinates(self) -> dict[str, float]:
        return dict(zip(("min_velocity", "max_velocity"), self.velocities, strict=True))

    def gates(self, whole: Array, rows: slice) -> "Gates":
        """The gates of some pairs, whose whole stacks (pair, component, lag) set the period."""
        folded = _fold(whole, self.sides)
        period = _dominant_period(folded, self.lag[1])[..., None]
        last, first = (self.distance[rows, None, None] / speed for speed in self.velocities)
        # The extra period holds the wavelet of a pair so short that all velocities coincide.
        signal = (self.lag >= first) & (self.lag <= last + period)
        noise = self.lag > last + 2 * period
        status = np.select(
            [
                np.isnan(period),
                np.isnan(first),
                noise.sum(axis=-1, keepdims=True) * self.lag[1] < _NOISE_PERIODS * period,
            ],
            [QualityStatus.NO_DATA, QualityStatus.NO_POSITION, QualityStatus.TOO_FEW_LAGS],
        )
        usable = status == QualityStatus.OK
        return Gates(self.sides, signal & usable, noise & usable, status[..., 0].astype(np.int8))

    def insist_on_any(self, status: Array) -> None:
        """Refuse a measurement in which no trace gave a number."""
        if np.any(status == QualityStatus.OK):
            return
        if np.any(status == QualityStatus.TOO_FEW_LAGS):
            slowest = self.velocities[0]
            raise ParameterError(
                f"No lags are left for the noise: at {slowest:g} km/s the nearest pair's signal "
                f"ends after {np.nanmin(self.distance) / slowest:.3g} s, and the lags end at "
                f"{self.lag[-1]:g} s. Raise velocity_range, or correlate with a longer max_lag."
            )
        raise DataError(
            f"No correlation can be measured: {QualityStatus.summary(status)}. "
            "A trace needs a distance, and a value at every lag."
        )


@dataclass(frozen=True)
class Gates:
    """Masks (pair, component, lag ≥ 0) of signal and noise, empty where `status` is not OK."""

    sides: tuple[Array, Array]
    signal: Array
    noise: Array
    status: Array

    def ratios(self, traces: Array) -> dict[str, Array]:
        """Both signal-to-noise ratios of traces (..., pair, component, lag)."""
        folded = _fold(traces, self.sides)
        peak = np.max(np.abs(mirrored_analytic(folded)) * self.signal, axis=-1)
        signal, noise = (
            np.sqrt(_quotient(np.sum(folded**2 * gate, axis=-1), gate.sum(axis=-1)))
            for gate in (self.signal, self.noise)
        )
        return {"snr": _quotient(peak, noise), "rms_snr": _quotient(signal, noise)}

    def similarity(self, traces: Array, others: Array) -> Array:
        """The correlation coefficient within the signal.

        The sides are kept apart, because folding would hide the shift that a wrong clock makes.
        """

        def product(a: Array, b: Array) -> Array:
            return np.sum(_fold(np.multiply(a, b, dtype=float), self.sides) * self.signal, axis=-1)

        scale = np.sqrt(product(traces, traces) * product(others, others))
        return np.clip(_quotient(product(traces, others), scale), -1, 1)


def distances(data: xr.Dataset, user: str) -> Array:
    """The distance of each pair, of which one at least must be known."""
    require(data, user, "distance")
    distance = np.broadcast_to(data.distance.values.astype(float), data.sizes["pair"])
    if np.isnan(distance).all():
        raise DataError(
            f"{user} needs distances, and no pair has one. Give open_waveforms an inventory, or "
            "add the distances in km with .assign_coords."
        )
    if np.any(wrong := (distance < 0) | np.isinf(distance)):
        raise DataError(f"A distance of {distance[wrong][0]:g} km is impossible; use NaN for none.")
    return distance


def _velocity_range(
    data: xr.Dataset, lag: Array, both: tuple[Array, Array], distance: Array
) -> tuple[float, float]:
    """A margin round the median velocity of the envelopes' peaks, among the clearest of them."""

    def peaks(traces: Array, weights: Array, rows: slice) -> dict[str, Array]:
        envelope = np.abs(
            mirrored_analytic(np.nan_to_num(_fold(linear_stack(traces, weights), both)))
        )
        reach = distance[rows, None]
        late = envelope * (lag > reach[..., None] / _FASTEST)
        peak, index = late.max(axis=-1), late.argmax(axis=-1)
        # Energy that only decays from zero lag has no peak here.
        arrives = np.take_along_axis(late, index[..., None] - 1, -1)[..., 0] > 0
        return {
            "speed": np.where(arrives & (reach > 0), _quotient(reach, lag[index]), np.nan)[None],
            "clarity": _quotient(peak, envelope.mean(axis=-1))[None],
        }

    found = map_blocks(peaks, data, "finding arrivals")
    speed, clarity = (found[name][np.isfinite(found["speed"])] for name in ("speed", "clarity"))
    if speed.size == 0:
        raise DataError(
            "These correlations show no arrival to take velocities from. Check that they are not "
            "NaN at any lag, or give velocity_range=(slowest, fastest) in km/s."
        )
    typical = np.median(speed[clarity >= np.quantile(clarity, 0.75)])
    return float(f"{typical / _MARGIN:.2g}"), min(float(f"{typical * _MARGIN:.2g}"), _FASTEST)


def _fold(traces: Array, both: tuple[Array, Array]) -> Array:
    return np.add(traces[..., both[0]], traces[..., both[1]], dtype=float) / 2


def _dominant_period(traces: Array, step: float) -> Array:
    """The period of the sinusoid with the same ratio of slope to amplitude; NaN if flat."""
    ratio = _quotient(np.sum(np.diff(traces) ** 2, axis=-1), np.sum(traces**2, axis=-1))
    return _quotient(np.array(np.pi * step), np.arcsin(np.minimum(np.sqrt(ratio) / 2, 1)), np.nan)


def _quotient(above: Array, below: Array, by_zero: float = np.inf) -> Array:
    """Division in which 0 / 0 is NaN, and anything else over 0 is `by_zero`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        quotient = above / below
    return np.where(np.isinf(quotient), by_zero, quotient)
