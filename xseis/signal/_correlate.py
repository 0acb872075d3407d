"""Cross-correlation of pairs of stations, summed over windows in the frequency domain.

Each window is cut into blocks a few times the largest lag. A source's block, padded with zeros,
is correlated with the receiver's block and its surroundings (overlap-save), so the sum over
blocks is the exact linear correlation. Only the band that holds energy is multiplied. The product
of two records in that band is smooth, so a few of the source's samples give the same sum as all.
"""

import functools
from types import ModuleType

import numpy as np

from xseis.core import Array, thread_count, thread_map

from ._fourier import as_rows, by_scipy
from ._tapers import ramp

#: Frequencies that together hold less of a receiver's energy are skipped. By Cauchy-Schwarz,
#: that changes a correlation coefficient by at most its square root.
_NEGLIGIBLE_ENERGY = 1e-11
#: The steps at which a source's samples may be taken. Each divides the first.
_STEPS = (12, 6, 4, 3, 2, 1)
#: Floats in a row of the kernels, which holds a group of half as many frequencies.
_ROW = 16
_CACHED_VALUES = 2**18
#: Bytes of sources' spectra that are held at once, if one station's are no more.
_SLAB_BYTES = 2**28
_NO_SPECTRA = np.empty((0, 0, 0, _ROW), np.float32)


