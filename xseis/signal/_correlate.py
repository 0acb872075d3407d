"""Cross-correlation of all pairs of stations, summed over windows in the frequency domain.

Each window is cut into blocks a few times the largest lag. A source's block, padded with zeros,
is correlated with the receiver's block and its surroundings (overlap-save), so the sum over
blocks is the exact linear correlation. At each frequency, that sum is one matrix product.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xseis.core import Array, thread_map

from ._tapers import taper_ends

#: Frequencies that together hold less of a receiver's energy are skipped. By Cauchy-Schwarz,
#: that changes a correlation coefficient by at most its square root.
_NEGLIGIBLE_ENERGY = 1e-11
#: Source channels in one product: enough for BLAS, yet few pairs are computed in both orders.
_TILE_CHANNELS = 24
_CACHED_VALUES = 2**16


class CrossSpectra:
    """A running sum of the cross-spectra of every station with every later one."""

    def __init__(self, stations: int, components: int, samples: int, max_lag: int) -> None:
        from scipy import fft

        self._stations, self._components, self._max_lag = stations, components, max_lag
        # The surroundings fade out beyond the largest lag, which keeps their spectrum in band.
        self._fade = max(max_lag // 8, 32)
        self._margin = max_lag + self._fade
        wanted = min(max(9 * self._margin // 2, 512), samples + 2 * self._margin)
        self._size = 2 * fft.next_fast_len(-(-wanted // 2), real=True)
        self._hop = self._size - 2 * self._margin
        self._blocks = -(-samples // self._hop)
        self._tile = max(_TILE_CHANNELS // components, 1)
        self._band = 0
        # Frequency comes first, so memory above the band is never touched.
        self._sums = {
            first: np.zeros(
                (
                    self._size // 2 + 1,
                    min(self._tile, stations - 1 - first) * components,
                    (stations - 1 - first) * components,
                ),
                np.complex64,
            )
            for first in range(0, stations - 1, self._tile)
        }

    def add(self, windows: Array) -> None:
        """Add float32 windows of shape (window, station, component, time)."""
        stations = range(self._stations)
        spectra = thread_map(
            lambda station: self._as_receiver(windows[:, station]), stations, "spectra", "station"
        )
        band = max(len(spectrum) for spectrum in spectra)
        self._band = max(self._band, band)
        shape = (band, self._stations * self._components, len(windows) * self._blocks)
        sources, receivers = np.empty(shape, np.complex64), np.zeros(shape, np.complex64)

        def gather(station: int) -> None:
            rows = slice(station * self._components, (station + 1) * self._components)
            spectrum, spectra[station] = spectra[station], np.empty(0)
            receivers[: len(spectrum), rows] = spectrum
            np.conjugate(self._as_source(windows[:, station])[:band], out=sources[:, rows])

        def multiply(first: int) -> None:
            total = self._sums[first][:band]
            left = sources[:, first * self._components :][:, : total.shape[1]]
            right = receivers[:, (first + 1) * self._components :].swapaxes(1, 2)
            step = max(_CACHED_VALUES // (total.shape[1] * total.shape[2]), 1)
            for low in range(0, band, step):
                total[low : low + step] += left[low : low + step] @ right[low : low + step]

        thread_map(gather, stations, "spectra", "station")
        thread_map(multiply, list(self._sums), "cross-spectra", "tile")

    def invert(self, out: Array) -> None:
        """Write the summed correlations to `out`, of shape (pair, component², lag).

        Pairs are in the order of `numpy.triu_indices`. Positive lags are later at the receiver.
        """
        from scipy import fft

        n, band = self._components, max(self._band, 1)

        def invert_source(source: int) -> None:
            row, later = source % self._tile, self._stations - 1 - source
            spectra = self._sums[source - row][:band, row * n : (row + 1) * n, row * n :]
            spectra = spectra.reshape(band, n, later, n).transpose(2, 1, 3, 0)
            lags = fft.irfft(np.ascontiguousarray(spectra), self._size).reshape(later, n * n, -1)
            start = source * (2 * self._stations - source - 1) // 2
            out[start : start + later] = lags[..., self._fade :][..., : 2 * self._max_lag + 1]

        thread_map(invert_source, range(self._stations - 1), "inverting", "station")

    def _as_source(self, x: Array) -> Array:
        return self._transform(self._cut(x, 0))

    def _as_receiver(self, x: Array) -> Array:
        spectra = self._transform(taper_ends(self._cut(x, self._margin).copy(), self._fade))
        power = np.square(np.abs(spectra)).sum(axis=-1)
        above = np.cumsum(power[::-1], axis=0, dtype=float)[::-1]
        band = np.count_nonzero((above > _NEGLIGIBLE_ENERGY * above[0]).any(axis=1))
        return spectra[:band].copy(order="K")

    def _cut(self, x: Array, margin: int) -> Array:
        """(window, component, time) as (component, window, block, time), each with margins."""
        padded = np.zeros(
            (self._components, len(x), self._blocks * self._hop + 2 * margin), np.float32
        )
        padded[..., margin : margin + x.shape[-1]] = x.swapaxes(0, 1)
        return sliding_window_view(padded, self._hop + 2 * margin, axis=-1)[..., :: self._hop, :]

    def _transform(self, blocks: Array) -> Array:
        """Spectra as (frequency, component, block of any window)."""
        from scipy import fft

        spectra = fft.rfft(blocks, self._size)
        return spectra.reshape(self._components, -1, spectra.shape[-1]).transpose(2, 0, 1)
