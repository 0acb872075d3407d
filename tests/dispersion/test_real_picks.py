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


def test_feidong(real_data):
    folder = real_data("feidong")
    theirs = xseis.read_dispersion(folder / "Feidong_disp/disp/CDisp*", wave="rayleigh")
    theirs = theirs.phase_velocity.sel(period=slice(1, 4))
    theirs = theirs.where(theirs.distance > 2 * theirs * theirs.period)
    correlations = xseis.read_correlations(folder / "FeidongCFs", component="ZZ")
    ours = correlations.seis.ftan(theirs.period).seis.pick_dispersion().phase_velocity
    difference = abs(ours.sel(pair=theirs.pair.values) / theirs.values - 1)
    measured, close = (
        difference.count() / theirs.count(),
        (difference < 0.03).sum() / difference.count(),
    )
    print(f"{measured:.1%} measured, {close:.1%} within 3%, median {difference.median():.2%}")
    assert measured >= 0.70
    assert close >= 0.93
    assert difference.median() <= 0.01
