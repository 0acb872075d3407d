"""From windows to stacked cross-correlations."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xseis import signal
from xseis.core import (
    CORRELATIONS,
    WINDOWS,
    Array,
    CorrelationStatus,
    DataError,
    Duration,
    PathLike,
    WindowStatus,
    pair_coordinates,
    verb,
    warn,
)

from ._lazy import Block
from ._pair_choice import PairChoice, PairList
from ._phase_pairs import PhasePairs
from ._plan import Budget, Method, Rows
from ._stream import Stream, phase_power


@verb(WINDOWS)
def correlate(
    windows: xr.Dataset,
    max_lag: Duration,
    method: str = "amplitude",
    every: Duration | None = None,
    *,
    power: int = 1,
    max_distance: float | None = None,
    pairs: PairList | None = None,
    memory_limit: float | str | None = None,
    checkpoint: PathLike | None = None,
) -> xr.Dataset:
    """Cross-correlate every component of every pair of stations, and stack over the windows.

    This is where lazy windows are read and processed, a few at a time. The work is cut into days
    and blocks of pairs, which run on the cluster if a dask.distributed Client is active.

    Parameters
    ----------
    max_lag
        The largest lag, in seconds or as a string. It must be shorter than a window.
    method
        "amplitude": C(τ) = Σ source(t) receiver(t + τ). "phase": the mean agreement of their
        instantaneous phases, as in `autocorrelate`. That is not linear in the motion, so N and E
        are turned to R and T for each pair beforehand, and `rotate` has nothing left to do.
    every
        Make one stack for each span of this length, such as "1d", counted from the first midnight
        UTC. A window belongs to the span in which it starts.
    power
        Of the phase method: 1, or 2, which is much faster.
    max_distance
        Correlate only the pairs that are at most this many km apart.
    pairs
        Correlate only these, each named as "XX.A-XX.B" or ("XX.A", "XX.B") in either order.
    memory_limit
        For the result and the work together, in bytes or as a string such as "4GB". By default
        the work takes up to a fifth of the machine's memory. A result that cannot fit is refused.
    checkpoint
        A folder in which each day's work is kept. A later call computes only what is not there,
        and uses nothing that was made from other files or with other parameters. A result
        that would take over half the memory is kept there too, and is lazy.

    Returns
    -------
    Correlations. The station whose code sorts first is the source, and a wave from source to
    receiver has positive lag. Each window is scaled to unit energy (the horizontals together), so
    the stack is a mean correlation coefficient that no station's gain can change. `count` is the
    number of windows in it; where that is 0, the correlation is NaN and `status` says why.

    Examples
    --------
    >>> from xseis.testing import example
    >>> stacks = example("windows", stations=3).seis.correlate(max_lag=20)
    >>> stacks.sizes["pair"], stacks.sizes["component"], stacks.lag.max().item()
    (3, 9, 20.0)

    References
    ----------
    Bensen et al. (2007), Geophys. J. Int. 169, 1239.
    """
    exponent = phase_power(method, power)
    stream, order = Stream(windows, max_lag, every), _station_order(windows)
    codes, position = windows.station.values[order].astype(str), _positions(windows)
    letters = [str(letter) for letter in windows.component.values]
    choice = PairChoice(codes, position[order], pairs, max_distance)
    shape = (stream.stacks, choice.count(), len(letters) ** 2, 2 * stream.lags + 1)
    budget = Budget.checked(
        memory_limit, checkpoint, shape, "pairs", "Restrict them with max_distance or pairs"
    )
    source, receiver = ends = choice.ends()
    coordinates = pair_coordinates(codes[source], codes[receiver], *position[order][ends])
    used = choice.order(ends)
    place = np.empty(order.size, int)
    place[used] = np.arange(used.size)
    stations, ends = order[used], place[ends]

    if exponent is None:
        amplitudes = _AmplitudePairs(len(letters), stream.samples, stream.lags)
        total, count = stream.sum(amplitudes, stations, ends, budget, checkpoint)
        recorded, unplaced = stream.recorded(), np.zeros(count.shape[1:], bool)
    else:
        azimuths = coordinates["azimuth"], coordinates["back_azimuth"]
        phases = PhasePairs(letters, position, azimuths, exponent, stream.samples, stream.lags)
        total, count = stream.sum(phases, stations, ends, budget, checkpoint)
        letters, unplaced = phases.letters, phases.unplaced
        recorded = phases.whole(stream.recorded())
    why = np.select(
        [~_at_both_ends(recorded, ends), unplaced],
        [CorrelationStatus.MISSING_COMPONENT, CorrelationStatus.NO_POSITION],
        CorrelationStatus.NO_COMMON_WINDOWS,
    )
    empty = (count == 0).all(axis=0) & (why == CorrelationStatus.NO_COMMON_WINDOWS)
    _warn_of_empty_pairs(coordinates["pair"], empty.any(axis=-1), stream)
    coordinates["component"] = np.array([f"{a}{b}" for a in letters for b in letters])
    coordinates["lag"] = np.arange(-stream.lags, stream.lags + 1) / stream.rate
    return stream.build(CORRELATIONS, total, count, why, coordinates)


@dataclass(frozen=True)
class _AmplitudePairs(Method):
    """The `Method` that correlates amplitudes."""

    components: int
    samples: int
    lags: int
    step = staticmethod(signal.unit_energy)

    @property
    def shape(self) -> tuple[int, int]:
        return self.components**2, 2 * self.lags + 1

    def memory(self, rows: Rows, windows: int) -> int:
        return self._spectra(rows).memory(windows)

    def sum(self, blocks: Iterator[Block], rows: Rows, total: Array, count: Array) -> None:
        spectra = self._spectra(rows)
        for block in blocks:
            spectra.add(block.waveform)
            for usable in block.status == WindowStatus.OK:
                count += _at_both_ends(usable, rows.ends)
            del block  # before the next is read
        spectra.invert(total)

    def _spectra(self, rows: Rows) -> signal.CrossSpectra:
        return signal.CrossSpectra(rows.ends, self.components, self.samples, self.lags)


def _station_order(windows: xr.Dataset) -> Array:
    codes, order, repeats = np.unique(
        windows.station.values.astype(str), return_index=True, return_counts=True
    )
    if repeats.max() > 1:
        raise DataError(f"The station {codes[repeats.argmax()]} appears twice; keep one of them.")
    if codes.size < 2:
        raise DataError(f"correlate needs two stations or more, but there is only {codes[0]}.")
    return order


def _positions(windows: xr.Dataset) -> Array:
    unknown = np.full(windows.sizes["station"], np.nan)
    names = ("latitude", "longitude", "elevation")
    return np.column_stack(
        [np.broadcast_to(windows.coords.get(name, unknown), unknown.shape) for name in names]
    )


def _at_both_ends(flags: Array, ends: Array) -> Array:
    """For each (pair, component), whether a flag of (station, component) is set at both ends."""
    source, receiver = flags[ends]
    return (source[:, :, None] & receiver[:, None, :]).reshape(len(source), -1)


def _warn_of_empty_pairs(pairs: Array, empty: Array, stream: Stream) -> None:
    if empty.any():
        warn(
            f"{empty.sum()} of {pairs.size} pairs, such as {pairs[empty][0]}, have no usable "
            "window in common on one component or more, which is therefore NaN. "
            f"Left out {stream.left_out()}."
        )
