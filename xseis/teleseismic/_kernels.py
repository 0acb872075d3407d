"""Single scattering from every cell to one station, and its transpose.

A wave with displacement a and slowness k meets a cell, and leaves with displacement b and slowness
s. The station records the second derivative of the pulse times minus

    δρ (a·b) − δλ (a·k)(b·s) − δμ [(a·b)(k·s) + (a·s)(b·k)].

The arrival lasts as long as the travel time varies across the cell: a box for each axis, convolved.
The box of the longer horizontal axis is kept exactly, so that neighbours join and nothing aliases,
and the other two are merged. The second derivative of that trapezoid is four spikes. They go into
`spikes`, whose rows are (Z, R, T, unused); its second half is to be turned by 90° in phase.
"""

from typing import Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core.cgutils import unpack_tuple
from numba.extending import intrinsic

from xseis.core import Array, finite_kernel, inlined

#: The rows of the workspace, whose columns are a block of levels in single precision. With its
#: shape fixed, the compiler tells the rows apart and vectorises along them. First, one leg:
_TIME, _SLOWNESS, _VERTICAL, _RADIAL, _UP, _TRANSVERSE, _RADIAL_TURNED, _UP_TURNED = range(8)
#: Those of one incident wave, and the cells' heights.
_DELAY, _K_DOWN, _A_RADIAL, _A_DOWN, _HEIGHT = range(8, 13)
#: What unit changes radiate in the ray's plane and as SH.
_DENSITY, _LAME, _RIGIDITY, _SH_DENSITY, _SH_RIGIDITY = range(13, 18)
_FIELDS, _BLOCK = 18, 32
#: Whatever depends on the model is in double precision, so that the transpose is exact. Three rows
#: each: the ground's (Z, R, T), the same turned in phase, and the cells' (δρ, δλ, δμ).
_PLAIN, _TURNED, _CELL = 0, 3, 6
_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)

_ROW = ir.VectorType(ir.DoubleType(), 4)


