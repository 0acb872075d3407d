"""A float32 FFT that fills the vector registers with a single record.

A record of 16 n real samples is taken as 8 n complex ones. A first pass of radix 8 deals those
into eight transforms of length n, one in each lane, and Stockham's passes do the rest in order.
"""

import cmath
import functools
import math
import operator
from typing import NamedTuple

import numpy as np

from xseis.core import Array, kernel

from ._lanes import LANES, Index, Lanes, Memory, staged

_RADICES = (7, 6, 5, 4, 3, 2)
_REVERSED = tuple(range(LANES))[::-1]


class Plan(NamedTuple):
    """The passes and the phase factors for one length."""

    radices: Array
    #: Of the first pass, of the later ones, and between a complex spectrum and a real record's.
    dealt: Array
    roots: Array
    turns: Array


@functools.lru_cache(maxsize=16)
def passes(size: int) -> list[int]:
    """The later passes' radices. Empty unless `size` is 16 times their product, and 128 or more."""
    left, radices = size // (2 * LANES), []
    for radix in _RADICES:
        while left > 1 and left % radix == 0:
            radices.append(radix)
            left //= radix
    return radices if size == 2 * LANES * math.prod(radices) >= 2 * LANES**2 else []


@functools.lru_cache(maxsize=16)
def plan(size: int) -> Plan:
    rows, radices = size // (2 * LANES), passes(size)
    assert radices  # the kernels check no bounds
    firsts = np.minimum(np.arange(0, rows, LANES), rows - LANES)
    dealt = (firsts[:, None, None] + np.arange(LANES)) * np.arange(1, LANES)[:, None]
    return Plan(
        np.array(radices),
        _as_rows(_phasors(dealt / (LANES * rows))),
        _phasors(np.arange(rows) / rows),
        _as_rows(_phasors(np.arange(size // 2 + LANES) / size + 0.25)),
    )


def _phasors(cycles: Array) -> Array:
    return np.exp(-2j * np.pi * cycles).astype(np.complex64)


def _as_rows(values: Array) -> Array:
    return np.hstack([values.real.reshape(-1, LANES), values.imag.reshape(-1, LANES)])


def _dft(x: list[Lanes]) -> list[Lanes]:
    """The transform of a few values, written out."""
    n = len(x)
    if n == 2:
        return [x[0] + x[1], x[0] - x[1]]
    if not (factor := next((each for each in range(2, n) if n % each == 0), None)):
        return _odd_dft(x)
    parts = [_dft(x[first::factor]) for first in range(factor)]
    columns = [
        _dft([_turned(part[k], j * k / n) for j, part in enumerate(parts)])
        for k in range(n // factor)
    ]
    return [column[j] for j in range(factor) for column in columns]


def _odd_dft(x: list[Lanes]) -> list[Lanes]:
    n, half = len(x), range(1, len(x) // 2 + 1)
    total = functools.partial(functools.reduce, operator.add)
    sums, differences = {j: x[j] + x[-j] for j in half}, {j: x[j] - x[-j] for j in half}
    out = [total(sums.values(), x[0])] * n
    for k in half:
        even = total((sums[j] * math.cos(math.tau * j * k / n) for j in half), x[0])
        odd = total(differences[j] * math.sin(math.tau * j * k / n) for j in half).times_i()
        out[k], out[-k] = even - odd, even + odd
    return out


def _turned(x: Lanes, cycles: float) -> Lanes:
    if cycles == 0.25:
        return x.conjugate().times_i().conjugate()
    return x * cmath.exp(-1j * math.tau * cycles) if cycles else x


def _transposed(rows: list[Lanes]) -> list[Lanes]:
    """Each round swaps one bit of the row's number with that of the lane's."""
    for bit in (1, 2, 4):
        low = [LANES + lane - bit if lane & bit else lane for lane in range(LANES)]
        picks = {0: low, bit: [lane + bit for lane in low]}
        rows = [rows[i & ~bit].pick(rows[i | bit], picks[i & bit]) for i in range(LANES)]
    return rows


def _unmixed(term: Lanes, mirror: Lanes, turn: Lanes) -> Lanes:
    """Twice a real record's term, from the two of its complex form; and the way back."""
    return term + mirror + (term - mirror) * turn


@staged
def _deal(x: Memory, y: Memory, dealt: Memory, rows: Index, group: Index, first: Index) -> None:
    terms = _dft([x.read(first + rows * j) for j in range(LANES)])
    terms[1:] = [term * dealt[group * (LANES - 1) + k] for k, term in enumerate(terms[1:])]
    for k, row in enumerate(_transposed(terms)):
        y[first + k] = row


@staged
def _pass(x: Memory, y: Memory, roots: Memory, radix: Index, length: Index, stride: Index) -> None:
    """Split each of `stride` interleaved transforms into `radix` of this `length`."""
    for r in radix.cases(_RADICES):
        for p in length.range():
            turns = {k: roots.spread(p * stride * k) for k in range(1, r)}
            for q in stride.range():
                terms = _dft([x[(p + length * j) * stride + q] for j in range(r)])
                for k, term in enumerate(terms):
                    y[(p * r + k) * stride + q] = term * turns[k] if k else term


@staged
def _unmix(z: Memory, out: Memory, turns: Memory, i: Index, a: Index, b: Index, c: Index) -> None:
    """Row `i` of a real record's spectrum. It is row `a` of `z`, mirrored in rows `b` and `c`."""
    mirror = z[c].pick(z[b], (LANES, *_REVERSED[:-1])).conjugate()
    out.write(i * LANES, _unmixed(z[a], mirror, turns[i]) * 0.5)


@staged
def _mix(spectrum: Memory, z: Memory, turns: Memory, i: Index, mirrored: Index) -> None:
    mirror = spectrum.read(mirrored)
    term = spectrum.read(i * LANES).conjugate()
    z.write(i * LANES, _unmixed(term, mirror.pick(mirror, _REVERSED), turns[i]))


@staged
def _unpack(z: Memory, out: Memory, scale: Memory, rows: Index) -> None:
    factor = scale.spread(rows * 0)
    for i in rows.range():
        out.write(i * LANES, z[i].conjugate() * factor)


@kernel
def _transform(x: Array, one: Array, other: Array, plan: Plan) -> Array:
    """The complex transform, as rows in one of two buffers. `x` may be the `other`."""
    rows = plan.roots.size
    for group in range(-(-rows // LANES)):
        _deal(x, one, plan.dealt, rows, group, min(group * LANES, rows - LANES))
    stride = 1
    for radix in plan.radices:
        _pass(one, other, plan.roots, radix, rows // (stride * radix), stride)
        one, other, stride = other, one, stride * radix
    return one


@kernel
def forward(x: Array, terms: int, plan: Plan, spread: int) -> Array:
    """The first `terms` of the spectrum of each record, one after another.

    The samples are set `spread` apart among zeros, and must then fit in the plan's length.
    """
    rows, size = plan.roots.size, 2 * LANES * plan.roots.size
    one, other = np.empty(size, np.float32), np.empty(size, np.float32)
    spectra = np.empty(len(x) * terms + LANES, np.complex64)  # the last row is written whole
    for record in range(len(x)):
        given = x[record]
        if given.size < size:
            other[given.size if spread == 1 else 0 :] = 0
            if spread == 1:  # apart, so that it vectorises
                for i in range(given.size):
                    other[i] = given[i]
            else:
                for i in range(given.size):
                    other[np.uint64(i * spread)] = given[i]
            given = other
        z, out = _transform(given, one, other, plan), spectra[record * terms :]
        for i in range(-(-terms // LANES)):
            own = i if i < rows else 0
            _unmix(z, out, plan.turns, i, own, rows - own if own else 0, rows - own - 1)
    return spectra[:-LANES]


@kernel
def inverse(spectra: Array, plan: Plan, spread: int) -> Array:
    """The record of each spectrum, which is zero above the terms that are given.

    It is `spread` times shorter than the plan's length.
    """
    rows, terms = plan.roots.size, spectra.shape[1]
    half = LANES * rows
    size = 2 * half // spread
    records, dense = np.empty((len(spectra), size), np.float32), np.empty(2 * half, np.float32)
    spare, scale = np.empty(2 * half + 2, np.float32), np.empty(1, np.complex64)
    scale[0] = 1 / size
    for record in range(len(spectra)):
        out = dense if spread > 1 else records[record]
        given = spectra[record].view(np.float32)
        for i in range(given.size):
            spare[i] = given[i]
        # Rows whose terms and their mirror images all lie above the given ones are zeros.
        filled = rows if spread > 1 else min(terms // LANES + 1, rows)
        spare[2 * terms : 2 * LANES * filled + 2] = 0
        spare[max(2 * terms, 2 * LANES * (rows - filled)) :] = 0
        spare[1] = spare[-1] = 0  # no real record has these
        if spread > 1:
            spare[size] /= 2  # the Nyquist term is its own mirror image
            spare[size + 1] = 0
        out[2 * LANES * filled : 2 * LANES * (rows - filled)] = 0
        for i in range(rows):
            if i < filled or i >= rows - filled:
                _mix(spare, out, plan.turns, i, half - LANES * (i + 1) + 1)
        _unpack(_transform(out, spare, out, plan), out, scale, rows)
        for i in range(size if spread > 1 else 0):
            records[record, i] = dense[np.uint64(i * spread)]
    return records
