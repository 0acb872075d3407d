"""Models that describe the same Earth give the same answer in every verb."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import xseis

from .forms import FORMS, QUICK, SLOW, VERBS, as_profile, assert_agree, crusts

pytestmark = pytest.mark.filterwarnings("ignore::xseis.XseisWarning")
every_verb = pytest.mark.parametrize(
    "verb", [*QUICK, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW)]
)
#: Shrinking would run a verb hundreds of times.
UNSHRUNK = settings(phases=[Phase.generate])
forms = st.sampled_from(sorted(FORMS))
reliefs = st.sampled_from([(0.0, 0.0), (0.2, 2.4), (-0.3, 0.6)])
#: Two searches for a hypocentre, or two ways to cut a profile, stop within this of each other.
SHARE = {"locate": 2e-3, "invert_1d": 2e-3, "invert_travel_times": 2e-3, "sensitivity": 1e-4}


@every_verb
@settings(UNSHRUNK, max_examples=8)
@given(crusts(), forms, st.sampled_from([None, "sea level", "ground"]), reliefs)
def test_the_form_of_a_model_is_irrelevant(verb, crust, form, datum, relief):
    crust = crust.assign_coords({"datum": datum} if datum else {})
    found, expected = (VERBS[verb](model, relief) for model in (FORMS[form](crust), crust))
    assert_agree(found, expected, SHARE.get(verb, 1e-5))


@pytest.mark.parametrize("form", FORMS)
@settings(UNSHRUNK, max_examples=3)
@given(crusts(), st.sampled_from([None, "sea level", "ground"]), st.sampled_from([None, 1200.0]))
def test_every_form_keeps_the_datum_and_the_ground(form, crust, datum, elevation):
    stated = {"datum": datum, "elevation": elevation}
    crust = crust.assign_coords({name: value for name, value in stated.items() if value})
    for verb in ("predict_dispersion", "to_depth"):
        found, expected = (VERBS[verb](model, (0, 2.0)) for model in (FORMS[form](crust), crust))
        assert_agree(found, expected, 1e-5)


@every_verb
@settings(UNSHRUNK, max_examples=6)
@given(crusts(), forms, st.floats(-0.4, 3), st.sampled_from([0.0, 0.3]))
def test_a_plateau_is_the_same_from_either_datum(verb, crust, form, height, burial):
    """Some stations may lie in boreholes."""
    hung = crust.assign_coords(datum="ground", elevation=1000 * height)
    raised = as_profile(crust, -height).assign_coords(datum="sea level", elevation=1000 * height)
    relief = (height - burial, height)
    found, expected = (VERBS[verb](model, relief) for model in (FORMS[form](hung), raised))
    assert_agree(found, expected, SHARE.get(verb, 1e-5))


@pytest.mark.slow
@settings(UNSHRUNK, max_examples=4)
@given(st.floats(0.5, 2.4), st.floats(0.03, 0.12))
def test_a_model_that_is_draped_by_hand_is_the_one_that_hangs_from_its_hills(height, slope):
    nodes = {"latitude": np.linspace(40.3, 41.1, 25), "longitude": np.linspace(29.0, 30.0, 25)}
    depth = np.arange(-3, 45, 0.25)
    hung = xseis.profile([0, 50], [4, 4 + 50 * slope], [2.3, 2.3 + 28 * slope], 2.7, datum="ground")
    grid = hung.expand_dims(nodes)
    ground = height * np.exp(-((grid.latitude - 40.7) ** 2 + (grid.longitude - 29.5) ** 2) / 0.02)
    below = (ground + grid.vs.depth[0].item()).expand_dims(depth=depth)
    draped = hung.interp(depth=(below + below.depth).rename(depth="z")).drop_vars("depth")
    draped = draped.rename(z="depth").assign_coords(datum="sea level", elevation=1000 * ground)
    hung = hung.assign_coords(elevation=1000 * ground)
    for verb, share in (("predict picks", 3e-3), ("predict_dispersion", 1e-3)):
        assert_agree(VERBS[verb](draped, (0, 0.4)), VERBS[verb](hung, (0, 0.4)), share)
    difference = draped - hung.seis.interpolate(like=draped)
    assert difference.datum == "sea level"
    assert abs(difference.vs).max() < 1e-9
    assert (difference.vs.isnull() == draped.vs.isnull()).all()
