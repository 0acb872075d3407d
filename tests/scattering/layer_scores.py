"""Where an image puts a layer that ends: its depth, and its northern end."""

import numpy as np


def depth_and_end(test, name, sign):
    """Errors in cells, for the true layer of that sign, in the middle third of x."""
    third = test.sizes["x"] // 3
    middle = test.isel(x=slice(third, -third))
    true, found = (sign * middle[each] for each in (f"true_{name}", name))
    inside = (true > 0).any("x")
    depths, rows = np.flatnonzero(inside.any("y")), np.flatnonzero(inside.any("depth"))

    # The run of cells, as thick as the layer, that holds most of its sign anywhere in depth.
    seen = found.where(middle.resolved)
    profile = seen.isel(y=rows).mean(["y", "x"]).fillna(0).values
    top = np.convolve(profile, np.ones(len(depths)), "valid").argmax()

    # The step down to zero that best fits the layer's strength from south to north.
    strength = seen.isel(depth=slice(top, top + len(depths))).mean(["depth", "x"]).values
    known = np.isfinite(strength)
    fit = np.nancumsum(strength) / np.sqrt(np.maximum(np.cumsum(known), 1))
    return int(top - depths[0]), int(fit.argmax() - rows[-1])
