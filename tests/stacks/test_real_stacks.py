"""Stacks of other people's recordings."""

import numpy as np
import obspy
import pytest

import xseis

pytestmark = pytest.mark.slow

RANGE = (2, 4)


@pytest.fixture(scope="module")
def swiss(real_data):
    return (
        xseis.open_waveforms(real_data("swiss-sulz-vdl") / "preprocessed_data")
        .seis.bandpass(0.05, 0.2)
        .seis.one_bit()
        .seis.whiten(0.05, 0.2)
        .seis.correlate(300, every="4h")
        .seis.rotate()
        .squeeze()
    )


@pytest.fixture(scope="module")
def china(real_data):
    folder = real_data("mdj-fst")
    return (
        xseis.open_waveforms(folder / "DATA_1Hz", folder / "RESPfiles")
        .seis.bandpass(0.02, 0.3)
        .seis.one_bit()
        .seis.whiten(0.02, 0.3)
        .seis.correlate(400, every="1d")
        .seis.bandpass(1 / 30, 1 / 5)
        .squeeze()
    )


def test_the_components_that_carry_waves_stand_above_the_cross_talk(swiss):
    quality = swiss.seis.stack_quality(velocity_range=RANGE).mean("window")
    waves = quality.sel(component=["ZZ", "ZR", "RZ", "RR", "TT"])
    cross_talk = quality.drop_sel(component=waves.component)
    assert waves.snr.min() > 10 > 5 > cross_talk.snr.max()
    assert waves.coherence.min() > cross_talk.coherence.max()


@pytest.mark.parametrize(("name", "arrival"), [("swiss", 55), ("china", 105)])
def test_the_default_range_finds_the_waves_and_stacking_clears_them(request, name, arrival):
    data = request.getfixturevalue(name)
    growth = data.seis.convergence()
    assert 2 * growth.min_velocity.item() == pytest.approx(data.distance.item() / arrival, rel=0.1)
    growth = growth.sel(component="ZZ") if name == "swiss" else growth
    assert (growth.similarity.diff("duration") > 0).all()
    slope = np.polyfit(np.log(growth.duration), np.log(growth.snr), 1)[0]
    assert 0.3 < slope < 0.6


def test_phase_weighting_resembles_the_authors_stack_of_six_times_the_data(china, real_data):
    (theirs,) = obspy.read(next(real_data("mdj-fst").rglob("*_ls.SAC")))
    theirs.filter("bandpass", freqmin=1 / 30, freqmax=1 / 5, zerophase=True)
    longer = theirs.data[np.abs(theirs.times() + theirs.stats.sac.b) <= 400]
    linear, weighted = (china.seis.stack(method) for method in ("linear", "phase_weighted"))
    likeness = [np.corrcoef(longer, each.correlation)[0, 1] for each in (linear, weighted)]
    assert likeness[1] > likeness[0] > 0.6


def test_a_robust_stack_survives_a_ruined_day(china):
    ruined = china.copy(deep=True)
    ruined.correlation[4] += 30 * china.correlation.std() * np.cos(china.lag / 2)
    clean, linear, robust = (
        data.seis.stack(method).seis.stack_quality(velocity_range=RANGE).snr
        for data, method in [(china, "linear"), (ruined, "linear"), (ruined, "robust")]
    )
    assert linear < 0.3 * clean
    assert robust > 0.9 * clean