class CrossSpectra:
    """A running sum of the cross-spectra of pairs, whose `ends` are two rows of stations."""

    def __init__(self, ends: Array, components: int, samples: int, max_lag: int) -> None:
        from scipy import fft

        self._kernels = _chosen_kernels()
        width = self._kernels.STRIP
        self._stations, self._components = ends.max() + 1, components
        # The surroundings fade out beyond the largest lag, which keeps their spectrum in band.
        self._fade = max(max_lag // 8, 32)
        self._margin, unit = max_lag + self._fade, _STEPS[0]
        wanted = min(max(9 * self._margin // 2, 512), samples + 2 * self._margin + unit)
        self._size = _ROW * unit * fft.next_fast_len(-(-wanted // (_ROW * unit)), real=True)
        self._hop = (self._size - 2 * self._margin) // unit * unit
        self._blocks, self._groups = -(-samples // self._hop), self._size // _ROW + 1
        # The lower number is always taken as the source, and the result mirrored if it is not.
        self._mirrored, (low, high) = ends[0] > ends[1], np.sort(ends, axis=0)
        self._is_receiver = np.isin(np.arange(self._stations), high)
        self._sources, source = np.unique(low, return_inverse=True)
        self._strips, self._first_columns = _strips(source, high, components, width)
        self._columns = len(self._strips) * width * components
        #: Pairs that a thread inverts at once.
        self._inverted = max(_CACHED_VALUES // (components**2 * self._size), 1)
        self._band, self._receivers, self._slab = 0, _NO_SPECTRA, _NO_SPECTRA

    @functools.cached_property
    def _sums(self) -> Array:
        return _rows(self._groups, self._columns)

    def memory(self, windows: int) -> int:
        """The most bytes in use when so many windows are added at once, over the whole band."""
        spectrum = 4 * _ROW * self._groups
        station = spectrum * self._components * windows * self._blocks
        slab = min(station * self._sources.size, max(_SLAB_BYTES, station))
        transforms = 3 * station * min(thread_count(), self._stations)
        adding = station * self._stations + slab + transforms
        inverted = min(self._inverted * self._components**2 * thread_count(), self._columns)
        return int(spectrum * self._columns + max(adding, 3 * spectrum * inverted))

    def add(self, windows: Array) -> None:
        """Add float32 windows of shape (window, station, component, time)."""
        n, blocks = self._components, len(windows) * self._blocks
        # Fresh memory costs more to touch than to fill, so the spectra's is used again.
        if self._receivers.shape[2] != blocks:
            self._receivers = self._slab = _NO_SPECTRA  # before the next are made
            self._receivers = _rows(self._groups, self._stations * n, blocks)
        work = functools.partial(self._as_receiver, windows)
        stations = np.flatnonzero(self._is_receiver).tolist()
        band: int = max(thread_map(work, stations, "spectra", "station"))
        self._band = max(self._band, band)
        most = max(_SLAB_BYTES // (4 * _ROW * max(band, 1) * n * blocks), 1)
        for first in range(0, self._sources.size, most) if band else ():
            self._add_slab(windows, band, first, self._sources[first : first + most])

    def _add_slab(self, windows: Array, band: int, first: int, stations: Array) -> None:
        n, sums, receivers = self._components, self._sums[:band], self._receivers[:band]
        shape = (stations.size * n, *receivers.shape[2:])
        if self._slab.shape[1:] != shape or len(self._slab) < band:
            self._slab = _NO_SPECTRA
            self._slab = _rows(band, *shape[:-1])
        sources = self._slab[:band]
        longest = next(s for s in _STEPS if s == 1 or s * _ROW * max(band, 8) <= self._size)

        def as_source(place: int) -> None:
            # Only of a receiver is it known that nothing lies above the band, to be aliased.
            step = longest if self._is_receiver[stations[place]] else 1
            spectra, _ = self._spectra(windows[:, stations[place]], band, step)
            self._kernels.lay_out(spectra, sources, place * n, band)

        low, high = np.searchsorted(self._strips[:, 0], [first * n, (first + stations.size) * n])
        strips = self._strips[low:high].copy()
        strips[:, 0] -= first * n

        def add_products(part: slice) -> None:
            self._kernels.multiply(sums[part], sources[part], receivers[part], strips, low, n)

        thread_map(as_source, range(stations.size), "spectra", "station")
        thread_map(add_products, _parts(band, -(-band // (8 * thread_count()))), "products", "band")

    def invert(self, out: Array) -> None:
        """Write the summed correlations to `out`, of shape (pair, component², lag).

        Positive lags are later at a pair's second end.
        """
        n, sums = self._components, self._sums[: max(self._band, 1)]
        straight = np.arange(n * n)

        def invert_pairs(pairs: slice) -> None:
            mirrored = self._mirrored[pairs]
            own = np.where(mirrored[:, None], straight, straight.reshape(n, n).T.ravel())
            spectra = self._kernels.gathered(sums, (self._first_columns[pairs, None] + own).ravel())
            lags = self._kernels.records(as_rows(spectra[:, : self._size // 2 + 1]), self._size)
            lags = lags.reshape(-1, n * n, self._size)[..., self._fade :][..., : out.shape[-1]]
            lags[mirrored] = lags[mirrored, :, ::-1]
            out[pairs] = lags

        self._receivers = self._slab = _NO_SPECTRA
        thread_map(invert_pairs, _parts(len(out), self._inverted), "inverting", "block")

    def _as_receiver(self, windows: Array, station: int) -> int:
        """Lay out a station's spectra as far as they hold energy. Returns that many groups."""
        # The band seldom widens from one batch to the next.
        spectra, power = self._spectra(windows[:, station], self._band or self._groups)
        above = np.cumsum(power[:, ::-1], axis=1, dtype=float)
        band = int(np.count_nonzero((above > _NEGLIGIBLE_ENERGY * above[:, -1:]).any(axis=0)))
        if band > self._band > 0:
            spectra, _ = self._spectra(windows[:, station], band)
        self._kernels.lay_out(
            spectra, self._receivers, station * self._components, max(band, self._band)
        )
        return band

    def _spectra(self, x: Array, groups: int, step: int | None = None) -> tuple[Array, Array]:
        """Of (window, component, time): a receiver's blocks, or a source's at every `step`.

        Returns their first groups as (component, block of any window, term), and a receiver's
        power in each (component, group).
        """
        n, size = self._components, self._size // (step or 1)
        if step is None:
            cuts, fade, measured = (-self._margin, self._hop, size, 1), self._fade, self._groups
        else:
            cuts, fade, measured = (0, self._hop, self._hop, step), 0, 0
        spectra = np.empty((n, len(x), self._blocks, groups * _ROW // 2), np.complex64)
        power = np.zeros((n, measured * _ROW), np.float32)
        for window, own in enumerate(x):
            for row, record in enumerate(as_rows(own)):
                self._kernels.block_spectra(
                    record, cuts, ramp(fade), size, spectra[row, window], power[row]
                )
        return spectra.reshape(n, -1, spectra.shape[-1]), power.reshape(n, -1, _ROW).sum(axis=-1)


def _chosen_kernels() -> ModuleType:
    if by_scipy():
        from . import _plain_pair_kernels

        return _plain_pair_kernels
    from . import _pair_kernels

    return _pair_kernels


def _rows(*shape: int) -> Array:
    """Frequency comes first, so memory above the band is never touched."""
    return np.zeros((*shape, _ROW), np.float32)


def _parts(size: int, step: int) -> list[slice]:
    return [slice(low, low + step) for low in range(0, size, step)]


def _strips(sources: Array, receivers: Array, n: int, width: int) -> tuple[Array, Array]:
    """The strips that `multiply` takes, and the first of each pair's n² columns in its sums."""
    order, partners = np.argsort(sources, kind="stable"), np.bincount(sources)
    counts = -(-partners * n // width)
    padding = counts * width - partners * n
    places = np.empty(sources.size, int)
    places[order] = np.arange(sources.size) * n + (np.cumsum(padding) - padding)[sources[order]]
    channels = np.zeros(counts.sum() * width, int)
    channels[places[:, None] + np.arange(n)] = receivers[:, None] * n + np.arange(n)
    owners = np.repeat(np.arange(counts.size) * n, counts)
    return np.column_stack([owners, channels.reshape(-1, width)]), places * n
