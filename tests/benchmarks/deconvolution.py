"""Time iterative deconvolution: 100 s at 20 Hz, 200 spikes, one thread.

Run `python tests/benchmarks/deconvolution.py`. If `rf` is installed, it is timed too.
"""

import os
import time

import numpy as np
import xarray as xr

os.environ |= {"XSEIS_NUM_THREADS": "1", "XSEIS_PROGRESS": "0"}
RATE, SPIKES = 20.0, 200
TIME = np.arange(2000) / RATE - 10


def simulated(count):
    """Z and R of noisy records, which use every spike that they are allowed."""
    rng = np.random.default_rng(0)
    up = rng.normal(size=(count, TIME.size)) * np.exp(-np.abs(TIME) / 3) * (TIME >= 0)
    radial = 0.4 * up + 0.15 * np.roll(up, 85, axis=1) + 0.1 * np.roll(up, 290, axis=1)
    traces = np.stack([up, radial], axis=1) + 0.02 * rng.normal(size=(count, 2, TIME.size))
    return xr.Dataset(
        {"waveform": (("record", "component", "time"), traces)},
        {"component": ["Z", "R"], "time": TIME},
    )


def milliseconds(call):
    """The least CPU time of five calls."""
    times = []
    for _ in range(5):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return 1e3 * min(times)


def ours(records):
    return lambda: records.seis.receiver_functions(max_spikes=SPIKES, min_improvement=0)


if __name__ == "__main__":
    each = milliseconds(ours(simulated(1000))) / 1000
    print(f"xseis, 1,000 records in a call: {each:.2f} ms a record")
    print(f"xseis, one record in a call: {milliseconds(ours(simulated(1))):.1f} ms")
    try:
        from rf.deconvolve import deconv_iterative
    except ImportError:
        raise SystemExit(0) from None
    up, radial = simulated(1).waveform.values[0]
    # rf's width is the Gaussian's standard deviation in Hz.
    options = {"tshift": 10, "gauss": 2.5 / np.pi / np.sqrt(2), "itmax": SPIKES, "minderr": 0}
    peer = milliseconds(lambda: deconv_iterative([radial], up, RATE, normalize=None, **options))
    print(f"rf: {peer:.1f} ms, {peer / each:.0f} times as long")
