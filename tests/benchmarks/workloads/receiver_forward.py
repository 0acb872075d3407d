"""P receiver functions of random ten-layer crusts, one call a model, as a sampler makes them.

The peer gives the spectra of both components at real frequencies, so its late multiples wrap round.
"""

import numpy as np

from . import Peer, Workload

MODELS, LAYERS, SLOWNESS, GAUSS, STEP = 200, 10, 0.06, 2.5, 0.1
TIME = -5 + STEP * np.arange(512)


def prepare(folder):
    rng = np.random.default_rng(0)
    vs = np.sort(rng.uniform(2.5, 4.6, (MODELS, LAYERS)))
    thickness, vp = rng.uniform(1, 8, vs.shape), 1.75 * vs
    thickness[:, -1] = 0
    np.save(folder / "stacks.npy", np.stack([thickness, vp, vs, 0.77 + 0.32 * vp], axis=1))


def ours(folder):
    from xseis.layered import receiver_function

    stacks = np.load(folder / "stacks.npy")

    def job():
        return {"trace": np.array([receiver_function(s, SLOWNESS, GAUSS, TIME) for s in stacks])}

    return job


def with_seispy(folder):
    from seispy.seisfwd import fwd_seis

    stacks, size = np.load(folder / "stacks.npy"), 2 * len(TIME)
    omega = 2 * np.pi * np.fft.rfftfreq(size, STEP)
    pulse = np.exp(1j * omega * TIME[0] - (omega / 2 / GAUSS) ** 2) * np.sqrt(np.pi) / GAUSS / STEP

    def trace(thickness, vp, vs, density):
        radial, down = fwd_seis(SLOWNESS, STEP, size, 1, vp, vs, density, thickness)
        ratio = -np.conj(radial[1 : len(omega)] / down[1 : len(omega)])
        at_rest = np.tan(2 * np.arcsin(vs[-1] * SLOWNESS))  # it leaves out zero frequency
        return np.fft.irfft(np.r_[at_rest, ratio] * pulse)[: len(TIME)]

    return lambda: {"trace": np.array([trace(*stack) for stack in stacks])}


def compare(folder, ours, theirs):
    difference = np.abs(ours["trace"] - theirs["trace"]).max()
    return difference < 1e-3, f"within {difference:.0e}"


WORKLOAD = Workload(
    f"Receiver functions of {MODELS} ten-layer models at {len(TIME)} samples",
    20,
    prepare,
    ours,
    compare,
    (Peer("seispy", ("python-seispy==1.3.11",), with_seispy),),
)
