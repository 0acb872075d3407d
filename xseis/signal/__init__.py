"""Signal processing on plain arrays, with time along the last axis."""

from . import coherency, deconvolution
from ._bands import Band, Spectra, advance, mirror_evidence, smooth_spectrum
from ._correlate import CrossSpectra
from ._counts import from_steim, less_level
from ._filters import bandpass, butterworth, whiten
from ._gaps import constant_fills, recorded_samples
from ._normalise import clip, has_transient, one_bit, running_mean, unit_energy
from ._phase import Phases, amplitude_autocorrelation, analytic, phase_correlation, phases
from ._resample import resample
from ._screen import find_flats, find_ramps, has_spike, is_clipped
from ._stacks import (
    bin_width,
    binned_stacks,
    linear_stack,
    mirrored_analytic,
    phase_weighted_stack,
    robust_stack,
    stacker,
    unit_peak,
)
from ._tapers import fill_gaps, remove_trend, rise, runs, slice_if_possible, taper_ends

__all__ = [
    "Band",
    "CrossSpectra",
    "Phases",
    "Spectra",
    "advance",
    "amplitude_autocorrelation",
    "analytic",
    "bandpass",
    "bin_width",
    "binned_stacks",
    "butterworth",
    "clip",
    "coherency",
    "constant_fills",
    "deconvolution",
    "fill_gaps",
    "find_flats",
    "find_ramps",
    "from_steim",
    "has_spike",
    "has_transient",
    "is_clipped",
    "less_level",
    "linear_stack",
    "mirror_evidence",
    "mirrored_analytic",
    "one_bit",
    "phase_correlation",
    "phase_weighted_stack",
    "phases",
    "recorded_samples",
    "remove_trend",
    "resample",
    "rise",
    "robust_stack",
    "running_mean",
    "runs",
    "slice_if_possible",
    "smooth_spectrum",
    "stacker",
    "taper_ends",
    "unit_energy",
    "unit_peak",
    "whiten",
]
