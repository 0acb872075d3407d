"""Receiver functions, their stacks, and scattering tomography."""

from ._ccp import ccp_stack
from ._deconvolve import receiver_functions
from ._hk import hk_stack
from ._invert import invert_scattering
from ._moveout import moveout
from ._perturbations import perturbations
from ._predict import predict_scattering
from ._prepare import mute, resample, taper
from ._recovery import recover_scattering, wiener_filter
from ._traces import USUAL_GAUSS, component_index, gauss_of, values_at

__all__ = [
    "USUAL_GAUSS",
    "ccp_stack",
    "component_index",
    "gauss_of",
    "hk_stack",
    "invert_scattering",
    "moveout",
    "mute",
    "perturbations",
    "predict_scattering",
    "receiver_functions",
    "recover_scattering",
    "resample",
    "taper",
    "values_at",
    "wiener_filter",
]
