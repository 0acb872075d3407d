"""The lag between two events' waveforms at one sensor, to a fraction of a sample.

A tapered window of the first event slides along the untapered second, so that the lag does not
lean towards the picks. Lengths are in samples and periods, which suits any size of network.
"""

from typing import NamedTuple

import numpy as np

from xseis.core import Array, ParameterError

#: By default a window lasts so many dominant periods after the pick, within these samples.
_PERIODS, _SHORTEST, _LONGEST = 8, 64, 256
#: Its lead before the pick, and the greatest lag, as shares of that.
_LEAD, _LAG = 0.25, 0.5
#: Samples that are tapered at the ends of a cut.
_EDGE = 8
_FINER = 4
#: Another peak is a rival unless it leaves this many times as much unexplained.
_CLEAR = 1.3
_VALUES_AT_ONCE = 2**21


class Choices(NamedTuple):
    """In s and Hz. What is None comes from the data."""

    window: tuple[float, float] | None
    max_lag: float | None
    band: tuple[float, float] | None

    def reach(self, rate: float) -> int:
        """The samples that are needed on each side of a pick."""
        longest = max(_LONGEST, rate * max(self.window or (0,)), rate * (self.max_lag or 0))
        return 2 * int(longest)


class Cut(NamedTuple):
    samples: Array
    #: Where the pick falls among them.
    pick: float

    @property
    def span(self) -> tuple[float, float]:
        """Samples before the pick, and after it."""
        return self.pick, len(self.samples) - 1 - self.pick


