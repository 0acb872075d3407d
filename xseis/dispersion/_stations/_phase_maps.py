"""The phase of each arrival, against a smooth map that the other stations' pairs give."""

from dataclasses import dataclass

import numpy as np

from xseis.core import Array

from ._network import Network
from ._survey import Moveout, Wave

_NODES, _POINTS_PER_RAY, _SMALL_ARRAY = 64, 12, 20
#: Trial ratios of the phase slowness to the group slowness.
_PHASE_OVER_GROUP = np.geomspace(0.45, 1.3, 120)
#: The expected size of the map's anomalies, against its mean slowness, and of a phase's error.
_ANOMALY, _PHASE_ERROR = 0.12, 0.5
#: The phase that uneven sources add, in radians, and its harmonics in the direction of travel.
_SOURCE_BIAS, _HARMONICS = 0.35, 5
#: The power at which a side is half trusted: against the noise, plus against the other side.
_CLEAR, _WEAK_SIDE = 6, 0.1


@dataclass(frozen=True)
class PhaseMaps:
    """An array's arrivals (band, side, pair), with the causal side first, and its rays."""

    network: Network
    moveouts: list[Moveout]
    omega: Array
    arrivals: Array
    weights: Array
    rays: Array
    #: (side, pair, unknown): smooth functions of the direction of travel.
    headings: Array

    @classmethod
    def of(cls, network: Network, wave: Wave, places: Array, distance: Array) -> "PhaseMaps":
        """`places` are in km."""
        measured = [_arrivals(wave, moveout, distance) for moveout in wave.moveouts]
        omega, arrivals, weights = map(np.array, zip(*measured, strict=True))
        ends = places[network.source], places[network.receiver]
        rays, headings = _rays(*ends, distance), _headings(*ends)
        return cls(network, wave.moveouts, omega, arrivals, weights, rays, headings)

    def first_signs(self) -> Array:
        """Polarities to start from. In a small array, one reversal would spoil every map."""
        network, signs = self.network, np.ones(self.network.size)
        if network.size > _SMALL_ARRAY:
            return signs
        slowness = np.outer([each.slowness for each in self.moveouts], _PHASE_OVER_GROUP)
        uniform = np.exp(1j * self.omega[:, None] * slowness * self.rays[:, :1, None])
        terms = np.sum(self.arrivals * self.weights, axis=1).T[..., None] * uniform
        for _ in range(network.size // 3):
            signed = terms * (signs[network.source] * signs[network.receiver])[:, None, None]
            whole = signed.sum(axis=0)
            own = network.total(np.r_[signed, signed].reshape(2 * len(signed), -1))
            fits = np.abs(whole - 2 * own.reshape(-1, *whole.shape)).max(axis=-1).sum(axis=-1)
            if fits.max() < 1.2 * np.abs(whole).max(axis=-1).sum():
                break
            signs[fits.argmax()] *= -1
        return signs

    def residuals(self, signs: Array, clocks: Array, trust: Array) -> Array:
        """(band, way, end): unit phasors that turn backwards with delay; first the waves that leave
        the end's station, then those that reach it. The other stations are taken as corrected."""
        network, ends = self.network, self.network.ends
        turns = np.exp(
            1j * self.omega[:, None, None] * np.array([[1], [-1]]) * network.across(clocks)
        )
        mended = self.arrivals * turns * signs[network.source] * signs[network.receiver]
        folded = np.sum(mended * self.weights, axis=1)
        weights = np.minimum(np.abs(folded), 1) * trust[network.source] * trust[network.receiver]
        predicted = self._left_out(-np.angle(folded), weights)
        own = np.exp(1j * self.omega[:, None, None] * np.array([[1], [-1]]) * clocks[ends])
        return at_ends(mended) * np.exp(1j * predicted[:, None]) * own * signs[ends]

    def _left_out(self, lags: Array, weights: Array) -> Array:
        """(band, end): the phase lag in the map without that end's station.

        The first map is of a long period, where the cycle is plain. Each leads on to the next.
        """

        def scan(band: int, times: Array, factors: Array) -> Array:
            """How well each multiple of the times fits, and with what constant phase."""
            misfit = (lags[band] - self.omega[band] * factors[:, None] * times).astype(np.float32)
            weight = weights[band] / np.sqrt(weights[band] @ weights[band] + 1e-9)
            return np.cos(misfit) @ weight + 1j * (np.sin(misfit) @ weight)

        distance = self.rays[:, 0]
        wide, near = _PHASE_OVER_GROUP, np.geomspace(0.85, 1.18, 60)
        uniform = [each.slowness * distance for each in self.moveouts]
        fits = np.array([scan(band, times, wide) for band, times in enumerate(uniform)])
        clarity = np.abs(fits).max(axis=1)
        first = int(np.argmax(clarity >= 0.8 * clarity.max()))
        best = np.abs(fits[first]).argmax()
        maps = {first: (uniform[first] * wide[best], np.angle(fits[first, best]))}
        predicted = np.zeros((len(lags), len(self.network.ends)))
        for band in [*range(first, len(lags)), *range(first - 1, -1, -1)]:
            times, constant = maps[band - int(np.sign(band - first))]
            times = times * near[np.argmax((scan(band, times, near) * np.exp(-1j * constant)).real)]
            start = self.omega[band] * times
            scale = start.sum() / distance.sum()
            shares = self.weights[band] / (self.weights[band].sum(axis=0) + 1e-9)
            bias = np.einsum("sp,spu->pu", shares, self.headings)
            paths = scale * np.c_[distance, _ANOMALY * self.rays[:, 1:]]
            design = np.c_[np.ones(len(start)), bias, paths]
            # Short paths lead, since their cycle is right even in a poor map.
            doubts = (0.2, 0.1, 0.05, 0.02, 0, 0) if band == first else (0.04, 0.01, 0)
            fitted, left_out = self._fit(
                design, lags[band] - constant, weights[band], start, doubts
            )
            times = paths @ fitted[-paths.shape[1] :] / self.omega[band]
            maps[band] = (times, constant + fitted[0])
            predicted[band] = np.tile(lags[band], 2) - left_out
        return predicted

    def _fit(
        self, design: Array, lags: Array, weights: Array, start: Array, doubts: tuple[float, ...]
    ) -> tuple[Array, Array]:
        """Unknowns of unit variance that fit wrapped phases, and the ends' left-out residuals."""
        from scipy import linalg

        predicted = start
        for doubt in doubts:
            misfit = (lags - predicted + np.pi) % (2 * np.pi) - np.pi
            trust = weights * np.cos(misfit / 2) ** 2 / (_PHASE_ERROR**2 + (doubt * start) ** 2)
            weighted, unwrapped = design.T * trust, predicted + misfit
            normal = linalg.cho_factor(weighted @ design + np.eye(design.shape[1]))
            fitted = linalg.cho_solve(normal, weighted @ unwrapped)
            predicted = design @ fitted
        misfit, gain = unwrapped - predicted, linalg.cho_solve(normal, weighted)
        left_out = np.zeros(len(self.network.ends))
        for own in self.network.members:
            pairs = own % len(lags)
            leverage = design[pairs] @ gain[:, pairs]
            left_out[own] = np.linalg.solve(np.eye(len(own)) - leverage, misfit[pairs])
        return fitted, left_out


def at_ends(sides: Array) -> Array:
    """Values (band, side, pair) as (band, way, end): the causal wave leaves the source."""
    return np.concatenate([sides, sides[:, ::-1]], axis=-1)


def _arrivals(wave: Wave, moveout: Moveout, distance: Array) -> tuple[float, Array, Array]:
    band = wave.spectra.band(moveout.frequency)
    forwards, backwards = band.sides(band.values)
    expected, pairs = moveout.expected(band, distance, 0.6), np.arange(len(distance))
    peak = np.argmax(np.add(*band.sides(band.power)) * expected**2, axis=1)
    arrivals = np.array([forwards[pairs, peak], backwards[pairs, peak].conj()], complex)
    power = np.abs(arrivals) ** 2 / band.noise[:, 0]
    weights = power**2 / (power**2 + (_CLEAR + _WEAK_SIDE * power[::-1]) ** 2)
    weights *= np.minimum(2 * expected[pairs, peak], 1)
    return 2 * np.pi * band.frequency, np.exp(1j * np.angle(arrivals)), weights


def _rays(sources: Array, receivers: Array, distance: Array) -> Array:
    """(pair, unknown): the time of a uniform slowness, then of smooth anomalies of unit size."""
    share = (np.arange(_POINTS_PER_RAY)[:, None, None] + 0.5) / _POINTS_PER_RAY
    points = sources + share * (receivers - sources)
    low, high = np.percentile(np.r_[sources, receivers], [1, 99], axis=0)
    spacing = max(np.sqrt(np.prod(high - low) / _NODES), np.max(high - low) / 25)
    bells = []
    for axis in range(2):
        nodes = np.arange(low[axis] - spacing / 2, high[axis] + 1.5 * spacing, spacing)
        bells.append(np.exp(-(((points[..., axis, None] - nodes) / spacing) ** 2) / 2))
    anomalies = (bells[0].transpose(1, 2, 0) @ bells[1].swapaxes(0, 1)).reshape(len(distance), -1)
    anomalies /= _POINTS_PER_RAY * np.sqrt(np.pi)
    return distance[:, None] * np.c_[np.ones(len(distance)), anomalies]


def _headings(sources: Array, receivers: Array) -> Array:
    azimuth = np.arctan2(*(receivers - sources).T) + np.array([[0], [np.pi]])
    angles = azimuth[..., None] * np.arange(1, _HARMONICS + 1)
    return np.dstack([np.cos(angles), np.sin(angles)]) * _SOURCE_BIAS / np.sqrt(_HARMONICS)
