"""The depths, knots and layers that suit a band of wavelengths."""

from typing import NamedTuple

import numpy as np

from xseis.core import Array, ParameterError, warn

_MOST_DEPTHS, _DEFAULT_DEPTHS = 5000, 400
#: Knots lie this share of their depth apart, as resolution fades downwards.
_KNOT_GROWTH = 0.13


class Depths(NamedTuple):
    """The model's regular depths, and the knots among them at which Vs is free."""

    regular: Array
    knots: Array
    shortest_wavelength: float
    #: Halfway between the two knots that the Moho parts.
    moho: float | None = None

    @classmethod
    def for_wavelengths(
        cls,
        shortest: float,
        longest: float,
        max_depth: float | None,
        step: float | None,
        moho: Array | None,
    ) -> "Depths":
        highest, deepest = (np.inf, 0) if moho is None else (moho.min(), moho.max())
        bottom = max_depth or max(0.7 * longest, 1.25 * deepest)
        if bottom < longest / 3:
            raise ParameterError(
                f"Waves {longest:.3g} km long feel the Earth well below a max_depth of {bottom:g} "
                f"km. Give at least {longest / 3:.3g} and select depths afterwards, or drop the "
                "long periods."
            )
        coarsest = min(bottom / 12, highest / 4)
        step = step or _round_step(min(max(shortest / 8, bottom / _DEFAULT_DEPTHS), coarsest))
        if not 2 <= (count := int(np.ceil(bottom / step - 1e-9))) <= _MOST_DEPTHS:
            raise ParameterError(
                f"A depth_step of {step:g} km cuts {bottom:.3g} km into {count} steps; it must "
                f"give 2 to {_MOST_DEPTHS}. Both depth_step and max_depth are in km."
            )
        if highest < 2 * step or deepest > (count - 1) * step:
            raise ParameterError(
                f"A Moho at {highest:g} to {deepest:g} km does not lie well within {bottom:g} km "
                f"in steps of {step:g}. Raise max_depth, or lessen depth_step."
            )
        if deepest > 0.7 * longest:
            warn(
                f"Waves of up to {longest:.3g} km do not reach a Moho at {deepest:.3g} km, so the "
                "size of its step is assumed, not measured."
            )
        return cls.on(np.round(step * np.arange(count + 1), 12), shortest)

    @classmethod
    def on(cls, regular: Array, shortest: float) -> "Depths":
        step, count, knots = regular[1], len(regular) - 1, [0]
        while knots[-1] < count:
            gap = max(round(_KNOT_GROWTH * (knots[-1] + shortest / 2 / step)), 1)
            knots.append(count if knots[-1] + 1.5 * gap > count else knots[-1] + gap)
        return cls(regular, regular[knots], shortest)

    def with_moho(self, moho: float | None) -> "Depths":
        """With a knot on either side of the Moho, in place of those near it."""
        if moho is None:
            return self
        below = int(np.searchsorted(self.regular, moho - 1e-9))
        sides, knots = self.regular[below - 1 : below + 1], self.knots
        gap = np.interp(moho, knots[:-1], np.diff(knots))
        far = np.abs(knots - sides.mean()) > (gap + self.regular[1]) / 2
        far[[0, -1]] = True
        return self._replace(knots=np.union1d(knots[far], sides), moho=float(sides.mean()))

    def thickness_range(self, layers: int) -> Array:
        """(2, layers - 1): bounds on layers that thicken downwards."""
        offset = self.shortest_wavelength / 3
        typical = np.diff(np.geomspace(offset, offset + 0.85 * self.regular[-1], layers))
        return np.outer([0.3, 1.7], typical)


def _round_step(most: float) -> float:
    """The largest of 1, 2, 2.5 and 5 times a power of ten that does not exceed `most`."""
    power = 10.0 ** np.floor(np.log10(most))
    return float(max(factor * power for factor in (1, 2, 2.5, 5) if factor * power <= most * 1.001))
