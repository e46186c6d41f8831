from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bench import Protocol, evaluate, live, recommend, replay, simulate
from bench.jobs.sessions.outlets.lsl import LslOutlet, read_scene, scene_dofs
from bench.jobs.simulation.sweeps import BASELINE
from decoders import load_model, train
from envs import TargetAchievement
from envs.scene import Scene
from envs.subjects.grips import GripEfforts
from envs.tasks.calibration import combinations
from recordings import Grip, InputError, open_recording, open_session
from recordings.core.dofs import grips_in, movement_name, one_at_a_time
from recordings.support.settings_file import from_mapping
from tests.planted import FILES, grip_pattern, planted_grips
from tests.rehearsal import DirectWearer, Recorder, shorten_reports

DOFS = ("wrist", Grip("pinch"), Grip("tripod"), Grip("open"))
LDA = {"decoders": "lda", "features": "logbands", "smoothers": "none"}


def test_replayed_grips_gestures_and_pairs_are_trials_by_name():
    movements = ("wrist+", "pinch", "snap", "wrist+ pinch")
    results = evaluate(planted_grips(movements), hold_out=[4], **LDA)
    holds = results.trials[results.trials["task"] == "hold"]
    assert list(holds["movement"]) == list(movements) and holds["hold_time_s"].min() > 0.5
    assert any("no pose for snap" in note for note in results.notes)


def test_a_signed_name_is_left_out_of_the_trials_for_the_true_reason():
    results = evaluate(planted_grips(("wrist+", "pinch+")), hold_out=[4], **LDA)
    assert set(results.trials["movement"]) == {"wrist+"}
    notes = " ".join(results.notes)
    assert "no DoF pinch" in notes and "includes rest" not in notes


def test_a_target_never_asks_for_two_grips():
    movements = ["wrist+", "pinch", "tripod", "open"]
    goals = TargetAchievement(dofs_at_once=3).goals(DOFS, movements, np.random.default_rng(0))
    assert [np.count_nonzero(goal.target[one_at_a_time(DOFS)]) for goal in goals] == [1] * 4
    assert all(goal.target[0] for goal in goals)


def test_pairs_are_cued_by_shorthand():
    assert combinations(["wrist*pinch"], DOFS) == ("wrist+ pinch", "wrist- pinch")
    assert combinations(["pinch+wrist-"], DOFS) == ("pinch wrist-",)
    assert len(combinations(["all"], DOFS)) == 6
    for text, cause in (
        ("pinch*open", "only one"),
        ("wrist+pinch-", "no pinch-"),
        ("wirst*open", "wrist"),
    ):
        with pytest.raises(InputError, match=cause):
            combinations([text], DOFS)


@pytest.mark.parametrize(
    ("wanted", "by_velocity", "made"),
    [
        ([1, 0.5, 0.3, -1], False, [1, 0.5, 0, 0]),
        ([0, -0.4, 0, 0], True, [0, 0, 0, 0.4]),
        ([0, 0.6, -0.4, 0], True, [0, 0, 0, 0.4]),
        ([0, 0, 0.3, -0.5], True, [0, 0, 0.5, 0]),
        ([0, 0, 0, -0.5], True, [0, 0.5, 0, 0]),
    ],
)
def test_a_simulated_subject_makes_one_grip_and_opens_to_undo_it(wanted, by_velocity, made):
    assert GripEfforts(DOFS)(np.array(wanted, float), by_velocity).tolist() == made


@pytest.mark.slow
@pytest.mark.parametrize("control", ["position", "velocity"])
def test_simulated_subjects_reach_grips_and_carry_an_object_in_one(control):
    tasks = ["tac:width_deg=20,dofs_at_once=1", "egg:count=1,force_bar=true"]
    options = {"tasks": tasks, "control": control, "subjects": 1}
    trials = simulate(dofs=["power,pinch,open"], **options, **LDA).trials
    assert list(trials["movement"]) == ["power", "pinch", "open", "power"]
    assert trials["completed"].all()


def test_a_protocol_needs_only_to_name_its_grips():
    settled = Protocol(movements=("wrist-", "Pinch", "snap", "wrist-pinch")).settled((), (), 0)
    assert (settled.dofs, grips_in(settled.dofs)) == (("wrist", "pinch", "snap"), ("pinch", "snap"))
    assert (settled.movements, settled.combined) == (("wrist-", "pinch", "snap"), ("wrist- pinch",))
    assert from_mapping({"dofs": settled.dofs}, Protocol).dofs == settled.dofs
    assert Protocol(("key", "wrist")).settled((), (), 0).movements == ("key", "wrist+", "wrist-")
    with pytest.raises(InputError, match="unknown DoF 'key'"):
        Protocol(movements=("key",)).settled(DOFS, (), 0)


