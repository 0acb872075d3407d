"""Recipes beside their namesakes, misspelt options, and inputs that change."""

import ast
import dataclasses
import re
from pathlib import Path

import pytest
from laws.table import VERBS, sample

import xseis
from xseis.recipe._choices import CHOICES, choices_of
from xseis.recipe._verbs import verbs

pytestmark = pytest.mark.filterwarnings("error::xseis.XseisWarning")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stages():
    return set(Path("out").rglob(".xseis/*/*.nc"))


def test_recipes_of_one_name_keep_each_other_s_results():
    correlations = sample("correlations")
    for number in range(2):
        correlations.isel(pair=[number]).seis.save(f"{number}/in.nc")
        Path(f"{number}/study.toml").write_text(
            '[[step]]\nverb = "load"\npath = "in.nc"\n[[step]]\nverb = "symmetrize"\n'
            '[[step]]\nverb = "write_sac"\nfolder = "sac"\n'
        )
    for number in (0, 1, 0, 1):
        xseis.run(f"{number}/study.toml", output="out")
    assert len(stages()) == 2
    assert len(list(Path("out/sac").iterdir())) == 2 * correlations.sizes["component"]


def test_recipes_without_a_name_keep_the_stages_behind_files_that_stand():
    def run(vs, name):
        step = {"verb": "layers", "thickness": [0], "vp": [6], "vs": [vs], "save": name}
        xseis.run({"step": [step]}, output="out")

    run(3.0, "a.nc")
    run(3.1, "b.nc")
    assert len(stages()) == 2
    run(3.2, "a.nc")
    assert len(stages()) == 2


def test_a_misspelt_option_is_found_before_any_work():
    sample("dispersion").seis.save("in.nc")
    steps = [
        {"verb": "load", "path": "in.nc", "save": "copy.nc"},
        {"verb": "invert_maps", "spacing": 10, "solver": "lsqrr"},
    ]
    with pytest.raises(xseis.ParameterError, match=r"step 2.*Did you mean 'lsqr'"):
        xseis.run({"step": steps}, output="out")
    assert not Path("out").exists()


def test_every_choice_is_of_a_real_parameter():
    for verb, name in CHOICES:
        assert any(name in own.parameters for own in verbs().values() if verb in ("", own.name))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::xseis.XseisWarning")
@pytest.mark.parametrize("call", {call.verb: call for call in VERBS}.values(), ids=str)
def test_the_choices_are_those_of_the_verbs(call):
    """If this fails, bring CHOICES up to date."""
    parameters = verbs()[call.verb].parameters
    for name in list(parameters)[len(call.arguments) :]:
        known = choices_of(call.verb, name)
        if known or (isinstance(parameters[name].default, str) and name != "component"):
            with pytest.raises(xseis.XseisError) as refusal:
                dataclasses.replace(call, options=call.options | {name: "?"})(lambda given: given)
            if listed := re.search(f"{name} must be one of (.*?); got", str(refusal.value)):
                assert set(ast.literal_eval(f"[{listed[1]}]")) <= set(known), name


def test_a_replay_names_an_input_that_has_changed():
    (table := Path("model.csv")).write_text("thickness,vp,vs\n10,6.0,3.5\n0,8.0,4.5\n")
    model = xseis.read_model(table)
    text = model.seis.recipe()
    table.write_bytes(table.read_bytes())
    assert xseis.run(text, output="out").vs.equals(model.vs)
    table.write_text(table.read_text().replace("3.5", "3.4"))
    for replay in (model.seis.recipe, lambda: xseis.run(text, output="out")):
        with pytest.warns(xseis.XseisWarning, match=r"model\.csv.? has changed since"):
            replay()
    assert xseis.run(text, {"source": table}, output="out").vs[0] == 3.4