def _corners(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The addresses of a trapezoid's rows: the two of positive spikes, then the two of negative."""
    start, long, short = unpack_tuple(builder, arguments[1])
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    first = builder.gep(builder.bitcast(data, _ROW.as_pointer()), [start])
    second = builder.gep(first, [short])
    return [first, builder.gep(second, [long]), second, builder.gep(first, [long])]


# numba does not vectorise across a row by itself, and these two are most of the work.
@intrinsic
def _add_spikes(_: Any, array: Any, trapezoid: Any, motion: Any) -> Any:
    """Add the three values of `motion` at the corners of (start, long, short), with their signs."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        spike = ir.Constant(_ROW, [0.0] * 4)
        for lane, value in enumerate(unpack_tuple(builder, arguments[2])):
            spike = builder.insert_element(spike, value, ir.IntType(32)(lane))
        for corner, row in enumerate(_corners(context, builder, signature, arguments)):
            combine = builder.fadd if corner < 2 else builder.fsub
            builder.store(combine(builder.load(row, align=8), spike), row, align=8)

    return types.void(array, trapezoid, motion), generate


@intrinsic
def _read_spikes(_: Any, array: Any, trapezoid: Any) -> Any:
    """The transpose of `_add_spikes`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows = _corners(context, builder, signature, arguments)
        a, b, c, d = (builder.load(row, align=8) for row in rows)
        total = builder.fsub(builder.fadd(a, b), builder.fadd(c, d))
        lanes = [builder.extract_element(total, ir.IntType(32)(i)) for i in range(3)]
        return context.make_tuple(builder, signature.return_type, lanes)

    return types.UniTuple(types.float64, 3)(array, trapezoid), generate


@inlined
def _arrivals(space: Any, shear: bool, ray: Any, column: Any, clock: Any) -> None:
    """Fill in the trapezoids and the radiation for one incident wave and one leg."""
    work, trapezoids, _ = space
    k, sine, cosine = ray
    to_x, to_y, along, aside, lead = column
    rate, width_x, width_y, size = clock
    for i in range(_BLOCK):
        p, q, k_down = work[_SLOWNESS, i], work[_VERTICAL, i], work[_K_DOWN, i]
        span_x, span_y = abs(k * sine - p * to_x) * width_x, abs(k * cosine - p * to_y) * width_y
        minor, span_z = min(span_x, span_y), (k_down + q) * work[_HEIGHT, i] * rate
        long = max(np.floor(max(span_x, span_y) + _HALF), _ONE)
        short = max(np.floor(np.sqrt(minor * minor + span_z * span_z) + _HALF), _ONE)
        start = (lead + work[_TIME, i] + work[_DELAY, i]) * rate - _HALF * (long + short - _ONE)
        heard = (start >= _ZERO) & (start + long + short + _ONE < size)
        trapezoids[0, i] = np.int32(start if heard else -_ONE)
        trapezoids[1, i], trapezoids[2, i] = np.int32(long), np.int32(short)

        scale = _ONE / (long * short)
        a_radial, a_down = work[_A_RADIAL, i] * scale, work[_A_DOWN, i] * scale
        a_s, k_s = a_radial * p * along - a_down * q, k * p * along - k_down * q
        a_k = a_radial * k + a_down * k_down
        a_b = a_radial * q * along + a_down * p if shear else a_s
        b_k = k * q * along + k_down * p if shear else k_s
        work[_DENSITY, i] = a_b
        work[_LAME, i] = _ZERO if shear else -a_k * (p * p + q * q)
        work[_RIGIDITY, i] = -a_b * k_s - a_s * b_k
        sh = aside * work[_TRANSVERSE, i]
        work[_SH_DENSITY, i] = -a_radial * sh
        work[_SH_RIGIDITY, i] = (a_radial * k_s + a_s * k) * sh


@inlined
def _radiate(space: Any, along: float, aside: float) -> None:
    """The ground's motion from each cell."""
    work, _, motion = space
    for i in range(_BLOCK):
        density, lame, rigidity = motion[_CELL, i], motion[_CELL + 1, i], motion[_CELL + 2, i]
        plane = work[_DENSITY, i] * density + work[_LAME, i] * lame + work[_RIGIDITY, i] * rigidity
        sh = work[_SH_DENSITY, i] * density + work[_SH_RIGIDITY, i] * rigidity
        out, turned = work[_RADIAL, i] * plane, work[_RADIAL_TURNED, i] * plane
        motion[0, i], motion[3, i] = work[_UP, i] * plane, work[_UP_TURNED, i] * plane
        motion[1, i], motion[4, i] = out * along - sh * aside, turned * along
        motion[2, i], motion[5, i] = out * aside + sh * along, turned * aside


@inlined
def _collect(space: Any, along: float, aside: float) -> None:
    """The transpose of `_radiate`, added to the cells."""
    work, _, motion = space
    for i in range(_BLOCK):
        r, t = motion[1, i], motion[2, i]
        plane = work[_UP, i] * motion[0, i] + work[_RADIAL, i] * (r * along + t * aside)
        plane += work[_UP_TURNED, i] * motion[3, i]
        plane += work[_RADIAL_TURNED, i] * (motion[4, i] * along + motion[5, i] * aside)
        sh = t * along - r * aside
        motion[_CELL, i] += work[_DENSITY, i] * plane + work[_SH_DENSITY, i] * sh
        motion[_CELL + 1, i] += work[_LAME, i] * plane
        motion[_CELL + 2, i] += work[_RIGIDITY, i] * plane + work[_SH_RIGIDITY, i] * sh


@inlined
def _exchange(transpose: bool, space: Any, spikes: Array, row: int) -> None:
    """Carry the plain or the turned motion to its spikes, or back."""
    work, trapezoids, motion = space
    half = len(spikes) // 2 if row == _TURNED else 0
    for i in range(_BLOCK):
        start = trapezoids[0, i]
        corners = half + start, np.int64(trapezoids[1, i]), np.int64(trapezoids[2, i])
        start = start if row == _PLAIN or work[_UP_TURNED, i] != 0 else -1
        if transpose:
            found = _read_spikes(spikes, corners) if start >= 0 else (0.0, 0.0, 0.0)
            motion[row, i], motion[row + 1, i], motion[row + 2, i] = found
        elif start >= 0:
            _add_spikes(spikes, corners, (motion[row, i], motion[row + 1, i], motion[row + 2, i]))


@finite_kernel
def sweep(transpose: bool, model: Array, spikes: Array, geometry: Any) -> None:
    """Add to `spikes` the arrivals from `model`; or with `transpose`, add to `model`.

    `model` is (y, x, [δρ, δλ, δμ], level). `legs` (distance, [P, S], ...) and `incident`
    (wave, ...) are `in_blocks`.
    """
    east, north, legs, incident, (k, sine, cosine), cell, (begin, rate) = geometry
    single, size = np.float32, len(spikes) // 2
    ray = single(k), single(sine), single(cosine)
    clock = single(rate), single(cell[0] * rate), single(cell[1] * rate), single(size)
    work, motion = np.zeros((_FIELDS, _BLOCK), single), np.zeros((_CELL + 3, _BLOCK))
    space = work, np.zeros((3, _BLOCK), np.int32), motion
    fields = work.reshape(-1)
    for block in range(legs.shape[2]):
        first, count = np.uint64(block * _BLOCK), min(_BLOCK, model.shape[3] - block * _BLOCK)
        for row in range(len(north)):
            for index in range(len(east)):
                changed = False
                for kind in range(3):
                    for i in range(count):
                        motion[_CELL + kind, i] = model[row, index, kind, first + np.uint64(i)]
                        changed |= motion[_CELL + kind, i] != 0
                if not (changed or transpose):
                    continue
                x, y = east[index], north[row]
                distance = np.sqrt(x * x + y * y)
                to_x, to_y = (-x / distance, -y / distance) if distance > 0 else (sine, cosine)
                along, aside = to_x * sine + to_y * cosine, to_x * cosine - to_y * sine
                lead = k * (x * sine + y * cosine) - begin
                column = single(to_x), single(to_y), single(along), single(aside), single(lead)
                place = np.sqrt(distance) * cell[2]
                node = min(int(place), len(legs) - 2)
                share = single((place * place - node * node) / (2 * node + 1))
                for leg in range(2):
                    soonest = single(size)
                    for i in range(_BLOCK):
                        soonest = min(soonest, legs[node, leg, block, i] + incident[0, block, i])
                    if (lead + soonest) * rate >= size:
                        break
                    for i in range(_DELAY * _BLOCK):
                        near, far = legs[node, leg, block, i], legs[node + 1, leg, block, i]
                        fields[i] = near + share * (far - near)
                    turns = False
                    for i in range(_BLOCK):
                        turns |= work[_UP_TURNED, i] != 0
                    if transpose and not turns:
                        motion[_TURNED:_CELL] = 0
                    for wave in range(3):
                        for i in range((_DENSITY - _DELAY) * _BLOCK):
                            fields[_DELAY * _BLOCK + i] = incident[wave, block, i]
                        _arrivals(space, leg == 1, ray, column, clock)
                        if not transpose:
                            _radiate(space, along, aside)
                        _exchange(transpose, space, spikes, _PLAIN)
                        if turns:
                            _exchange(transpose, space, spikes, _TURNED)
                        if transpose:
                            _collect(space, along, aside)
                if transpose:
                    for kind in range(3):
                        for i in range(count):
                            model[row, index, kind, first + np.uint64(i)] = motion[_CELL + kind, i]


def in_blocks(values: Array, above: int, blank: Any = 0.0) -> Array:
    """From (..., field, level) to (..., block, field and level), after `above` blank levels."""
    *outer, fields, levels = values.shape
    padded = np.full((*outer, fields, -(-(above + levels) // _BLOCK) * _BLOCK), blank, values.dtype)
    padded[..., above : above + levels] = values
    blocks = np.moveaxis(padded.reshape(*outer, fields, -1, _BLOCK), -2, -3)
    return np.ascontiguousarray(blocks).reshape(*outer, -1, fields * _BLOCK)
