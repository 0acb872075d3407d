import numpy as np
import pytest
import xarray as xr

import xseis
from xseis.core import ReflectorStatus


@pytest.fixture(scope="module")
def white():
    noise = np.random.default_rng(0).normal(size=(24, 10, 1, 18000))
    starts = np.datetime64("2020-01-01", "ns") + np.arange(24) * np.timedelta64(1, "h")
    axes = {
        "window": starts,
        "station": list("ABCDEFGHIJ"),
        "component": ["Z"],
        "time": np.arange(18000) / 5,
    }
    return xr.Dataset({"waveform": (tuple(axes), noise)}, axes).seis.autocorrelate(30, every="1h")


@pytest.mark.parametrize("band", [(0.2, 0.4), (0.1, 0.5)])
def test_white_noise_has_no_moho_in_a_narrow_band(white, band):
    status = white.seis.bandpass(*band).seis.pick_reflector(12.5).status
    assert (status != ReflectorStatus.OK).all()
    assert (status == ReflectorStatus.FILTER_RIPPLE).mean() > 0.5


def test_components_must_say_which_is_vertical_and_water_is_above_the_station():
    lag = np.arange(200) / 10
    trace = xr.Dataset(
        {"correlation": (("station", "component", "lag"), [[-np.exp(-((lag - 10) ** 2))]])},
        {"station": ["A"], "component": ["Z"], "lag": lag},
    )
    sea = xseis.layers([2, 40], [1.5, 6, 8], [0, 3.5, 4.5])
    assert trace.seis.to_depth(sea).correlation.idxmin("depth").item() == pytest.approx(30, abs=0.3)
    with pytest.raises(xseis.ProductError, match="vertical"):
        trace.assign_coords(component=["BHZ"]).seis.to_depth(sea)
