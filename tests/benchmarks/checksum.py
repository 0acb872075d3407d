"""CPU time of the checksum that each verb takes, on a DANA-size stack of correlations."""

import time

import numpy as np
import xarray as xr

from xseis.core.provenance._checksum import summaries

values = np.random.default_rng(0).standard_normal((1891, 9, 5001), np.float32)
values[::10] = np.nan
stack = xr.Dataset({"correlation": (("pair", "component", "lag"), values)})
began = time.process_time()
summaries(stack)
seconds = time.process_time() - began
print(f"{values.nbytes / 1e6:.0f} MB in {seconds:.2f} s: {seconds * 1e9 / values.nbytes:.2f} s/GB")
