"""One description of a controller, which every job, table and file shares."""

import inspect
from dataclasses import fields, replace

import numpy as np
import pytest

import handbench as hb
from bench.cli.groups import ResponseOptions
from bench.jobs.regression.config import ControllerConfig
from bench.jobs.sessions.setup.starting import asked_for, stored_protocol
from bench.jobs.studies.plan import StudyFile
from bench.running.conditions import Condition
from decoders.control.recipe import RESPONSE, SETTINGS, Recipe
from tests.bench.test_live_direct import PROTOCOL
from tests.planted import FILES, planted, planted_grips
from tests.rehearsal import DirectWearer, planted_muscles, shorten_reports


def test_every_setting_reaches_every_job_and_file():
    for job in (hb.train, hb.evaluate, hb.simulate, hb.benchmark):
        assert set(SETTINGS) <= set(inspect.signature(job).parameters)
    for job in (hb.recommend, hb.tune):  # they choose the other two
        assert set(SETTINGS) - set(inspect.signature(job).parameters) == {"gain", "dead_zone"}
    for file in (hb.Protocol, StudyFile, ControllerConfig):
        assert set(SETTINGS) <= {one.name for one in fields(file)}
    assert set(RESPONSE) <= {one.name for one in fields(ResponseOptions)}
    with pytest.raises(TypeError, match="unexpected keyword argument 'decoder'"):
        hb.evaluate(planted(), decoder="lda")


def test_a_default_is_the_same_condition_whether_or_not_it_is_spelled_out():
    spelled = Recipe("ridge", "logvar", "all", gain="1", dead_zone=0.2, control="position")
    assert Condition(spelled).key == Condition(Recipe("ridge")).key
    assert Condition(hb.train(planted(), "ridge")).key == Condition(Recipe("ridge")).key
    assert str(Condition(Recipe("ridge", gain=2, reject=True), "none")) == (
        "ridge · logvar · gain 2 · rejection · none"
    )


def test_a_model_keeps_its_recipe_and_poses(tmp_path):
    model = hb.train(planted_grips(), "lda", selector="even", channels=4, gain="auto")
    model = hb.with_poses(model.adjusted(control="velocity", top_speed=2), "ideal")
    hb.save_model(model, tmp_path / "m.h5")
    again = hb.load_model(tmp_path / "m.h5")
    assert again.recipe == Recipe(
        "lda", "hudgins", "even", 4, gain="auto", control="velocity", top_speed=2, reject=False
    )
    assert (set(again.poses), again.poses) == ({"pinch", "tripod", "open"}, model.poses)
    assert again.adjusted(gain="1,wrist-=2").recipe.gain.startswith("wrist+=1,wrist-=2,pinch=1")


def test_an_old_model_gets_its_recipe():
    recipe = hb.load_model(FILES / "models/ridge-v1.h5").recipe
    assert (recipe.decoder, recipe.gain, recipe.control) == ("ridge", 1, "position")


@pytest.mark.slow
def test_simulate_compares_kinds_of_control():
    options = {"dofs": ["wrist"], "subjects": 1, "tasks": "speed", "smoothers": "none"}
    both = hb.simulate(decoders="ridge", control=["position", "velocity"], top_speed=2, **options)
    labels = ["position control · none", "velocity control · none"]
    assert both.trials["condition"].unique().tolist() == labels
    alone = hb.simulate(decoders="ridge", control="velocity", top_speed=2, **options).trials
    times = both.trials.query("control == 'velocity'")["time_to_target_s"]
    assert np.array_equal(times, alone["time_to_target_s"], equal_nan=True)


@pytest.mark.parametrize(
    "arguments",
    [
        ("train", "a.h5", "--out", "m.h5", "--decoder", "lda", "--decoder", "ridge"),
        ("evaluate", "a.h5", "--control", "position", "--control", "velocity"),
        ("decode", "m.h5", "a.h5", "--reject", "--no-reject"),
    ],
)
def test_an_option_that_takes_one_value_is_refused_twice(cli, arguments):
    done = cli(*arguments)
    assert (done.status, "is given 2 times" in done.err) == (2, True)


def test_a_protocols_value_counts_even_if_it_is_the_default(tmp_path):
    (file := tmp_path / "p.toml").write_text('decoder = "kalman"\nrepetitions = 1\n')
    asked = {"decoder": "kalman", "repetitions": 1}
    assert asked_for(file, {}) == asked_for(hb.Protocol(**asked), {}) == asked
    assert asked_for(replace(hb.Protocol(), seed=3), {}) == {"seed": 3}
    assert hb.Protocol(**asked) == hb.Protocol()


@pytest.fixture(scope="module")
def sessions(tmp_path_factory):
    folder, model = tmp_path_factory.mktemp("conditions"), hb.train(planted(), "ridge")
    settings = {"plain": {"selector": "forward"}, "same": {"gain": 1}, "gained": {"gain": 2}}
    settings |= {"rejecting": {"reject": True}, "adapting": {"adapt": True}}
    settings |= {"velocity": {"control": "velocity", "top_speed": 0.5}}
    with pytest.MonkeyPatch.context() as patch:
        shorten_reports(patch)
        for seed, (name, own) in enumerate(settings.items()):
            wearer, protocol = (
                DirectWearer(planted_muscles(seed)),
                replace(PROTOCOL, trial_s=1, **own),
            )
            options = {"protocol": protocol, "model": model, "headless": True}
            hb.live(folder / f"{name}.h5", source=wearer, outlets=[wearer.screen], **options)
    return model, {name: folder / f"{name}.h5" for name in settings}


@pytest.mark.slow
def test_replay_pools_only_equal_conditions(sessions):
    results = hb.replay(list(sessions[1].values())).results
    labels = results.trials.groupby("subject")["condition"].first()
    assert (labels["plain"], labels.nunique()) == (labels["same"], 5)
    assert results.summary().query("metric == 'hold_time_s'")["trials"].tolist() == [6, 3, 3, 3, 3]
    assert "selector" in stored_protocol(hb.open_session(sessions[1]["plain"])).given


@pytest.mark.slow
def test_another_model_is_rescored_under_the_sessions_control(sessions):
    model, paths = sessions
    made, again = (hb.replay(paths["velocity"], model=m).results.trials for m in (None, model))
    assert (set(again["control"]), set(again["top_speed"])) == ({"velocity"}, {0.5})
    assert made["lmaj"].tolist() == pytest.approx(again["lmaj"].tolist(), nan_ok=True)


@pytest.mark.slow
def test_recommend_keeps_to_named_channels_and_to_a_decoder_that_suits():
    advice = hb.recommend(planted(), decoders=["lda", "ridge"], selector="list:1,2", curve=False)
    assert (advice.model.channels, advice.model.recipe.decoder) == (("ch1", "ch2"), "ridge")
    assert advice.scores["merit"].notna().all()
