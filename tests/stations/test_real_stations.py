"""Station checks on other people's correlations."""

import numpy as np
import pytest

import xseis
from xseis.core import DispersionStatus

from .arrays import found, late, rewired

pytestmark = pytest.mark.slow
LAND = ["HAH", "HOS", "KEF"]


@pytest.fixture(scope="module")
def feidong(real_data):
    real_data("feidong")
    return xseis.datasets.load("feidong")


def test_the_sea_floor_clocks_of_reykjanes_drift(real_data):
    real_data("reykjanes-clocks")
    stacks = xseis.datasets.load("reykjanes-clocks")
    checks = stacks.seis.check_stations(trusted=LAND)
    assert set(found(checks)) == {"O01", "O02", "O03"}
    # In ms a day, from each pair's traces in 0.15 to 0.3 Hz.
    low, high = np.transpose([(2.1, 2.3), (2.5, 2.9), (1.0, 1.3)])
    drift = 1000 * checks.clock_drift.drop_sel(station=LAND)
    assert ((drift > low - 0.5) & (drift < high + 0.5)).all()
    with pytest.warns(xseis.XseisWarning, match="Corrected"):
        mended = stacks.seis.correct_stations(checks)
    assert found(mended.seis.check_stations(trusted=LAND)) == {}


def test_feidong_as_published_has_no_faults(feidong):
    assert found(feidong.seis.check_stations()) == {}


def test_doubtful_clocks_at_feidong_are_named_but_not_mended(feidong):
    checks = late(late(feidong, "FD08", 1.8), "FD35", 0.7).seis.check_stations()
    assert found(checks) == dict.fromkeys(["FD08", "FD35"], "clock_offset")
    own = checks.sel(station=["FD08", "FD35"])
    assert (abs(own.clock_offset - [1.8, 0.7]) < 2 * own.clock_offset_error).all()
    assert not own.correctable.any()


def test_a_trusted_station_with_one_odd_pair_does_not_turn_the_array_over(feidong):
    checks = rewired(feidong, "FD09", up=-1).seis.check_stations(trusted="FD09")
    assert "reversed" not in found(checks).values()


def test_a_reversed_station_at_feidong_gives_no_picks(feidong):
    with pytest.warns(xseis.XseisWarning, match=r"FD50 \(reversed"):
        grid = rewired(feidong, "FD50", up=-1).seis.ftan([2, 3])
    own = (grid.source == "FD50") | (grid.receiver == "FD50")
    assert (grid.seis.pick_dispersion().status[own] == DispersionStatus.SUSPECT_STATION).all()


def test_faults_planted_among_full_waveforms_are_found(mirrored):
    data = xseis.load(mirrored("full-wave") / "correlations.nc")
    data = late(late(rewired(data, "XX.S05", up=-1), "XX.S20", 0.3), "XX.S33", -2.0)
    checks = data.seis.check_stations()
    clocks = dict.fromkeys(["XX.S20", "XX.S33"], "clock_offset")
    assert found(checks) == {"XX.S05": "reversed", **clocks}
    np.testing.assert_allclose(checks.clock_offset[[20, 33]], [0.3, -2], atol=0.1)
    assert abs(checks.rotation).max() < 5
