"""The sheet of doubtful curves, and a person's edits."""

import json

import analytic
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import surveys
import xarray as xr
from analytic import CRUST, true_velocities
from hypothesis import given, settings
from hypothesis import strategies as st

import xseis
from xseis.core import DispersionStatus as Status

PERIODS = np.array([2.0, 2.5, 3.0, 4.0])
EDITS = [
    {"action": "drop", "station": "XX.S03"},
    {
        "action": "drop",
        "pair": "XX.S00-XX.S01",
        "wave": "love",
        "min_period": 2.5,
        "max_period": 3.0,
    },
    {"action": "shift", "pair": "XX.S00-XX.S02", "cycles": -1},
]
CSV = """action,pair,station,wave,min_period,max_period,cycles
drop,,XX.S03,,,,
drop,XX.S00-XX.S01,,love,2.5,3,
shift,XX.S00-XX.S02,,,,,-1
"""


@pytest.fixture(scope="module")
def grid():
    pairs = surveys.pairs(np.array([40, 40.4, 40.1, 40.6]), np.array([30, 30.1, 30.6, 30.7]))
    noisy = analytic.correlations(CRUST, pairs["distance"][1], (0.05, 1), max_lag=120, noise=0.05)
    return noisy.assign_coords(pairs).seis.ftan(PERIODS)


@pytest.fixture(scope="module")
def curves(grid):
    curves = grid.seis.pick_dispersion()
    assert (curves.status == Status.OK).all()
    return curves


@pytest.fixture(scope="module")
def edited(curves):
    return curves.seis.edit_picks(EDITS)


def test_drops_and_shifts_touch_what_they_name_and_nothing_else(curves, edited):
    dropped = curves.receiver == "XX.S03"
    dropped = dropped | (
        (curves.pair == "XX.S00-XX.S01") & (curves.wave == "love") & curves.period.isin([2.5, 3])
    )
    for name in ("status", "group_status"):
        np.testing.assert_array_equal(edited[name], dropped * Status.DROPPED)
    for name in ("phase_velocity_error", "group_velocity_error", "doubt"):
        np.testing.assert_array_equal(edited[name].isnull(), dropped)
    xr.testing.assert_equal(edited.group_velocity, curves.group_velocity.where(~dropped))
    before, after = (each.distance / each.phase_velocity / each.period for each in (curves, edited))
    expected = (-1.0 * (curves.pair == "XX.S00-XX.S02")).where(~dropped)
    np.testing.assert_allclose(after - before, expected, atol=1e-9)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(cycles=st.integers(-1, 5))
def test_a_shift_can_be_undone(curves, cycles):
    back = curves.seis.edit_picks([{"cycles": cycles}, {"cycles": -cycles}])
    xr.testing.assert_allclose(back.drop_vars("doubt"), curves.drop_vars("doubt"))


def test_a_shift_rescues_an_ambiguous_curve():
    periods = [2.0, 2.5, 3.0]
    grid = analytic.correlations(CRUST, [75], band=(0.3, 0.6)).seis.ftan(periods, components="ZZ")
    unsure, truth = grid.seis.pick_dispersion(), true_velocities(CRUST, "rayleigh", periods)[0]
    assert (unsure.status == Status.AMBIGUOUS_BRANCH).all()
    cycles = round(75 / 2 * (1 / truth[0] - 1 / unsure.candidate.values.ravel()[0]))
    sure = unsure.seis.edit_picks({"action": "shift", "cycles": cycles})
    np.testing.assert_allclose(sure.phase_velocity.squeeze(), truth, rtol=0.003)
    assert (sure.status == Status.OK).all()
    assert (sure.phase_velocity_error > 0).all()
    assert sure.candidate.isnull().all()

    part = unsure.seis.edit_picks([{"cycles": 0, "period": 2}, {"cycles": 1}])
    assert part.status.values.ravel().tolist() == [0, *[Status.AMBIGUOUS_BRANCH] * 2]


def test_a_drop_of_one_kind_leaves_the_other(curves):
    found = curves.seis.edit_picks({"action": "drop", "kind": "group", "period": 4})
    assert found.group_velocity.count("pair").values.tolist() == [[6, 6, 6, 0]] * 2
    xr.testing.assert_equal(found.phase_velocity, curves.phase_velocity)


def test_curves_with_only_a_velocity_can_be_edited(curves):
    bare = curves[["group_velocity"]].isel(pair=0)
    found = bare.seis.edit_picks({"action": "drop", "pair": "S01-S00", "max_period": 2})
    assert found.status.values.tolist() == [[Status.DROPPED, 0, 0, 0]] * 2
    with pytest.raises(xseis.ProductError, match="A shift needs phase_velocity"):
        bare.seis.edit_picks({"cycles": 1})


@pytest.mark.parametrize(
    "edits",
    [
        pd.DataFrame(EDITS),
        pd.DataFrame(EDITS).set_index("action"),
        pd.DataFrame(EDITS).to_dict("list"),
        [
            {"Action": " Remove", "sta": "s03", "wave": "all", "min_period": 0, "why": "noisy"},
            {"op": "DROP", "pair": ("S01", "S00"), "wave": "L", "Tmin": "2.5 s", "period_max": 3},
            {"source": "S02", "receiver": "XX.S00", "shift": "-1", "max period (s)": np.inf},
        ],
    ],
    ids=["frame", "indexed", "columns", "other spellings"],
)
def test_every_form_of_table_gives_the_same(curves, edited, edits):
    xr.testing.assert_equal(curves.seis.edit_picks(edits), edited)


