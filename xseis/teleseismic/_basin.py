"""The layer of sediment whose response best fits the start of a receiver function."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xseis.core import Array, density_from_vp, vp_from_vs

#: s/km at which layers are fitted. The times in a slow layer hardly depend on it.
_SLOWNESS = 0.06
_STEPS = 4
#: km/s: a faster layer is weathered rock, and not sediment.
SOFT_VS = 2.5
_TRIED_VS = np.r_[np.geomspace(0.3, 2.4, 13), 2.7, 3.0]
#: In units of 1 / gauss: the step in two-way time, and in the samples that are fitted.
_TIME_STEP, _SAMPLE = 0.25, 0.5
#: Sediment is accepted if it leaves at most this share of what rock leaves unexplained.
_BETTER = 0.6
#: The weight of a sample falls by e in this many seconds after P, as the crust's own echoes begin.
_FADE = 4.0
#: How many of the best layers on the grid are refined.
_STARTS = 4


class Basin(NamedTuple):
    """A layer over a half-space."""

    #: Of S, down and up, in s.
    two_way_time: float
    #: In the middle, in km/s.
    vs: float
    #: Vp over that of Brocher's regression.
    vp_factor: float = 1.0
    #: The Vs of the base over that of the top.
    gradient: float = 1.0
    basement_vs: float = 3.2
    #: 1/s at which the response dies away, which stands in for attenuation and scattering.
    decay: float = 0.0

    @property
    def stack(self) -> Array:
        """([thickness, vp, vs, density], layer)."""
        vs = np.r_[self.vs * self.gradient ** np.linspace(-0.5, 0.5, _STEPS), self.basement_vs]
        vs = np.minimum(vs, self.basement_vs)
        vp = vp_from_vs(vs) * np.r_[np.full(_STEPS, self.vp_factor), 1]
        step = self.two_way_time / (2 * _vertical(vs[:-1]).sum())
        return np.array([np.r_[np.full(_STEPS, step), 0], vp, vs, density_from_vp(vp)])

    @property
    def thickness(self) -> float:
        return float(self.stack[0].sum())

    @property
    def delay(self) -> float:
        """Of Ps from the base, in s."""
        thickness, vp, vs, _ = self.stack
        return float(thickness @ (_vertical(vs) - _vertical(vp)))

    def response(self, time: Array, gauss: float, slowness: Array | None = None) -> Array:
        """R over Z, as (slowness, time)."""
        from xseis.layered import receiver_function

        slowness = np.array([_SLOWNESS]) if slowness is None else slowness
        stacks = np.repeat(self.stack[:, None], len(slowness), axis=1)
        fading = np.exp(-self.decay * np.maximum(time, 0))
        return receiver_function(stacks, slowness, gauss, time) * fading


def _vertical(speed: Array) -> Array:
    return np.sqrt(speed**-2 - _SLOWNESS**2)


@dataclass(frozen=True)
class Search:
    """Among layers whose two-way time is up to `longest`, in records that begin at `start`."""

    gauss: float
    longest: float
    start: float

    @cached_property
    def time(self) -> Array:
        return np.arange(max(-2 / self.gauss, self.start), 2 * self.longest, _SAMPLE / self.gauss)

    @cached_property
    def _weight(self) -> Array:
        return np.exp(-np.maximum(self.time, 0) / _FADE)

    @cached_property
    def _grid(self) -> tuple[list[Basin], Array]:
        """The layers, and their weighted responses, of length 1."""
        from xseis.layered import receiver_function

        times = np.arange(1 / self.gauss, self.longest + 1e-9, _TIME_STEP / self.gauss)
        basins, stacks = [], []
        for rock in itertools.product(_TRIED_VS, (0.88, 1.0, 1.15), (1.0, 1.8)):
            basins += [Basin(time, *rock) for time in times]
            stacks.append(np.repeat(Basin(1, *rock).stack[:, None], len(times), axis=1))
            stacks[-1][0] *= times[:, None]
        responses = receiver_function(np.hstack(stacks), _SLOWNESS, self.gauss, self.time)
        return basins, _unit(responses * self._weight)

    def best(self, trace: Array) -> Basin | None:
        """The sediment that a trace at `time` shows, if any. Its scale does not matter."""
        from scipy.optimize import least_squares

        if not trace.any():
            return None
        seen, (basins, responses) = _unit(trace * self._weight), self._grid
        misfit = 1 - np.maximum(responses @ seen, 0) ** 2
        soft = np.array([basin.vs <= SOFT_VS for basin in basins])
        bare = float(_unit(np.exp(-((self.gauss * self.time) ** 2)) * self._weight) @ seen)
        if misfit[soft].min() >= _BETTER * min(misfit[~soft].min(), 1 - max(bare, 0) ** 2):
            return None

        def residual(values: Array) -> Array:
            return _unit(Basin(*values).response(self.time, self.gauss)[0] * self._weight) - seen

        bounds = (
            Basin(0.5 / self.gauss, 0.15, 0.85, 1.0, 2.6, 0.0),
            Basin(1.05 * self.longest, SOFT_VS, 1.3, 4.0, 3.8, 0.5),
        )
        starts = np.argsort(np.where(soft, misfit, np.inf))[:_STARTS]
        fits = [
            least_squares(residual, basins[start], bounds=bounds, diff_step=1e-4, max_nfev=15)
            for start in starts
        ]
        return Basin(*min(fits, key=lambda fit: fit.cost).x)


def _unit(traces: Array) -> Array:
    return traces / np.linalg.norm(traces, axis=-1, keepdims=True)