def lags(
    cuts: list[dict[str, Cut]],
    pairs: Array,
    key: tuple[int, int, str, float],
    until_s: Array,
    choices: Choices,
) -> tuple[Array, Array, Array]:
    """For pairs (end, link) of cuts: how many s later the second is than its pick says, the
    coefficient (NaN without data), and whether another lag fits nearly as well.
    """
    from scipy import fft

    _, is_s, _, rate = key
    components = sorted({name for cut in cuts for name in cut})
    if not is_s and "Z" in components:
        components = ["Z"]
    size = fft.next_fast_len(2 * choices.reach(rate) + 2, True)
    spectra, spans = _spectra(cuts, components, size)
    frequency, time = fft.rfftfreq(size), np.arange(size) - size // 2
    low, middle, high = _signal_band(fft.irfft(spectra[spans[..., 1] > 0], size))
    if choices.band:
        low, high = np.divide(choices.band, rate)
        if low >= 0.5:
            raise ParameterError(f"band starts above the Nyquist frequency of {rate / 2:g} Hz.")
        middle = np.clip(middle, low, high)
    spectra *= frequency**4 / (frequency**4 + low**4) / (1 + (frequency / high) ** 8)
    usual = np.median(spans[spans[..., 1] > 0], axis=0)
    after = np.clip(_PERIODS / middle, _SHORTEST, _LONGEST)
    lead, after = np.minimum([_LEAD * after, after], 0.7 * usual)
    if choices.window:
        lead, after = np.multiply(choices.window, rate)
    most = max(round(_FINER * (choices.max_lag * rate if choices.max_lag else _LAG * after)), 2)
    # S has another delay, so P's window stops short of it.
    ends = np.minimum(after, np.maximum(0.9 * rate * until_s, 2 / middle))[:, None]
    ramp = np.minimum(time + lead, ends - time) / (0.1 * (lead + ends))
    taper = np.sin(np.pi / 2 * ramp.clip(0, 1)) ** 2
    held = (spans[..., 0] >= lead) & (spans[..., 1] >= ends)
    waves = fft.irfft(spectra, size)
    templates, energy = fft.rfft(taper[:, None] * waves).conj(), (taper[:, None] * waves**2).sum(2)
    tapers, powers = fft.rfft(taper).conj(), fft.rfft(waves**2)

    def finely(products: Array) -> Array:
        values = _FINER * fft.irfft(products, _FINER * size)
        return np.c_[values[:, -most:], values[:, : most + 1]]

    found = np.full((3, pairs.shape[1]), np.nan)
    for start in range(0, pairs.shape[1], step := _VALUES_AT_ONCE // (_FINER * size) + 1):
        first, second = pairs[:, start : start + step]
        both = (held[first] & held[second])[..., None]
        products = finely((both * templates[first] * spectra[second]).sum(axis=1))
        theirs = finely(tapers[first] * (both * powers[second]).sum(axis=1))
        own = (both[..., 0] * energy[first]).sum(axis=1, keepdims=True)
        scale = np.sqrt(own * np.maximum(theirs, 1e-3 * theirs.max(axis=1, keepdims=True)))
        found[:, start : start + step] = _peaks(products / np.where(scale > 0, scale, np.nan))
    return (found[0] - most) / (_FINER * rate), found[1], found[2] > 0


def _spectra(cuts: list[dict[str, Cut]], components: list[str], size: int) -> tuple[Array, Array]:
    """Spectra (pick, component, frequency) with each pick exactly in the middle, and the spans."""
    from scipy import fft

    waves = np.zeros((len(cuts), len(components), size))
    spans = np.full((*waves.shape[:2], 2), -1.0)
    for row, column in np.ndindex(waves.shape[:2]):
        if (cut := cuts[row].get(components[column])) is not None:
            place = np.arange(len(cut.samples))
            ramp = (np.minimum(place, place[::-1]) / _EDGE).clip(0, 1)
            centred = place - place.mean()
            level = cut.samples - centred * (centred @ cut.samples) / (centred @ centred)
            waves[row, column, place], spans[row, column] = (
                level * np.sin(np.pi / 2 * ramp) ** 2,
                cut.span,
            )
    turn = -2j * np.pi * fft.rfftfreq(size) * (size // 2 - spans[..., :1])
    return fft.rfft(waves) * np.exp(turn), spans


def _signal_band(waves: Array) -> tuple[float, float, float]:
    """In cycles a sample: the corners of the band that the arrivals add, and its middle."""
    from scipy import signal

    pick, lead = waves.shape[1] // 2, _SHORTEST // 4
    parts = (
        waves[:, pick - lead - _LONGEST : pick - lead],
        waves[:, pick - lead : pick - lead + _LONGEST],
    )
    (frequency, noise), (_, total) = (
        signal.periodogram(part, window=("tukey", 0.15), detrend="linear") for part in parts
    )
    share = 1 / (total.sum(axis=1) + noise.sum(axis=1) + 1e-300)
    noise, total = (np.convolve(share @ each, np.ones(3), "same") for each in (noise, total))
    # A delay rests on the waves' slopes, hence the frequency; and not on noise, however loud.
    added = np.maximum(total - noise, 0) ** 3 / (total**2 + 1e-300) + 1e-6 * total
    gathered = np.cumsum(added * frequency)
    low, middle, high = np.interp([0.05, 0.5, 0.95], gathered / gathered[-1], frequency)
    return low / 2, middle, min(1.5 * high, 0.4)


def _peaks(coefficients: Array) -> tuple[Array, Array, Array]:
    """Each row's highest peak: its place and height, and whether it has a rival or is at an end."""
    rows, last = np.arange(len(coefficients)), coefficients.shape[1] - 1
    top = np.nan_to_num(coefficients, nan=-1).argmax(axis=1)
    before, peak, after = (coefficients[rows, (top + side).clip(0, last)] for side in (-1, 0, 1))
    shift = 0.5 * (after - before) / np.maximum(2 * peak - before - after, 1e-12)
    peak = np.minimum(peak + 0.25 * (after - before) * shift, 1)
    size = np.abs(coefficients)  # a deeper trough shows a reversed polarity
    others = np.where(
        (size[:, 1:-1] > size[:, :-2]) & (size[:, 1:-1] >= size[:, 2:]), size[:, 1:-1], 0
    )
    others[rows, (top - 1).clip(0, last - 2)] = 0
    rival = 1 - others.max(axis=1) < _CLEAR * (1 - peak)
    return top + shift, peak, rival | (top == 0) | (top == last)
