"""One node's dispersion data, and what an Earth model predicts for them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xseis import layered
from xseis.core import KINDS, Array, density_from_vp, vp_from_vs
from xseis.earth import staircase, under_water

#: Relative errors of phase and group velocity: where none is stated, and the least that a smooth,
#: flat, isotropic model deserves.
_ASSUMED_ERROR, _LEAST_ERROR = np.array([0.01, 0.02]), np.array([0.003, 0.006])
#: A fit is poor if it misses by this many standard errors, and by this share, both rms.
_POOR_ERRORS, _POOR_SHARE = 3.0, 0.03
#: So is one that misses its surer data by this share, however large their errors.
_HOPELESS_SHARE = 0.15


@dataclass(frozen=True)
class Sounding:
    """Velocities and their relative errors, (kind, wave, period), NaN where not measured.

    Its vectors of data, errors and predictions hold the measured entries alone.
    """

    velocity: Array
    stated_error: Array
    waves: tuple[str, ...]
    periods: Array
    water_depth: float
    vp_vs: float | None

    @cached_property
    def measured(self) -> Array:
        return np.isfinite(self.velocity)

    @cached_property
    def data(self) -> Array:
        return self.velocity[self.measured]

    @cached_property
    def errors(self) -> Array:
        kind, stated = np.nonzero(self.measured)[0], self.stated_error[self.measured]
        return np.where(
            np.isnan(stated), _ASSUMED_ERROR[kind], np.hypot(stated, _LEAST_ERROR[kind])
        )

    @cached_property
    def _requests(self) -> list[tuple[int, Array, Array, bool]]:
        """For each measured wave: its row, its periods' columns and values, and if U is wanted."""
        wanted = [np.flatnonzero(kinds.any(axis=0)) for kinds in self.measured.swapaxes(0, 1)]
        return [
            (row, columns, self.periods[columns], bool(self.measured[1, row].any()))
            for row, columns in enumerate(wanted)
            if columns.size
        ]

    def misfit(self, predicted: Array) -> Array:
        """Eq. 3 of Taylor et al. (2019): the rms relative misfit."""
        return np.sqrt(np.mean((predicted / self.data - 1) ** 2, axis=-1))

    def curves(self, predicted: Array) -> dict[str, Array]:
        """The data and the predictions, as variables (wave, period) of a model."""
        full = np.full(self.velocity.shape, np.nan)
        full[self.measured] = predicted
        arrays = {
            "observed_{}_velocity": self.velocity,
            "observed_{}_velocity_error": self.velocity * self.stated_error,
            "predicted_{}_velocity": full,
        }
        return {
            name.format(kind): values[row]
            for name, values in arrays.items()
            for row, kind in enumerate(KINDS)
        }

    def is_missed_by(self, predicted: Array) -> bool:
        scatter = np.sqrt(np.mean(((predicted / self.data - 1) / self.errors) ** 2))
        if not scatter / np.sqrt(np.mean(self.errors**-2)) <= _HOPELESS_SHARE:
            return True
        return bool(self.misfit(predicted) > _POOR_SHARE and scatter > _POOR_ERRORS)

    def phase_first(self) -> "Sounding":
        """Without the group velocities that have a phase velocity beside them."""
        phase, group = self.velocity
        return replace(self, velocity=np.array([phase, np.where(np.isnan(phase), group, np.nan)]))

    def elastic(self, vs: Array) -> Array:
        """Vp, Vs and density."""
        vp = vp_from_vs(vs) if self.vp_vs is None else self.vp_vs * vs
        return np.array([vp, vs, density_from_vp(vp)])

    def of_layers(self, thickness: Array, vs: Array, tolerance: float) -> Array:
        """Predictions (model, datum) for layers (model, layer)."""
        return self.of_stacks(np.concatenate([thickness[None], self.elastic(vs)]), tolerance)

    def stacks(self, depth: Array, vs: Array) -> Array:
        """Stacks (4, model, layer) for Vs (model, depth) that is linear between depths."""
        return staircase(depth, self.elastic(vs), self.periods.min())

    def kernels(self, stack: Array) -> tuple[Array, Array]:
        """Predictions for one stack (4, layer), and their derivatives (datum, 4, layer)."""
        count = stack.shape[1]
        if self.water_depth > 0:
            stack = under_water(stack, self.water_depth)
        predicted, slopes = (
            np.empty(self.velocity.shape),
            np.empty((*self.velocity.shape, 4, count)),
        )
        for row, columns, periods, group in self._requests:
            found = layered.kernels(stack, periods, self.waves[row], group=group)
            predicted[:, row, columns] = found[0]
            slopes[:, row, columns] = np.swapaxes(found.derivatives, 1, 2)[..., -count:]
        return predicted[self.measured], slopes[self.measured]

    def of_profiles(self, depth: Array, vs: Array) -> Array:
        """Predictions (model, datum) for Vs (model, depth) that is linear between depths."""
        return self.of_stacks(self.stacks(depth, vs))

    def of_stacks(self, stacks: Array, tolerance: float = 1e-9) -> Array:
        """Predictions (model, datum) for stacks (4, model, layer)."""
        if self.water_depth > 0:
            stacks = under_water(stacks, self.water_depth)
        predicted = np.empty((*self.velocity.shape, stacks.shape[1]))
        for row, columns, periods, group in self._requests:
            predicted[0, row, columns], predicted[1, row, columns] = (
                kind.T
                for kind in layered.velocities(
                    stacks, periods, self.waves[row], group=group, tolerance=tolerance
                )
            )
        return predicted[self.measured].T
