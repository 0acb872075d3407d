"""The bands in which an array's correlations hold a surface wave, and when it arrives."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xseis.core import Array
from xseis.signal import Band, Spectra

#: s/km, of any surface wave.
_SLOWNESS = np.geomspace(1 / 5.5, 1 / 0.03, 130)
_SURVEYED_PAIRS, _MOST_BANDS = 200, 10
#: How far a pair's group time may be from the array's, as a logarithm.
_HETEROGENEITY = 0.3
#: The least mean rise of log power along the moveout, and the scatter of one trace of noise.
_LEAST_CONTRAST, _NOISE_CONTRAST = 0.45, 0.5


class Moveout(NamedTuple):
    """A band's frequency, the array's group slowness in it, and how well the arrivals stand out."""

    frequency: float
    slowness: float
    contrast: float

    def expected(self, band: Band, distance: Array, nearest: float) -> Array:
        """(pair, lag): from 0 to 1, where the arrival may be; 0 within `nearest` periods."""
        cycles, due = band.lags * band.frequency, distance[:, None] * self.slowness * band.frequency
        window = np.exp(-((np.log((cycles + 1) / (due + 1)) / _HETEROGENEITY) ** 2) / 2)
        apart = np.clip(2 * (np.minimum(cycles, due) - nearest) + 0.5, 0, 1)
        return np.nan_to_num(window * apart).astype(np.float32)


@dataclass(frozen=True)
class Wave:
    """One component's spectra (pair, frequency), and its useful bands from the lowest up."""

    spectra: Spectra
    moveouts: list[Moveout]

    @property
    def period(self) -> float:
        """The typical one."""
        frequency, _, contrast = np.transpose(self.moveouts)
        return float(np.exp(-np.average(np.log(frequency), weights=contrast)))

    def of(self, pairs: Array) -> "Wave":
        return Wave(replace(self.spectra, values=self.spectra.values[pairs]), self.moveouts)

    def advanced(self, seconds: Array) -> "Wave":
        return Wave(self.spectra.advanced(seconds), self.moveouts)


def survey(spectra: Spectra, distance: Array) -> Wave | None:
    """The wave in these spectra, if they hold one."""
    usable = np.flatnonzero((distance > 0) & spectra.values.any(axis=-1))
    if not usable.size:
        return None
    pairs = usable[np.argsort(distance[usable], kind="stable")]
    pairs = pairs[:: -(-len(pairs) // _SURVEYED_PAIRS)]
    some = replace(spectra, values=spectra.values[pairs])
    found = (_moveout(some.band(each), distance[pairs]) for each in spectra.centres())
    clearest = sorted(filter(None, found), key=lambda each: -each.contrast)
    alike = [each for each in clearest if 1 / 4 < each.slowness / clearest[0].slowness < 4]
    moveouts = sorted(alike[:_MOST_BANDS])
    return Wave(spectra.below(moveouts[-1].frequency), moveouts) if moveouts else None


def _moveout(band: Band, distance: Array) -> Moveout | None:
    times = distance[:, None] * _SLOWNESS
    # Within a period of zero lag the two sides merge, and any speed fits. The ends ring.
    cycles = times * band.frequency
    seen = (cycles > 0.8) & (cycles < 0.95 * band.lags[-1] * band.frequency - 2.5)
    index = np.rint(np.where(seen, times, 0) / band.lags[1]).astype(int)
    level = np.log1p(np.add(*band.sides(band.power / band.noise)))
    along = np.take_along_axis(level - level.mean(axis=1, keepdims=True), index, axis=1)
    best = int(np.argmax(np.sum(along * seen, axis=0)))
    if not (count := seen[:, best].sum()):
        return None
    contrast = float(along[seen[:, best], best].mean())
    if contrast < max(_LEAST_CONTRAST, 4.5 * _NOISE_CONTRAST / np.sqrt(count)):
        return None
    return Moveout(band.frequency, float(_SLOWNESS[best]), contrast * count / len(distance))
