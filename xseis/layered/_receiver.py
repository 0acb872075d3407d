"""P receiver functions of flat, elastic, isotropic layers, and their derivatives."""

import cmath
import math

import numpy as np

from xseis.core import Array, DataError, check, check_memory, kernel, warn

from ._dispersion import BURIED_FLUID
from ._receiver_kernels import ratio_slopes, ratios

# In units of gauss or its inverse: the pulse's reach, the highest frequency at which it exceeds
# 1e-9, and the shortest period of the transform.
_REACH, _HIGHEST, _SHORTEST = 5.0, 9.1, 100.0
# Complex frequencies weaken what wraps round by this many e-foldings.
_DAMPING = 9.0
# Shares of the peak that are left at the end of a period: of a trace that grows, of one that is
# short enough with damping, and of one that is so without.
_GROWING, _QUIET, _SILENT = 2.0, 2e-3, 1e-4
_MOST_DOUBLINGS = 7
_MOST_WRAPPED = 0.01


def receiver_function(stack: Array, slowness: Array | float, gauss: float, time: Array) -> Array:
    """Radial over upward motion ([model,] time), filtered so that 1 becomes exp(-gauss² time²).

    `stack` is (4, [model,] layer): thickness, vp, vs and density, the half-space last. Layers on
    top with vs = 0 are water, and the sensor lies under them. `slowness` is in s/km, one value or
    one a model. `time` is evenly spaced, in s after P. A model in whose half-space no P wave can
    rise, or with a missing value, gives NaN.
    """
    stacks, slownesses, start, step = _checked(stack, slowness, gauss, time)
    traces = np.empty((len(stacks), len(time)))
    for model, p, trace in zip(stacks, slownesses, traces, strict=True):
        _fill(model, p, float(gauss), start, step, trace)
    return traces if np.ndim(stack) == 3 else traces[0]


def receiver_function_derivatives(
    stack: Array, slowness: Array | float, gauss: float, time: Array
) -> Array:
    """Derivatives (4, [model,] time, layer) of `receiver_function` by each value of the stack.

    They are zero for the Vs of water, and for the thickness and Vp of the half-space.
    """
    stacks, slownesses, start, step = _checked(stack, slowness, gauss, time)
    gauss, layers, trace = float(gauss), stacks.shape[2], np.empty(len(time))
    slopes = np.full((4, len(stacks), layers, len(time)), np.nan)
    every, lead = _sampling(gauss, start, step)
    kept = lead + every * np.arange(len(time))
    for index, (model, p) in enumerate(zip(stacks, slownesses, strict=True)):
        size, damping = _fill(model, p, gauss, start, step, trace)
        if size == 0:
            continue
        if size * layers > 1e6:
            check_memory(48.0 * size * layers, f"Derivatives by {layers:,} layers", "Use fewer.")
        period = size * step / every
        pulse = _pulse(gauss, start - lead * step / every, period, damping)
        spectra = np.zeros((4, layers, len(pulse)), dtype=complex)
        ratio_slopes(model, p, 2 * np.pi / period, damping / period, spectra)
        spectra *= size * pulse
        gain = np.exp(damping / size * kept)
        for row, spectrum in enumerate(spectra):
            damped = np.fft.irfft(spectrum, size)[:, lead : kept[-1] + 1 : every]
            np.multiply(damped, gain, out=slopes[row, index])
    return (slopes if np.ndim(stack) == 3 else slopes[:, 0]).swapaxes(-1, -2)


def _fill(
    stack: Array, slowness: float, gauss: float, start: float, step: float, trace: Array
) -> tuple[int, float]:
    wrapped, size, damping = fill_receiver_function(stack, slowness, gauss, start, step, trace)
    if wrapped > _MOST_WRAPPED:
        warn(
            "A model's vertical motion all but vanishes at one frequency, so its receiver function "
            "rings too long to compute well. Weaken its fast lid, or lower gauss."
        )
    return size, damping


