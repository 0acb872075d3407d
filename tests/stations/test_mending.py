"""`correct_stations` gives back the sound correlations, and `ftan` keeps out what is not mended."""

import functools

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import xseis
from xseis.core import CorrelationStatus, DispersionStatus
from xseis.testing import assert_valid

from .arrays import found, late, moved, rewired, simulate

pytestmark = pytest.mark.filterwarnings("error::xseis.XseisWarning", "error::RuntimeWarning")
array = functools.cache(simulate)
DAYS = np.arange(8)


def touching(data, *names):
    return np.isin(data.source, names) | np.isin(data.receiver, names)


def misfit(mended, sound):
    """The worst pair's relative rms, away from the ends of the lags."""
    mended, sound = (each.correlation.sel(lag=slice(-40, 40)) for each in (mended, sound))
    dims = ["component", "lag"]
    return float((np.hypot(0, (mended - sound).std(dims)) / sound.std(dims)).max(skipna=False))


def spoilt():
    data = rewired(array(12, nine=True), "S01", up=-1, north=-70)
    return late(rewired(data, "S04", north=90, east=0), "S07", -1.3)


@pytest.mark.parametrize("is_rotated", [False, True])
def test_mended_correlations_are_the_sound_ones_and_pass_the_screen(is_rotated):
    sound, data = array(12, nine=True), spoilt()
    if is_rotated:
        sound, data = sound.seis.rotate(), data.seis.rotate()
    with pytest.warns(xseis.XseisWarning, match=r"S01 \(reversed, rotated\), S04 \(swapped\), S07"):
        mended = data.seis.correct_stations()
    assert misfit(mended, sound) < 0.08
    others = ~touching(data, "S01", "S04", "S07")
    np.testing.assert_array_equal(mended.correlation[others], data.correlation[others])
    assert_valid(mended)
    assert not mended.seis.rotate().seis.ftan([3]).suspect.any()


def test_drifts_and_jumps_are_taken_out_of_any_selection_of_the_windows(tmp_path):
    sound = array(8, days=8)
    data = late(late(sound, "S01", 0.5 + 0.2 * DAYS), "S02", 2.0 * (DAYS > 2))
    checks = xseis.load(data.seis.check_stations().seis.save(tmp_path / "checks.nc"))
    for windows in (slice(None), [7, 1], 2):
        with pytest.warns(xseis.XseisWarning, match="clock_drift"):
            mended = data.isel(window=windows).seis.correct_stations(checks)
        assert misfit(mended, sound.isel(window=windows)) < 0.12
    with pytest.raises(xseis.ProductError, match="Correct the sub-stacks"):
        data.seis.stack().seis.correct_stations(checks)


def test_sound_data_pass_unchanged_and_in_silence():
    xr.testing.assert_equal(
        array(12).seis.correct_stations().correlation.variable, array(12).correlation.variable
    )


def test_a_finding_can_be_overruled_and_checks_may_cover_other_stations():
    data = late(rewired(array(12), "S01", up=-1), "S02", 1.0)
    checks = data.seis.check_stations()
    checks.status.loc["S02"] = 0
    with pytest.warns(xseis.XseisWarning, match=r"Corrected: S01 \(reversed\)\."):
        mended = data.seis.correct_stations(checks.isel(station=slice(4)))
    assert found(mended.seis.check_stations()) == {"S02": "clock_offset"}


def test_horizontals_that_cannot_be_turned_are_flagged_and_verticals_kept():
    data = spoilt().seis.rotate()
    with pytest.warns(xseis.XseisWarning):
        mended = data.sel(component=["ZZ", "TT"]).seis.correct_stations(data.seis.check_stations())
    lost = mended.status == CorrelationStatus.SUSPECT_STATION
    assert (lost == mended.correlation.isnull().all("lag")).all()
    assert not lost.sel(component="ZZ").any()
    np.testing.assert_array_equal(lost.sel(component="TT"), touching(data, "S01", "S04"))


def test_what_is_not_mended_keeps_its_reason_down_to_the_picks():
    with pytest.warns(xseis.XseisWarning, match=r"Flagged.*S03 \(misplaced\)"):
        flagged = moved(array(12), "S03", -30).seis.correct_stations()
    curves = flagged.seis.ftan([3, 4]).seis.pick_dispersion()
    suspect = (curves.status == DispersionStatus.SUSPECT_STATION).all(["wave", "period"])
    np.testing.assert_array_equal(suspect, touching(flagged, "S03"))


def test_ftan_names_suspect_stations_and_keeps_them_out():
    data = late(rewired(array(12), "S01", up=-1), "S02", 1.0)
    with pytest.warns(xseis.XseisWarning, match=r"S01 \(reversed\), S02 \(clock_offset\)"):
        grid = data.seis.ftan([3, 4])
    curves, out = grid.seis.pick_dispersion(), touching(data, "S01", "S02")
    assert grid.energy[out].isnull().all()
    assert curves.phase_velocity[out].isnull().all()
    for status in (curves.status, curves.group_status):
        assert (status[out] == DispersionStatus.SUSPECT_STATION).all()
    assert curves.phase_velocity[~out].count() > 50
    assert data.seis.ftan([3, 4], screen=False).energy.notnull().all()


def test_ftan_minds_only_the_components_that_it_uses():
    data = rewired(array(12, nine=True), "S04", north=70).seis.rotate()
    assert not data.seis.ftan([3], components="ZZ").suspect.any()
    with pytest.warns(xseis.XseisWarning, match="S04"):
        data.seis.ftan([3])


def test_the_figures_show_each_finding_and_its_error():
    checks = spoilt().seis.check_stations()
    words = " ".join(text.get_text() for text in checks.seis.plot().texts)
    assert all(each in words for each in ("S01", "reversed", "swapped", "clock -1.3"))
    points, _, (bars,) = checks.seis.plot(variable="clock_offset").containers[-1]
    assert points.get_xdata().tolist() == [7]
    assert np.ptp(bars.get_segments()[0][:, 1]) == pytest.approx(2 * checks.clock_offset_error[7])
    drifting = late(array(8, days=8), "S01", 0.2 * DAYS).seis.check_stations()
    legend = drifting.seis.plot(variable="clock_shift").get_legend()
    assert [text.get_text() for text in legend.texts] == ["S01"]
    plt.close("all")
