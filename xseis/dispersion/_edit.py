"""A person's corrections to picked curves."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xseis.core import (
    DISPERSION,
    KINDS,
    STATUS_OF,
    Array,
    DispersionStatus,
    ParameterError,
    check,
    require,
    verb,
    warn,
)

Edit = Mapping[str, Any]
#: A typed `period` matches to this share, as periods are seldom round numbers.
_TYPED = 0.005
_ROUNDING = 1e-6


@verb(DISPERSION)
def edit_picks(curves: xr.Dataset, edits: Sequence[Edit]) -> xr.Dataset:
    """The curves after edits in the plain form that `xseis.edit_picks` gives them."""
    picks, idle = _Picks(curves), []
    for number, edit in enumerate(edits, 1):
        words = f"edit {number} ({', '.join(f'{key} {value}' for key, value in edit.items())})"
        try:
            missed = picks.apply(edit)
        except ParameterError as error:
            raise ParameterError(f"In {words}, {error}") from None
        if missed:
            idle.append(f"{words}: {missed}")
    if idle:
        warn(f"These edits match nothing, and were passed over: {'; '.join(idle)}.")
    return picks.product()


class _Picks:
    """Copies of the variables that an edit may change, each (..., pair, wave, period)."""

    def __init__(self, curves: xr.Dataset) -> None:
        self.curves, self.kinds = curves, [kind for kind in KINDS if f"{kind}_velocity" in curves]
        self.like = curves[f"{self.kinds[0]}_velocity"].variable
        self.flags = {kind: STATUS_OF[kind] for kind in self.kinds}
        if self.kinds == ["group"] and "group_status" not in curves:
            self.flags["group"] = "status"
        self.values = {
            str(name): self._shaped(curves[name].variable)
            for name in curves.data_vars
            if name in DISPERSION.variables and name != "snr" and not str(name).endswith("_count")
        }
        for kind, name in self.flags.items():
            missing = np.isnan(self.values[f"{kind}_velocity"]) * np.int8(DispersionStatus.NO_DATA)
            self.values.setdefault(name, missing)
        self.labels = curves.pair.values.astype(str) if "pair" in curves.dims else np.array([""])
        ends = np.char.partition(self.labels, "-")[:, ::2].T
        if {"source", "receiver"} <= set(curves.coords):
            ends = np.reshape([curves.source.values, curves.receiver.values], (2, -1)).astype(str)
        self.stations, index = np.unique(ends, return_inverse=True)
        self.ends = index.reshape(2, -1)

    def _shaped(self, variable: xr.Variable) -> Array:
        values = np.array(variable.set_dims(self.like.sizes).values)
        return values if "pair" in self.like.dims else values[..., None, :, :]

    def product(self) -> xr.Dataset:
        if self.kinds == ["group"] and "status" in self.values:  # it speaks of the only velocity
            self.values["status"] = self.values[self.flags["group"]].copy()
        edited = {}
        for name, values in self.values.items():
            # An older file lists fewer reasons than there are now.
            kept = self.curves[name].attrs if name not in STATUS_OF.values() else {}
            edited[name] = xr.Variable(self.like.dims, values.reshape(self.like.shape), kept)
        return self.curves.assign(edited)

    def apply(self, edit: Edit) -> str:
        """Make one edit, or say why it matches nothing."""
        pairs, period = np.ones(len(self.labels), bool), self.curves.period.values
        if "pair" in edit:
            pairs &= self._pair(edit["pair"])
        if "station" in edit:
            pairs &= self._station(edit["station"]).any(axis=0)
        waves = np.array([edit.get("wave", wave) == wave for wave in self.curves.wave.values])
        periods = period >= edit.get("min_period", 0) * (1 - _ROUNDING)
        periods &= period <= edit.get("max_period", np.inf) * (1 + _ROUNDING)
        if "period" in edit:
            off = np.abs(period / edit["period"] - 1)
            periods &= off <= min(off.min(), _TYPED)
        kinds = [kind for kind in self.kinds if edit.get("kind", kind) == kind]
        chosen = {
            "pair" if "pair" in edit else "station": pairs.any(),
            "wave": waves.any(),
            "period": periods.any(),
            "kind of velocity": bool(kinds),
        }
        if lacking := [name for name, found in chosen.items() if not found]:
            return f"the curves have no such {lacking[0]}"
        at: Any = (..., *np.ix_(pairs, waves, periods))
        part = {name: values[at] for name, values in self.values.items()}
        if edit["action"] == "drop":
            self._drop(part, kinds)
        else:
            require(self.curves, "A shift", "phase_velocity", "distance")
            distance = np.ravel(self.curves.distance.values)[pairs, None, None]
            if not _shift(part, edit["cycles"] * period[periods], distance):
                return "there is no phase velocity there to move"
        for name, values in part.items():
            self.values[name][at] = values
        return ""

    def _drop(self, part: dict[str, Array], kinds: list[str]) -> None:
        for kind in kinds:
            status = part[self.flags[kind]]
            status[np.isin(status, (0, DispersionStatus.AMBIGUOUS_BRANCH))] = (
                DispersionStatus.DROPPED
            )
            own = (kind, "candidate", "doubt") if kind == self.kinds[0] else kind
            for name, values in part.items():
                if name.startswith(own) and name not in STATUS_OF.values():
                    values[...] = np.nan

    def _station(self, name: str) -> Array:
        """Which ends (2, pair) are this station. Its network and its case may be left out."""
        for names, wanted in (
            (self.stations, name),
            (np.char.lower(self.stations), name.lower()),
            (np.array([each.lower().partition(".")[2] for each in self.stations]), name.lower()),
        ):
            if (found := np.flatnonzero(names == wanted)).size:
                break
        if found.size > 1:
            raise ParameterError(
                f"{name!r} may be any of {check.listing(self.stations[found])}. Name it in full."
            )
        return np.isin(self.ends, found)

    def _pair(self, name: str) -> Array:
        """The pairs of this label, or between these two stations in either order."""
        found = self.labels == name
        for gap in re.finditer(r"(?<=\w)[\s_,:/>-]+(?=\w)", name):
            first, second = self._station(name[: gap.start()]), self._station(name[gap.end() :])
            found |= (first & second[::-1]).any(axis=0)
        return found


def _shift(part: dict[str, Array], delay: Array, distance: Array) -> bool:
    """Lengthen the phase travel times by `delay`, if there are any."""
    velocity = part["phase_velocity"]
    if "candidate" in part:
        # Moving a curve must not let in an ambiguous stretch of it unasked.
        rescued = np.isfinite(part["candidate"]) & np.isnan(velocity).all(axis=-1, keepdims=True)
        part["status"][rescued] = DispersionStatus.OK
        for ending in ("", "_error"):
            if {target := f"phase_velocity{ending}", source := f"candidate{ending}"} <= set(part):
                part[target][rescued], part[source][rescued] = part[source][rescued], np.nan
    stretch = 1 + delay * velocity / distance
    if np.any(stretch <= 0):
        raise ParameterError(
            "the path is shorter than that many wavelengths at the longest periods, so no travel "
            "time is left. Give a max_period, or check the sign: positive cycles are slower."
        )
    velocity /= stretch
    if "phase_velocity_error" in part:
        part["phase_velocity_error"] /= np.nan_to_num(stretch, nan=1) ** 2
    if "doubt" in part:
        part["doubt"][np.isfinite(velocity)] = 0
    return bool(np.isfinite(velocity).any())
