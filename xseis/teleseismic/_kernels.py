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

from xseis.core import Array
from xseis.core._jit import finite_kernel, inlined

#: The rows of the workspace, whose columns are a block of levels. With its shape fixed, the
#: compiler can tell the rows apart and vectorises along them. First, the fields of one leg:
_TIME, _SLOWNESS, _VERTICAL, _RADIAL, _UP, _TRANSVERSE, _RADIAL_TURNED, _UP_TURNED = range(8)
#: Those of one incident wave, and the cells' heights.
_DELAY, _K_DOWN, _A_RADIAL, _A_DOWN, _HEIGHT = range(8, 13)
#: Each trapezoid in samples, and what unit changes radiate in the ray's plane and as SH.
_START, _LONG, _SHORT, _DENSITY, _LAME, _RIGIDITY, _SH_DENSITY, _SH_RIGIDITY = range(13, 21)
_FIELDS, _BLOCK = 21, 64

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
def _arrivals(work: Array, count: int, shear: bool, ray: Any, column: Any, clock: Any) -> None:
    """Fill in the trapezoids and the radiation for one incident wave and one leg."""
    k, sine, cosine = ray
    to_x, to_y, along, aside, lead = column
    rate, width_x, width_y, size = clock
    for i in range(count):
        p, q, k_down = work[_SLOWNESS, i], work[_VERTICAL, i], work[_K_DOWN, i]
        span_x, span_y = abs(k * sine - p * to_x) * width_x, abs(k * cosine - p * to_y) * width_y
        minor, span_z = min(span_x, span_y), (k_down + q) * work[_HEIGHT, i] * rate
        long = max(np.floor(max(span_x, span_y) + 0.5), 1.0)
        short = max(np.floor(np.sqrt(minor * minor + span_z * span_z) + 0.5), 1.0)
        start = (lead + work[_TIME, i] + work[_DELAY, i]) * rate - 0.5 * (long + short - 1)
        work[_START, i] = start if start >= 0 and start + long + short < size else -1.0
        work[_LONG, i], work[_SHORT, i] = long, short

        scale = 1 / (long * short)
        a_radial, a_down = work[_A_RADIAL, i] * scale, work[_A_DOWN, i] * scale
        a_s, k_s = a_radial * p * along - a_down * q, k * p * along - k_down * q
        a_k = a_radial * k + a_down * k_down
        a_b = a_radial * q * along + a_down * p if shear else a_s
        b_k = k * q * along + k_down * p if shear else k_s
        work[_DENSITY, i] = a_b
        work[_LAME, i] = 0.0 if shear else -a_k * (p * p + q * q)
        work[_RIGIDITY, i] = -a_b * k_s - a_s * b_k
        sh = aside * work[_TRANSVERSE, i]
        work[_SH_DENSITY, i] = -a_radial * sh
        work[_SH_RIGIDITY, i] = (a_radial * k_s + a_s * k) * sh


@inlined
def _exchange(
    transpose: bool, shear: bool, work: Array, cells: Array, spikes: Array, span: Any, column: Any
) -> None:
    """Carry the workspace's arrivals from the cells to the spikes, or back."""
    (first, count), along, aside, half = span, column[2], column[3], len(spikes) // 2
    for i in range(count):
        start, long, short = int(work[_START, i]), int(work[_LONG, i]), int(work[_SHORT, i])
        if start < 0:
            continue
        cell, turned = np.uint64(first + i), shear and work[_UP_TURNED, i] != 0
        if transpose:
            z, r, t = _read_spikes(spikes, (start, long, short))
            plane = work[_UP, i] * z + work[_RADIAL, i] * (r * along + t * aside)
            sh = t * along - r * aside
            if turned:
                z, r, t = _read_spikes(spikes, (half + start, long, short))
                plane += work[_UP_TURNED, i] * z + work[_RADIAL_TURNED, i] * (r * along + t * aside)
            cells[cell, 0] += work[_DENSITY, i] * plane + work[_SH_DENSITY, i] * sh
            cells[cell, 1] += work[_LAME, i] * plane
            cells[cell, 2] += work[_RIGIDITY, i] * plane + work[_SH_RIGIDITY, i] * sh
        else:
            density, lame, rigidity = cells[cell, 0], cells[cell, 1], cells[cell, 2]
            plane = work[_DENSITY, i] * density + work[_LAME, i] * lame
            plane += work[_RIGIDITY, i] * rigidity
            sh = work[_SH_DENSITY, i] * density + work[_SH_RIGIDITY, i] * rigidity
            out = work[_RADIAL, i] * plane
            r, t = out * along - sh * aside, out * aside + sh * along
            _add_spikes(spikes, (start, long, short), (work[_UP, i] * plane, r, t))
            if turned:
                out = work[_RADIAL_TURNED, i] * plane
                motion = work[_UP_TURNED, i] * plane, out * along, out * aside
                _add_spikes(spikes, (half + start, long, short), motion)


@finite_kernel
def sweep(transpose: bool, model: Array, spikes: Array, geometry: Any) -> None:
    """Add to `spikes` the arrivals from `model`; or with `transpose`, add to `model`.

    `model` is (y, x, level, [δρ, δλ, δμ]). Levels above the station have no entry in `heights`,
    `legs` (distance, [P, S], field, level) or `incident` (wave, field, level).
    """
    east, north, heights, legs, incident, ray, (width_x, width_y, node_scale), timing = geometry
    (k, sine, cosine), (begin, rate) = ray, timing
    clock = rate, width_x * rate, width_y * rate, len(spikes) // 2
    above, end = model.shape[2] - len(heights), len(spikes) // 2 / rate
    work = np.zeros((_FIELDS, _BLOCK))
    for first in range(0, len(heights), _BLOCK):
        count, base = min(_BLOCK, len(heights) - first), np.uint64(first)
        for i in range(count):
            work[_HEIGHT, i] = heights[first + i]
        for row in range(len(north)):
            for index in range(len(east)):
                x, y, cells = east[index], north[row], model[row, index]
                distance = np.sqrt(x * x + y * y)
                to_x, to_y = (-x / distance, -y / distance) if distance > 0 else (sine, cosine)
                along, aside = to_x * sine + to_y * cosine, to_x * cosine - to_y * sine
                lead = k * (x * sine + y * cosine) - begin
                column = to_x, to_y, along, aside, lead
                place = np.sqrt(distance) * node_scale
                node = min(int(place), len(legs) - 2)
                share = (place * place - node * node) / (2 * node + 1)
                for leg in range(2):
                    soonest = end - lead + 1
                    for i in range(count):
                        level = base + np.uint64(i)
                        soonest = min(
                            soonest, legs[node, leg, _TIME, level] + incident[0, 0, level]
                        )
                    if lead + soonest >= end:
                        break
                    for field in range(_DELAY):
                        for i in range(count):
                            near = legs[node, leg, field, base + np.uint64(i)]
                            far = legs[node + 1, leg, field, base + np.uint64(i)]
                            work[field, i] = near + share * (far - near)
                    for wave in range(3):
                        for field in range(4):
                            for i in range(count):
                                work[_DELAY + field, i] = incident[wave, field, base + np.uint64(i)]
                        _arrivals(work, count, leg == 1, ray, column, clock)
                        span = above + first, count
                        _exchange(transpose, leg == 1, work, cells, spikes, span, column)
