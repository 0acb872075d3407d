"""A global search among layered models in which Vs increases with depth."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xseis.core import Array, ParameterError, check, check_velocity
from xseis.inverse import neighbourhood_search

from ._depths import Depths
from ._faults import fastest_rock
from ._sounding import Sounding

#: Of a root; nearly all are far closer.
_TOLERANCE = 1e-4
#: A curve's errors vary smoothly, so it holds about this many independent numbers.
_INDEPENDENT = 4
#: km/s. Rock in the upper mantle is slower.
_FASTEST = 5.0
#: km/s. Where the Moho is known: the crust's limit, and the mantle's range, in any order.
_FASTEST_CRUST, _MANTLE = 4.1, (4.0, 4.9)
_MOST_MODELS, _MOST_LAYERS = 500_000, 200


class Ensemble(NamedTuple):
    """Models (model, layer), with each one's misfit by Eq. 3 and its weight in the average."""

    thickness: Array
    vs: Array
    misfit: Array
    weight: Array

    def mean_and_spread(self, depth: Array) -> tuple[Array, Array]:
        """The weighted mean and standard deviation of Vs at each of the rising depths."""
        tops = np.cumsum(self.thickness, axis=1) - self.thickness
        first_below = np.searchsorted(depth, tops).ravel()
        mean, square = (
            np.bincount(
                first_below, (self.weight[:, None] * np.diff(values, prepend=0)).ravel(), len(depth)
            ).cumsum()[: len(depth)]
            for values in (self.vs, self.vs**2)
        )
        return mean, np.sqrt(np.maximum(square - mean**2, 0))


@dataclass(frozen=True)
class Search:
    """`thickness_range` is (2, layer), without the half-space."""

    thickness_range: Array
    vs_range: tuple[float, float] | None
    models: int
    misfit_cut: float | None
    seed: int

    @classmethod
    def checked(
        cls,
        depths: Depths,
        layers: int,
        models: int,
        vs_range: Sequence[float] | None,
        thickness_range: Sequence[float] | None,
        misfit_cut: float | None,
        seed: int,
    ) -> "Search":
        """The search that the arguments of `invert_vs` describe."""
        if check.whole("layers", layers, minimum=2) > _MOST_LAYERS:
            raise ParameterError(
                f"layers must be at most {_MOST_LAYERS}; got {layers:,}. For finer detail, "
                "lessen depth_step."
            )
        bounds = depths.thickness_range(int(layers))
        if thickness_range is not None:
            bounds[0], bounds[1] = check.interval("thickness_range", thickness_range)
        if vs_range is not None:
            check_velocity("vs_range", vs_range := check.interval("vs_range", vs_range))
        if check.whole("models", models, minimum=1) > _MOST_MODELS:
            raise ParameterError(
                f"models must be at most {_MOST_MODELS:,}: time grows as its square."
            )
        cut = None if misfit_cut is None else check.positive("misfit_cut", misfit_cut)
        return cls(bounds, vs_range, int(models), cut, check.whole("seed", seed))

    def run(self, sounding: Sounding, depths: Depths) -> Ensemble | None:
        """The models that were tried; None if not one is acceptable."""
        sounding = sounding.phase_first()
        slowest, fastest = self.vs_range or _plausible_vs(sounding, depths)
        thinnest, thickest = self.thickness_range
        count = crust = len(thinnest) + 1
        low, high = np.full(count, slowest), np.full(count, fastest)
        if (moho := depths.moho) is not None:
            crust = int(np.abs(np.cumsum(thinnest + thickest) / 2 - moho).argmin()) + 1
            high[:crust] = min(fastest, max(_FASTEST_CRUST, slowest))
            low[crust:], high[crust:] = np.clip(_MANTLE, *self.vs_range or (0, np.inf))
        errors = sounding.errors if self.misfit_cut is None else 1.0
        weights, equation_3 = 1 / errors**2 / len(sounding.data), []

        def layers(points: Array) -> tuple[Array, Array]:
            thickness = np.zeros((len(points), count))
            thickness[:, :-1] = thinnest + points[:, count:] * (thickest - thinnest)
            if moho is not None:  # a crust that is too thick shrinks, or else its last layer grows
                above = thickness[:, :crust]
                above *= np.minimum(moho / above.sum(axis=1, keepdims=True), 1)
                above[:, -1] += moho - above.sum(axis=1)
            return thickness, low + points[:, :count] * (high - low)

        def misfit(points: Array) -> Array:
            residual = sounding.of_layers(*layers(points), _TOLERANCE) / sounding.data - 1
            residual[np.isnan(residual)] = np.inf
            squares = np.square(residual)
            equation_3.append(squares.sum(axis=1))
            return (squares * weights).sum(axis=1)

        points, squares = neighbourhood_search(misfit, 2 * count - 1, self.models, self.seed, crust)
        misfits, least = np.sqrt(np.concatenate(equation_3) / len(sounding.data)), squares.min()
        if not misfits.min() < (self.misfit_cut or np.inf):
            return None
        if self.misfit_cut is None:
            weight = np.exp(-_INDEPENDENT / 2 * (squares - least) / max(least, 1))
        else:
            weight = (misfits < self.misfit_cut) / np.maximum(misfits, 1e-9)
        return Ensemble(*layers(points), misfits, weight / weight.sum())


def _plausible_vs(sounding: Sounding, depths: Depths) -> tuple[float, float]:
    """The top is slower than the slowest wave, and the half-space faster than the fastest."""
    phase, group = sounding.velocity
    fastest = np.nanmax([1.5 * phase, 1.9 * group])
    rock = max(float(fastest_rock(depths.regular)[-1]), 1.05 * sounding.data.max())
    trapping = min(1.15 * sounding.data.max(), rock)
    return 0.6 * sounding.data.min(), max(min(fastest, _FASTEST), trapping)
