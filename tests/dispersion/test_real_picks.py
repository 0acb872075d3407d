"""Automatic picks, with no reference, against those that the data's authors published."""

import numpy as np
import pytest

import xseis

AFTAN = "TEST1/ctest/COR_TA.M14A_TA.M17A.SAC"
MDJ_STACK = "Results/CC_AFTAN/HL.MDJ/HL.MDJ_JL.FST/HL.MDJ_JL.FST_ls.SAC"
MDJ_PICKS = "Results/FINAL/LINEAR/HL.MDJ/HL.MDJ_JL.FST.dat"


@pytest.mark.parametrize(
    ("name", "stack", "picks", "layout"),
    [
        ("aftan", AFTAN, f"{AFTAN}_1_DISP.1", {"usecols": (2, 3, 4)}),
        ("aftan", AFTAN, f"{AFTAN}_2_DISP.1", {"usecols": (2, 3, 4)}),
        ("mdj-fst", MDJ_STACK, MDJ_PICKS, {"usecols": (0, 1, 2), "skiprows": 3}),
    ],
    ids=["aftan", "aftan phase-matched", "mdj-fst"],
)
def test_one_stack(real_data, name, stack, picks, layout):
    periods, group, phase = np.loadtxt(real_data(name) / picks, **layout).T
    correlations = xseis.read_correlations(real_data(name) / stack, component="ZZ")
    ours = correlations.seis.ftan(periods).seis.pick_dispersion().squeeze()
    phase, group = abs(ours.phase_velocity / phase - 1), abs(ours.group_velocity / group - 1)
    print(f"phase {phase.median():.2%}, group {group.median():.2%}, of {int(phase.count())} picks")
    assert phase.notnull().mean() > 0.8
    assert phase.median() <= 0.005
    assert group.median() <= 0.02


@pytest.fixture(scope="module")
def feidong(real_data):
    correlations = xseis.read_correlations(real_data("feidong") / "FeidongCFs", component="ZZ")
    return correlations.seis.ftan(np.arange(10, 41) / 10).seis.pick_dispersion()


def against_the_authors(real_data, ours, name, tolerance):
    """From 1 to 4 s and beyond two wavelengths: the shares measured and close, and the median."""
    theirs = xseis.read_dispersion(real_data("feidong") / "Feidong_disp/disp", wave="rayleigh")
    theirs = theirs[name].sel(period=slice(1, 4))
    theirs = theirs.where(theirs.distance > 2 * theirs * theirs.period)
    difference = abs(ours[name].sel(pair=theirs.pair.values) / theirs.values - 1)
    measured = difference.count() / theirs.count()
    close, median = (difference < tolerance).sum() / difference.count(), difference.median()
    print(f"{measured:.1%} of {int(theirs.count())}, {close:.1%} close, median {median:.2%}")
    return measured, close, median


@pytest.mark.slow
def test_feidong(real_data, feidong):
    measured, close, median = against_the_authors(real_data, feidong, "phase_velocity", 0.03)
    assert measured >= 0.80
    assert close >= 0.95
    assert median <= 0.01


@pytest.mark.slow
def test_feidong_group_velocities(real_data, feidong):
    measured, close, _ = against_the_authors(real_data, feidong, "group_velocity", 0.1)
    assert measured >= 0.70
    assert close >= 0.90
    assert not (feidong.group_velocity > feidong.phase_velocity).any()