@kernel
def fill_receiver_function(
    stack: Array, slowness: float, gauss: float, start: float, step: float, trace: Array
) -> tuple[float, int, float]:
    """`receiver_function` of one stack (4, layer) for compiled callers, who must give a valid one.

    Fills `trace`, whose times are `start` + k `step`. Returns the share of its peak that may have
    wrapped round, the size of the transform (0 for a trace of NaN), and its damping in e-foldings.
    """
    if not (abs(slowness) * stack[1, -1] < 1 and _is_whole(stack)):
        trace[:] = np.nan
        return 0.0, 0, 0.0
    every, lead = _sampling(gauss, start, step)
    step /= every
    origin, size = start - lead * step, 2
    span = max((lead + every * len(trace)) * step, _REACH / gauss - origin)
    while size * step < max(1.5 * span, _SHORTEST / gauss):
        size *= 2
    dry, damping = stack[2, 0] > 0 or stack[0, 0] == 0, _DAMPING
    longest = size << _MOST_DOUBLINGS
    while True:
        period = size * step
        spectrum = _pulse(gauss, origin, period, damping)
        ratios(stack, slowness, 2 * np.pi / period, damping / period, spectrum)
        whole = _synthesise(spectrum, size, damping)
        first = size * 7 // 8 if damping else size // 2
        left = _peak(whole[first : first + size // 8]) / _peak(whole[: int(span / step)])
        # Where Z is not of minimum phase, R/Z begins before P. Damping magnifies that part as it
        # wraps round, so only real frequencies will do. At sea they cannot: Z has zeros there.
        if dry and damping and left > _GROWING:
            damping = 0.0
        elif size == longest or not left > (
            _GROWING if not dry else _QUIET if damping else _SILENT
        ):
            break
        size = min(2 * size, longest)
    for i in range(len(trace)):
        trace[i] = whole[lead + every * i]
    return left * math.exp(-damping), size, damping


@kernel
def _peak(series: Array) -> float:
    peak = 0.0
    for value in series:
        peak = max(peak, abs(value))
    return peak


@kernel
def _is_whole(stack: Array) -> bool:
    total = stack[1, -1] + stack[2, -1] + stack[3, -1]
    for j in range(stack.shape[1] - 1):
        total += stack[0, j] + stack[1, j] + stack[2, j] + stack[3, j]
    return math.isfinite(total) and stack[2, -1] > 0


@kernel
def _sampling(gauss: float, start: float, step: float) -> tuple[int, int]:
    """The transform's samples to a step, and how many of them precede `start` to hold the pulse."""
    every = int(step * gauss * _HIGHEST / np.pi) + 1
    return every, math.ceil(max(start + _REACH / gauss, 0.0) * every / step)


@kernel
def _pulse(gauss: float, origin: float, period: float, damping: float) -> Array:
    """The Fourier coefficients of the damped pulse, in a period that begins at `origin`."""
    spacing, width = 2 * np.pi / period, 0.25 / gauss**2
    omega = complex(0, -damping / period)
    pulse = np.empty(math.ceil(_HIGHEST * gauss / spacing), dtype=np.complex128)
    value = cmath.exp(omega * (1j * origin - width * omega)) * (math.sqrt(np.pi) / gauss / period)
    turn = cmath.exp(spacing * (1j * origin - width * (2 * omega + spacing)))
    narrowing = math.exp(-2 * width * spacing**2)
    for k in range(len(pulse)):
        pulse[k] = value
        value *= turn
        turn *= narrowing
    return pulse


@kernel
def _synthesise(spectrum: Array, size: int, damping: float) -> Array:
    """The real series of these coefficients, undamped. Compiled code cannot call NumPy's FFT."""
    half = size // 2
    turns, packed = np.empty(half, dtype=np.complex128), np.empty(half, dtype=np.complex128)
    turn, value, at = cmath.exp(2j * np.pi / size), 1 + 0j, 0
    for k in range(half):  # even samples as the real part, odd as the imaginary, in reversed bits
        low = spectrum[k] if k < len(spectrum) else 0j
        high = spectrum[half - k].conjugate() if half - k < len(spectrum) else 0j
        packed[at], turns[k] = low + high + 1j * value * (low - high), value
        value *= turn
        bit = half >> 1
        while at & bit:
            at, bit = at ^ bit, bit >> 1
        at |= bit
    width = 1
    while width < half:
        stride = half // width
        for first in range(0, half, 2 * width):
            for k in range(width):
                low, high = packed[first + k], packed[first + k + width] * turns[k * stride]
                packed[first + k], packed[first + k + width] = low + high, low - high
        width *= 2
    series, gain, growth = np.empty(size), 1.0, math.exp(damping / size)
    for k in range(half):
        series[2 * k], series[2 * k + 1] = gain * packed[k].real, gain * growth * packed[k].imag
        gain *= growth * growth
    return series


def _checked(
    stack: Array, slowness: Array | float, gauss: float, time: Array
) -> tuple[Array, Array, float, float]:
    """Stacks (model, 4, layer), a slowness for each, and the first time and the step."""
    stack, time = np.asarray(stack, dtype=float), np.asarray(time, dtype=float)
    check.positive("gauss", gauss)
    if stack.ndim not in (2, 3) or len(stack) != 4 or stack.shape[-1] == 0:
        raise DataError(f"A stack is (4, layer) or (4, model, layer), not {stack.shape}.")
    stacks = np.array(stack.reshape(4, -1, stack.shape[-1]).swapaxes(0, 1), order="C")
    if fault := _fault(stacks):
        raise DataError(_FAULTS[fault])
    if np.size(slowness) not in (1, len(stacks)):
        raise DataError(f"Give one slowness, or one for each of the {len(stacks)} models.")
    if time.ndim != 1 or time.size == 0:
        raise DataError("`time` must be a 1-D axis with at least one sample.")
    step = (time[-1] - time[0]) / (len(time) - 1) if len(time) > 1 else 0.25 / gauss
    if not np.abs(time - time[0] - step * np.arange(len(time))).max() < 1e-2 * step:
        raise DataError("`time` must rise in even steps. Compute on such an axis, and interpolate.")
    return stacks, np.full(len(stacks), np.ravel(slowness), dtype=float), time[0], step


_FAULTS = (
    "",
    "A layer needs thickness ≥ 0, vp > vs ≥ 0 and density > 0. Check the order of the rows.",
    BURIED_FLUID,
)


@kernel
def _fault(stacks: Array) -> int:
    """Which of `_FAULTS` the stacks have. NumPy would take longer to look than to solve."""
    last = stacks.shape[2] - 1
    for index in range(len(stacks)):
        stack = stacks[index]
        for j in range(last + 1):
            vs = stack[2, j]
            if (j < last and stack[0, j] < 0) or vs < 0 or stack[1, j] <= vs or stack[3, j] <= 0:
                return 1
            if vs == 0 and (j == last or (j > 0 and stack[2, j - 1] > 0)):
                return 2
    return 0