@pytest.mark.parametrize(
    "text", [CSV, "Reviewed curves\r\n" + CSV.replace(",", ";").replace("2.5", "2,5").upper()]
)
def test_edits_from_a_file_replay_without_it(curves, edited, text, tmp_path):
    (path := tmp_path / "edits.csv").write_text(text)
    result = xseis.load(curves.seis.save(tmp_path / "curves.nc")).seis.edit_picks(path)
    path.unlink()
    xr.testing.assert_equal(result, edited)
    xr.testing.assert_equal(xseis.run(result.seis.recipe(), output=tmp_path / "out"), edited)


def test_a_frame_is_recorded_as_its_rows(curves):
    history = json.loads(curves.seis.edit_picks(pd.DataFrame(EDITS)).attrs["history"])
    assert history[-1]["parameters"] == {"edits": EDITS}


def test_a_recipe_reads_the_file_beside_it_and_sees_it_change(curves, edited, tmp_path):
    curves.seis.save(tmp_path / "curves.nc")
    (tmp_path / "edits.csv").write_text(CSV)
    (recipe := tmp_path / "recipe.toml").write_text(
        '[[step]]\nverb = "load"\npath = "curves.nc"\n'
        '[[step]]\nverb = "edit_picks"\nedits = "edits.csv"\nsave = "edited.nc"\n'
    )
    xr.testing.assert_equal(xseis.run(recipe), edited)
    (tmp_path / "edits.csv").write_text("action,wave\ndrop,love\n")
    assert xseis.run(recipe).phase_velocity.count(["pair", "period"]).values.tolist() == [24, 0]


def test_edits_that_match_nothing_are_named_and_the_rest_are_made(curves, edited):
    idle = [
        {"action": "drop", "station": "S09"},
        {"action": "drop", "min_period": 9},
        {"station": "S03", "cycles": 1},
    ]
    words = r"edit 4 .*S09\): .* no such station; edit 5 .* no such period; edit 6 .* no phase vel"
    with pytest.warns(xseis.XseisWarning, match=words):
        xr.testing.assert_equal(curves.seis.edit_picks(EDITS + idle), edited)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ({"action": "dorp", "station": "S01"}, "must be drop or shift, not 'dorp'"),
        ({"action": "drop", "station": "S01", "min_perod": 3}, "Did you mean 'min_period'"),
        ({"action": "drop"}, "nothing limits the drop"),
        ({"station": "S01"}, "there is no action"),
        ({"action": "shift", "station": "S01"}, "needs cycles"),
        ({"action": "drop", "station": "S01", "cycles": 1}, "takes no cycles"),
        ({"cycles": 0.5}, "whole number"),
        ({"cycles": -40}, "no travel time is left"),
        ({"cycles": 1, "kind": "group"}, "only a phase velocity"),
        ({"cycles": 1, "min_period": 4, "max_period": 2}, "Swap them"),
        ({"cycles": 1, "min_period (Hz)": 4}, "positive seconds, not '4 Hz'"),
        ({"cycles": 1, "station": ["S01", "S02"]}, "must be one value"),
        ({"cycles": 1, "source": "S01"}, "both a source and a receiver"),
    ],
)
def test_a_faulty_edit_is_refused_by_its_number(curves, edit, words):
    with pytest.raises(xseis.ParameterError, match=f"In edit 2.*{words}"):
        curves.seis.edit_picks([EDITS[0], edit])


def test_a_fault_in_a_file_names_its_line(curves, tmp_path):
    (path := tmp_path / "edits.csv").write_text(CSV.replace("love", "lamb"))
    with pytest.raises(xseis.FileError, match=r"line 3.*rayleigh or love, not 'lamb'"):
        curves.seis.edit_picks(path)


def test_a_code_that_two_networks_share_must_be_given_in_full(curves):
    shared = curves.assign_coords(receiver=curves.receiver.str.replace("XX.S03", "YY.S00"))
    with pytest.raises(xseis.ParameterError, match=r"XX\.S00, YY\.S00"):
        shared.seis.edit_picks({"action": "drop", "station": "S00"})


def test_the_sheet_shows_the_most_doubtful_curves_until_they_are_reviewed(grid, curves):
    picks = curves.copy(deep=True)
    picks.doubt[4, 1], picks.doubt[2, 0] = 1, 0.9

    def titles(picks):
        ax = grid.seis.plot(picks=picks, doubtful=5)
        ax.figure.canvas.draw()
        plt.close(ax.figure)
        return [panel.get_title() for panel in ax.child_axes]

    first, second, *rest = titles(picks)
    assert first.startswith("XX.S01-XX.S03\nLove")
    assert first.endswith("doubt 4.0")
    assert second.startswith("XX.S00-XX.S03\nRayleigh")
    assert len(rest) == 3
    assert titles(picks.seis.edit_picks({"pair": "S01-S03", "cycles": 0}))[0] == second
    with pytest.raises(xseis.ProductError, match="needs picks"):
        grid.seis.plot(doubtful=5)
