"""Cross-correlation of pairs of stations, summed over windows in the frequency domain.

Each window is cut into blocks a few times the largest lag. A source's block, padded with zeros,
is correlated with the receiver's block and its surroundings (overlap-save), so the sum over
blocks is the exact linear correlation. At each frequency, that sum is one matrix product.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xseis.core import Array, thread_count, thread_map

from ._tapers import slice_if_possible, taper_ends

#: Frequencies that together hold less of a receiver's energy are skipped. By Cauchy-Schwarz,
#: that changes a correlation coefficient by at most its square root.
_NEGLIGIBLE_ENERGY = 1e-11
#: Source channels in one product: enough for BLAS, yet few pairs are computed in both orders.
_TILE_CHANNELS = 24
_CACHED_VALUES = 2**16
#: Bytes of spectra that are laid out for the products at once, if one block's are no more.
_SLAB_BYTES = 2**28


class _Tile(NamedTuple):
    """Some `sources` with all the `receivers` that any needs, and each pair's place in them."""

    sources: Array
    receivers: Array
    pairs: Array
    rows: Array
    columns: Array


class CrossSpectra:
    """A running sum of the cross-spectra of pairs, whose `ends` are two rows of stations.

    It is fastest if the stations are numbered so that neighbours have the same partners.
    """

    def __init__(self, ends: Array, components: int, samples: int, max_lag: int) -> None:
        from scipy import fft

        self._stations, self._components, self._max_lag = ends.max() + 1, components, max_lag
        # The surroundings fade out beyond the largest lag, which keeps their spectrum in band.
        self._fade = max(max_lag // 8, 32)
        self._margin = max_lag + self._fade
        wanted = min(max(9 * self._margin // 2, 512), samples + 2 * self._margin)
        self._size = 2 * fft.next_fast_len(-(-wanted // 2), real=True)
        self._hop = self._size - 2 * self._margin
        self._blocks = -(-samples // self._hop)
        # The lower number is always taken as the source, and the result mirrored if it is not.
        self._mirrored, (low, high) = ends[0] > ends[1], np.sort(ends, axis=0)
        self._tiles = _tiles(low, high, max(_TILE_CHANNELS // components, 1))
        self._is_source = np.isin(np.arange(self._stations), low)
        self._is_receiver = np.isin(np.arange(self._stations), high)
        self._band = 0
        self._sums: list[Array] = []

    def memory(self, windows: int) -> int:
        """The most bytes in use when so many windows are added at once, over the whole band."""
        spectrum = 8 * (self._size // 2 + 1)
        block = spectrum * self._components * int(self._stations)
        blocks = windows * self._blocks
        sums = sum(tile.sources.size * tile.receivers.size for tile in self._tiles)
        slab = min(2 * block * blocks, max(_SLAB_BYTES, 2 * block))
        transforms = 4 * block * blocks // self._stations * min(thread_count(), self._stations)
        return int(sums * self._components**2 * spectrum + block * blocks + slab + transforms)

    def add(self, windows: Array) -> None:
        """Add float32 windows of shape (window, station, component, time)."""
        n, stations = self._components, range(self._stations)
        # Frequency comes first, so memory above the band is never touched.
        self._sums = self._sums or [
            np.zeros((self._size // 2 + 1, tile.sources.size * n, tile.receivers.size * n), "c8")
            for tile in self._tiles
        ]
        silent = np.zeros((0, n, len(windows) * self._blocks), np.complex64)
        spectra = thread_map(
            lambda s: self._as_receiver(windows[:, s]) if self._is_receiver[s] else silent,
            stations,
            "spectra",
            "station",
        )
        band = max(len(spectrum) for spectrum in spectra)
        self._band = max(self._band, band)
        most = max(_SLAB_BYTES // (16 * max(band, 1) * self._stations * n), 1)
        blocks = np.arange(silent.shape[-1])
        for slab in np.array_split(blocks, -(-blocks.size // most)) if band else ():
            self._add_slab(windows, spectra, band, slice(slab[0], slab[-1] + 1))

    def _add_slab(self, windows: Array, spectra: list[Array], band: int, slab: slice) -> None:
        n = self._components
        shape = (band, self._stations, n, slab.stop - slab.start)
        sources, receivers = np.empty(shape, np.complex64), np.zeros(shape, np.complex64)

        def gather(station: int) -> None:
            receivers[: len(spectra[station]), station] = spectra[station][..., slab]
            if self._is_source[station]:
                spectrum = self._as_source(windows[:, station], slab)
                np.conjugate(spectrum[:band], out=sources[:, station])

        def multiply(index: int) -> None:
            tile, total = self._tiles[index], self._sums[index][:band]
            rows, columns = slice_if_possible(tile.sources), slice_if_possible(tile.receivers)
            step = max(_CACHED_VALUES // (total.shape[1] * total.shape[2]), 1)
            for low in range(0, band, step):
                part = total[low : low + step]
                left = sources[low : low + step, rows].reshape(len(part), -1, shape[-1])
                right = receivers[low : low + step, columns].reshape(len(part), -1, shape[-1])
                part += left @ right.swapaxes(1, 2)

        thread_map(gather, range(self._stations), "spectra", "station")
        thread_map(multiply, range(len(self._tiles)), "cross-spectra", "tile")

    def invert(self, out: Array) -> None:
        """Write the summed correlations to `out`, of shape (pair, component², lag).

        Positive lags are later at a pair's second end.
        """
        from scipy import fft

        n, band = self._components, max(self._band, 1)
        step = max(4 * _CACHED_VALUES // (n * n * self._size), 1)

        def invert_tile(index: int) -> None:
            tile = self._tiles[index]
            sums = self._sums[index][:band].reshape(band, tile.sources.size, n, -1, n)
            sums = sums.transpose(1, 3, 2, 4, 0)
            for low in range(0, tile.pairs.size, step):
                pairs, rows, columns = (each[low : low + step] for each in tile[2:])
                lags = fft.irfft(np.ascontiguousarray(sums[rows, columns]), self._size)
                lags = lags[..., self._fade :][..., : 2 * self._max_lag + 1]
                mirrored = self._mirrored[pairs]
                lags[mirrored] = lags[mirrored].swapaxes(1, 2)[..., ::-1]
                out[pairs] = lags.reshape(pairs.size, n * n, -1)

        thread_map(invert_tile, range(len(self._tiles)), "inverting", "tile")

    def _as_source(self, x: Array, slab: slice) -> Array:
        window, block = np.divmod(np.arange(slab.start, slab.stop), self._blocks)
        padded = np.zeros((self._components, window.size, self._size), np.float32)
        for place, start in enumerate(block * self._hop):
            samples = x[window[place], :, start : start + self._hop]
            padded[:, place, : samples.shape[-1]] = samples
        return self._transform(padded)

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


def _tiles(sources: Array, receivers: Array, size: int) -> list[_Tile]:
    """The pairs, grouped so that each group has `size` sources."""
    group = np.unique(sources, return_inverse=True)[1] // size
    order = np.argsort(group, kind="stable")
    tiles = []
    for pairs in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        own, rows = np.unique(sources[pairs], return_inverse=True)
        partners, columns = np.unique(receivers[pairs], return_inverse=True)
        tiles.append(_Tile(own, partners, pairs, rows, columns))
    return tiles
