"""The Born operator from perturbations to receiver functions, never stored as a matrix.

Importing this loads numba and SciPy.
"""

import functools
import threading
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft, sparse

from xseis.core import Array, ParameterError, cluster_map, cluster_results
from xseis.layered import Medium, direct_ratio, incident_waves, rising_rays

from . import _kernels
from ._cells import Cells
from ._survey import Survey

#: In units of 1/gauss: the step of the spikes, the pulse's reach, and the S time within which
#: stations share one table of rays.
_STEP, _PULSE, _SAME_LEVEL = 0.07, 4.0, 0.02
_DISTANCES = 160
#: Single precision places a spike to a quarter of a step over this many.
_MOST_STEPS = 2**21
#: The steps of all the records in a batch. Their spikes stay in the cache.
_STEPS_AT_ONCE = 2**14
#: The groups do not depend on the machine or the cluster, so that neither do the sums over them.
_GROUPS = 64
#: A group is worth a thread of its own from this many pairs of a record and a cell.
_LEAST_PAIRS = 200_000
#: The mean of 1/r over a cell is finite: as if no ray were shorter than this share of its width.
_NEAREST = 0.3
#: The incident wave's fields where there is no rock: it comes too late for any record.
_SILENT = np.c_[[1e9, 0, 0, 0, 0]]
_TABULATING = threading.Lock()


