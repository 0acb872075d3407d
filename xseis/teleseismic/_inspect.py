"""The checks that Rost et al. (2021) made by eye."""

from dataclasses import dataclass

import numpy as np

from xseis.core import Array, RecordStatus

#: Seconds after P over which a receiver function is judged.
_JUDGED = (-5.0, 30.0)
#: Direct P on R must reach this share of the trace's largest swing, of either sign.
_DIRECT_SHARE = 0.5
#: R's first swing is where it first reaches this share of its largest near P.
_FIRST_SWING = 1 / 3
#: Where Z shows no onset, it must also be this many times the trace's rms, which noise is not.
_STANDS_OUT = 3.0
#: Seconds: how far a real P strays from the prediction, and the windows after and before an onset.
_STRAY, _AFTER, _BEFORE = 4.0, 2.0, 10.0
#: The rms rises by the first factor at any onset, and by the second at an unmistakable one.
_ONSET, _CLEAR_ONSET = 2.0, 6.0
#: An onset after P may have a start that the noise hides, unless it rises by this factor.
_SUDDEN_ONSET = 20.0
#: Seconds after P of the noise and of the signal on Z, and of a long rupture's signal.
_NOISE, _SIGNAL, _LONG = (-30.0, -_STRAY), (-2.0, 15.0), (-2.0, 30.0)


@dataclass(frozen=True)
class Checks:
    max_transverse: float = 1.2
    max_delay: float = 2.0
    max_ringing: float = 0.5

    def judge(self, time: Array, snr: Array, radial: Array, transverse: Array | None) -> Array:
        """The status of each record, from its R and T."""
        judged = _between(time, *_JUDGED)
        radial = radial[:, judged]
        early = radial[:, np.abs(time[judged]) <= self.max_delay + 1e-6]
        direct, level = early.max(axis=1), _rms(radial)
        weak = direct <= _DIRECT_SHARE * np.abs(radial).max(axis=1)
        noise = (snr < _ONSET) & (direct < _STANDS_OUT * level)
        failed = {
            RecordStatus.RINGING: _ringing(radial) > self.max_ringing,
            RecordStatus.NO_DIRECT_P: weak | (_first_swing(early) < 0) | noise,
        }
        if transverse is not None:
            large = _rms(transverse[:, judged]) > self.max_transverse * level
            failed = {RecordStatus.LARGE_TRANSVERSE: large} | failed
        return np.select(list(failed.values()), list(failed))

    def judge_q(self, time: Array, q: Array) -> Array:
        """The same from Q, which has no direct P to be seen, or to measure T against."""
        rings = _ringing(q[:, _between(time, *_JUDGED)]) > self.max_ringing
        return np.where(rings, RecordStatus.RINGING, RecordStatus.OK)


def shows_no_p(time: Array, ground: Array) -> Array:
    """Whether the filtered Z holds only noise, or an arrival at another time.

    A large earthquake starts weakly and grows for tens of seconds. Its start is often under the
    microseism and plain at higher frequencies, so the curvature of Z is looked at too.
    """
    sharp = np.gradient(np.gradient(ground, axis=1), axis=1)
    ratios = [signal_to_noise(time, z, span) for z in (ground, sharp) for span in (_SIGNAL, _LONG)]
    # A few seconds of microseism are often much weaker than the next few.
    needed = np.interp(time[0], (_NOISE[0], -_BEFORE), (_ONSET, 1.5 * _ONSET))
    return (np.max(ratios, axis=0) < needed) | _arrives_elsewhere(time, ground, sharp)


def signal_to_noise(time: Array, ground: Array, span: tuple[float, float] = _SIGNAL) -> Array:
    """NaN if the records start too late to show the noise."""
    noise = ground[:, _between(time, *_NOISE)]
    if not noise.size:
        return np.full(len(ground), np.nan)
    signal = _rms(ground[:, _between(time, *span)])
    return signal / np.maximum(_rms(noise), 1e-6 * _rms(ground))


def _between(time: Array, start: float, end: float) -> slice:
    return slice(*np.searchsorted(time, [start, end]))


def _rms(x: Array) -> Array:
    return np.sqrt(np.einsum("rt,rt->r", x, x) / x.shape[1])


def _first_swing(x: Array) -> Array:
    """It has the sign of direct P even on sediments, whose echoes of either sign are larger."""
    large = np.abs(x) >= _FIRST_SWING * np.abs(x).max(axis=1, keepdims=True)
    return x[np.arange(len(x)), large.argmax(axis=1)]


def _ringing(x: Array) -> Array:
    """The depth of the autocorrelation's deepest trough: 0 for a pulse, and 1 for a tone."""
    from scipy import fft

    size = fft.next_fast_len(2 * x.shape[1], real=True)
    spectrum = fft.rfft(x, size)
    auto = fft.irfft(spectrum * spectrum.conj(), size)
    return -auto.min(axis=1) / np.maximum(auto[:, 0], 1e-30)


def _arrives_elsewhere(time: Array, ground: Array, sharp: Array) -> Array:
    """Whether Z has an unmistakable onset, and nothing begins near the predicted time."""
    step = time[1] - time[0]
    after, before = (max(round(seconds / step), 1) for seconds in (_AFTER, _BEFORE))
    at = np.arange(after, time.size - after, max(after // 8, 1))
    near = np.abs(time[at]) <= _STRAY
    if not near.any() or time[at[0]] > -_AFTER:
        return np.zeros(len(ground), bool)
    start = np.maximum(at - before, 0)

    def rise(traces: Array) -> Array:
        total = np.cumsum(np.square(traces), axis=1, dtype=float)
        late = (total[:, at + after] - total[:, at]) / after
        early = (total[:, at] - total[:, start]) / (at - start)
        return np.sqrt(late / (early + 1e-4 * late.max(axis=1, keepdims=True) + 1e-30))

    broad = rise(ground)
    begins = np.maximum(broad, rise(sharp))[:, near].max(axis=1) >= _ONSET
    # The record's own tapered start looks like an onset too.
    needed = np.where((time[at] > 0) | (at < before), _SUDDEN_ONSET, _CLEAR_ONSET)
    return ~begins & (broad > needed).any(axis=1)