def test_the_stream_of_scenes_carries_grips(monkeypatch):
    made, sent = [], []
    port = type("Port", (), {"push_sample": lambda _, sample, time_s: sent.append(sample)})()
    target = "bench.jobs.sessions.outlets.lsl.make_outlet"
    monkeypatch.setattr(target, lambda *given, **_: made.append(given[2]) or port)
    dofs, outlet = (Grip("snap"), "wrist", Grip("key")), LslOutlet()
    outlet.open(
        type("Setup", (), {"streams": [DirectWearer().stream], "dofs": dofs, "hand_dofs": dofs})
    )
    outlet.scene(Scene(*np.arange(1.0, 10).reshape(3, 3)), "position", 0)
    scene, shown = read_scene(sent[0])[0], scene_dofs(made[-1])
    assert grips_in(shown) == ("snap", "key")
    assert np.array(scene[:3])[:, [shown.index(dof) for dof in dofs]].ravel().tolist() == [
        *range(1, 10)
    ]


class GripScreen(Recorder):
    def open(self, setup):
        super().open(replace(setup, hand_dofs=()))
        self.target, self.shown = {}, setup.hand_dofs

    def scene(self, scene, control, time_s):
        self.target = dict(zip(self.shown, scene.target, strict=True)) if scene else {}


@pytest.fixture
def visit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shorten_reports(monkeypatch)
    rng = np.random.default_rng(0)

    def play(target, size):
        parts = [abs(v) * grip_pattern(movement_name(dof, v)) for dof, v in target.items()]
        return np.linalg.norm([np.ones(8), *parts], axis=0) * rng.standard_normal((size, 8))

    def run(**options):
        wearer, told = DirectWearer(play, channels=8), []
        wearer.screen = GripScreen()
        quick = {"tasks": ["hold"], "smoothers": ["none"], "trial_s": 2, "rest_s": 0.5}
        ends = {"source": wearer, "outlets": [wearer.screen], "tell": told.append}
        assert live("s.h5", headless=True, **ends, **quick, **options).complete
        return " ".join(told)

    return run


@pytest.mark.slow
def test_a_visit_calibrates_a_labs_own_grip_holds_it_and_replays(visit, tmp_path):
    (tmp_path / "lab.toml").write_text("[grips.hook]\nindex = 1\nmiddle = 1\n")
    movements = ("hook", "pinch", "open", "snap")
    protocol = Protocol(movements=movements, calibration_repetitions=2, calibration_hold_s=1)
    told = visit(
        protocol=replace(protocol, seed=1),
        hand="lab.toml",
        decoder="lda",
        features="logbands",
        selector="all",
        control="velocity",
    )
    assert "no pose for snap." in told
    assert grips_in(load_model("s.h5").dofs) == grips_in(open_recording("s.h5").dofs) == movements
    session = open_session("s.h5")
    hook = next(trial for trial in session.valid("trial") if trial["movement"] == "hook")
    positions = session.frames["positions"][hook["frame"] : hook["stop"], 0]
    assert np.diff(positions).min() > -1e-3 and positions[-1] > 0.3
    assert session.frames["angles_deg"][hook["stop"] - 1, session.setup.joints.index("middle")] > 44
    (tmp_path / "lab.toml").unlink()
    assert replay("s.h5").difference == 0


@pytest.mark.slow
def test_a_visit_says_when_a_models_dof_cannot_reach_the_hand(visit):
    assert "no DoF pinch" in visit(model=train(planted_grips(("wrist+", "pinch+")), "lda"))


@pytest.mark.slow
def test_recommend_starts_from_mixture_and_tells_which_pairs_can_be_made(monkeypatch, tmp_path):
    unsmoothed = BASELINE, pd.DataFrame()
    monkeypatch.setattr("bench.jobs.recommending.recommend._smoothing", lambda *_: unsmoothed)
    made = planted_grips(("wrist+", "wrist-", "tripod", "wrist+ tripod", "wrist- tripod"))
    emg, failed = made.emg.copy(), (made.labels == [-1, 1]).all(axis=1)
    last = failed & (made.repetitions == 4)  # this time, only the wrist moves
    emg[last] = emg[(made.labels == [-1, 0]).all(axis=1)][-last.sum() :]
    options = {"selector": "all", "curve": False, "control": "velocity", "reject": True}
    advice = recommend(replace(made, emg=emg), **options)
    assert advice.finding.startswith("Use mixture") and advice.model.reject
    assert advice.pairs == ["wrist+ tripod"] and "1 of 2 pairs can be made" in advice.finding
    assert "Pairs that this person can make: wrist+ tripod." in advice.notes
    assert "Pairs that they make in some repetitions only: wrist- tripod." in advice.notes
    assert "rejected" in advice.write(tmp_path).read_text("utf-8")


@pytest.mark.slow
def test_a_stored_session_with_a_labs_grip_and_rejection_replays():
    path = FILES / "grips/session-v3.h5"
    assert load_model(path).reject and grips_in(open_session(path).setup.dofs) == ("hook", "open")
    assert replay(path).difference < 1e-9