@dataclass(frozen=True)
class _Clock:
    """The fine time axis of the spikes, and the way from them to a trace."""

    begin: float
    step: float
    size: int
    pulse: Array
    sampling: Any

    @classmethod
    def covering(cls, time: Array, gauss: float, longest: float) -> "_Clock":
        """For arrivals that last up to `longest` seconds."""
        step = float(np.median(np.diff(time))) if len(time) > 1 else _STEP / gauss
        step /= np.ceil(step * gauss / _STEP - 1e-6)
        slack = longest / 2 + _PULSE / gauss + 2 * step
        begin = time[0] - step * np.ceil((max(time[0], 0) + slack) / step)
        if (steps := (max(time[-1], 0) + 2 * slack - begin) / step) > _MOST_STEPS:
            raise ParameterError(
                f"A pulse of gauss = {gauss:g} is too short for {steps * step:,.0f} s of records "
                "and arrivals. Check that time is in s and the cells in km, or cut the records."
            )
        size = fft.next_fast_len(int(steps), real=True)
        omega = 2 * np.pi * fft.rfftfreq(size, step)
        pulse = -np.sqrt(np.pi) / gauss * np.exp(-((omega / 2 / gauss) ** 2)) / step**3
        index, share = np.divmod((time - begin) / step, 1)
        places = np.tile(np.arange(len(time)), 2), np.r_[index, index + 1].astype(int)
        sampling = sparse.csr_array((np.r_[1 - share, share], places), (len(time), size))
        return cls(begin, step, size, pulse, sampling)

    def batches(self, records: int) -> list[slice]:
        """Records that share their transforms, whose calls would else hold the GIL for long."""
        count = max(_STEPS_AT_ONCE // self.size, 1)
        return [slice(first, first + count) for first in range(0, records, count)]

    def blank(self, records: int) -> Array:
        """For each record, rows of zeros, none of which straddles two lines of the cache."""
        memory = np.zeros(8 * self.size * records + 4)
        first = -memory.ctypes.data % 32 // 8
        return memory[first : first + len(memory) - 4].reshape(records, -1, 4)

    def traces(self, spikes: Array) -> Array:
        plain, turned = fft.rfft(self._halves(spikes))
        fine = fft.irfft(self.pulse * (plain + 1j * turned), self.size)
        return (self.sampling @ fine.reshape(-1, self.size).T).T.reshape(len(spikes), 3, -1)

    def spikes(self, traces: Array) -> Array:
        """The transpose of `traces`."""
        fine = traces.reshape(-1, traces.shape[-1]) @ self.sampling
        spectrum = self.pulse * fft.rfft(fine).reshape(len(traces), 3, -1)
        spikes = self.blank(len(traces))
        plain, turned = self._halves(spikes)
        plain[:], turned[:] = fft.irfft(spectrum, self.size), fft.irfft(-1j * spectrum, self.size)
        return spikes

    def _halves(self, spikes: Array) -> Array:
        """A view ([plain, turned], record, [Z, R, T], step)."""
        return spikes.reshape(-1, 2, self.size, 4)[..., :3].transpose(1, 0, 3, 2)


@dataclass(frozen=True)
class EventGroup:
    """The operator's rows for some whole events. It needs no other group.

    Its models are (y, x, [δρ, δλ, δμ], level), and its traces (record, [Z, R, T], time).
    """

    shape: tuple[int, ...]
    clock: _Clock
    #: For each record, what the kernels take.
    geometry: list[tuple[Any, ...]]
    #: (record, record): the share of each record's Z in what each was divided by.
    divisor: Any
    #: R over Z of each record's direct P.
    ratio: Array

    def forward(self, model: Array) -> Array:
        traces = np.empty((len(self.ratio), 3, self.clock.sampling.shape[0]))
        for batch in self.clock.batches(len(traces)):
            spikes = self.clock.blank(len(traces[batch]))
            for own, geometry in zip(spikes, self.geometry[batch], strict=True):
                _kernels.sweep(False, model, own, geometry)
            traces[batch] = self.clock.traces(spikes)
        source = self.divisor @ traces[:, 0]
        traces[:, 0] -= source
        traces[:, 1] -= self.ratio[:, None] * source
        return traces

    def adjoint(self, traces: Array) -> Array:
        traces, model = traces.copy(), np.zeros(self.shape)
        traces[:, 0] -= self.divisor.T @ (traces[:, 0] + self.ratio[:, None] * traces[:, 1])
        for batch in self.clock.batches(len(traces)):
            spikes = self.clock.spikes(traces[batch])
            for own, geometry in zip(spikes, self.geometry[batch], strict=True):
                _kernels.sweep(True, model, own, geometry)
        return model


class Born:
    """From ([dvp, dvs, ddensity], depth, y, x) to the scattered (record, [Z, R, T], time).

    Groups of events are worked on threads, or on the active cluster. The tables of rays are never
    pickled: each process makes them when it first needs them, and keeps them between passes.
    """

    def __init__(self, survey: Survey, cells: Cells, medium: Medium) -> None:
        self.survey, self.cells, self._medium = survey, cells, medium
        self._owner, top, bottom = _levels(cells, medium)
        self._moduli = _moduli(medium, (top + bottom) / 2)
        survey.check_slowness(medium, bottom[-1])
        count = np.clip(len(survey.event) * np.prod(cells.shape) // _LEAST_PAIRS, 1, _GROUPS)
        self.records = survey.event_groups(int(count))
        self._name = uuid.uuid4().hex
        self._groups: list[EventGroup] = []

    def forward(self, perturbation: Array) -> Array:
        model = np.einsum("lmp,plyx->yxml", self._moduli, perturbation[:, self._owner], order="C")
        indices = range(len(self.records))
        parts = cluster_map(lambda i: self._group(i).forward(model), indices, "Scattering", "group")
        traces = np.empty((len(self.survey.slowness), 3, len(self.survey.time)))
        for records, part in zip(self.records, parts, strict=True):
            traces[records] = part
        return traces

    def adjoint(self, traces: Array) -> Array:
        items = enumerate(traces[records] for records in self.records)
        parts = cluster_results(lambda item: self._group(item[0]).adjoint(item[1]), items)
        levels = np.einsum("lmp,yxml->plyx", self._moduli, sum(parts))
        return np.add.reduceat(levels, np.unique(self._owner, return_index=True)[1], axis=1)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_groups": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = state | {"_groups": _groups_here(state["_name"])}

    def _group(self, index: int) -> EventGroup:
        with _TABULATING:
            if not self._groups:
                self._groups += _tabulated(self.survey, self.cells, self._medium, self.records)
        return self._groups[index]


@functools.lru_cache(maxsize=2)
def _groups_here(name: str) -> list[EventGroup]:
    """Where a worker keeps an operator's groups, for every copy of it that arrives."""
    return []


def _tabulated(
    survey: Survey, cells: Cells, medium: Medium, groups: list[Array]
) -> list[EventGroup]:
    _, top, bottom = _levels(cells, medium)
    east, north, azimuth = survey.placed(cells.origin)
    rays = np.column_stack([survey.slowness, np.sin(azimuth), np.cos(azimuth)])
    reaches = (
        max(axis.max() - at.min(), at.max() - axis.min())
        for axis, at in ((cells.x, east), (cells.y, north))
    )
    farthest = np.hypot(*reaches) + cells.size[2]
    distance = farthest * np.linspace(0, 1, _DISTANCES) ** 2
    cell = float(cells.size[2]), float(cells.size[1]), (_DISTANCES - 1) / np.sqrt(farthest)
    media = survey.columns or (medium.between(survey.surface.min()),)
    slowest = min(each.between(each.top[0], bottom[-1]).vs.min() for each in media)
    clock = _Clock.covering(survey.time, survey.gauss, 2 * sum(cells.size) / slowest)
    ticks = clock.begin, 1 / clock.step

    ratio, geometry = np.empty(len(east)), {}
    for surface, records in _by_level(survey, slowest):
        local = (survey.under(medium, records[0]) if survey.columns else medium).between(
            surface, bottom[-1]
        )
        ratio[records] = direct_ratio(local, survey.slowness[records])
        buried = bottom > surface + 1e-6 * cells.size[0]
        heights = (bottom - np.maximum(top, surface))[buried]
        depth, above = bottom[buried] - heights / 2, int(np.sum(~buried))
        legs = _kernels.in_blocks(_legs(local, distance, depth, heights, cells.size[1:]), above)
        incident = incident_waves(local, survey.slowness[records], depth)
        for i, waves in zip(records, incident, strict=True):
            fields = np.array([[*wave, heights] for wave in waves], np.float32)
            tables = legs, _kernels.in_blocks(fields, above, _SILENT)
            offsets = cells.x - east[i], cells.y - north[i]
            geometry[i] = (*offsets, *tables, tuple(rays[i]), cell, ticks)

    shape = (len(cells.y), len(cells.x), 3, len(top))
    return [
        EventGroup(shape, clock, [geometry[i] for i in own], survey.divisor(own), ratio[own])
        for own in groups
    ]


def _levels(cells: Cells, medium: Medium) -> tuple[Array, Array, Array]:
    """The cells' depths cut at the interfaces: each piece's depth index, top and bottom."""
    interfaces, half = medium.top[medium.interfaces], cells.size[0] / 2
    pieces = []
    for index, depth in enumerate(cells.depth):
        edges = np.r_[depth - half, interfaces[abs(interfaces - depth) < 0.98 * half], depth + half]
        pieces += [(index, *edges[i : i + 2]) for i in range(len(edges) - 1)]
    owner, top, bottom = np.transpose(pieces)
    return owner.astype(int), top, bottom


def _moduli(medium: Medium, depth: Array) -> Array:
    """The derivatives (depth, [ρ, λ, μ], [vp, vs, density])."""
    vp, vs, density = (each[medium.layer(depth)] for each in (medium.vp, medium.vs, medium.density))
    zero = np.zeros_like(vp)
    rows = [
        [zero, zero, zero + 1],
        [2 * density * vp, -4 * density * vs, vp**2 - 2 * vs**2],
        [zero, 2 * density * vs, vs**2],
    ]
    return np.transpose(rows, (2, 0, 1))


def _by_level(survey: Survey, slowest: float) -> Iterator[tuple[float, Array]]:
    """The records that have one background at one height, as far as the pulse can tell."""
    levels = np.round(survey.surface * survey.gauss / (_SAME_LEVEL * slowest))
    groups = np.unique(np.c_[levels, 0 * levels + survey.kind], axis=0, return_inverse=True)[1]
    for group in np.unique(groups):
        records = np.flatnonzero(groups == group)
        yield float(survey.surface[records].mean()), records


def _legs(
    medium: Medium, distance: Array, depth: Array, heights: Array, widths: tuple[float, ...]
) -> Array:
    """The kernels' table (distance, [P, S], field, level) of the rays from cells to a station."""
    if not len(depth):
        return np.zeros((len(distance), 2, 8, 0), np.float32)
    area = widths[0] * widths[1]
    length = np.hypot(distance[:, None], depth - medium.top[0])
    softening = np.minimum(length / (_NEAREST * np.sqrt(area)), 1)
    legs = []
    for wave, velocity in (("P", medium.vp), ("S", medium.vs)):
        rays = rising_rays(medium, wave, distance, depth)
        weight = softening * area * heights
        # The kernels take the slowness for the direction of motion, which the velocity scales to 1.
        radial, up = (
            each * weight * velocity[medium.layer(depth)] for each in (rays.radial, rays.up)
        )
        mean_time = rays.time + softening * rays.curvature * area / 24
        motion = radial.real, up.real, rays.transverse * weight, radial.imag, up.imag
        legs.append([mean_time, rays.slowness, rays.vertical, *motion])
    return np.ascontiguousarray(np.transpose(legs, (2, 0, 1, 3)), np.float32)
