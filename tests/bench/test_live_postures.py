"""Arm postures in a session, and dropping a movement."""

from collections import Counter
from dataclasses import replace
from itertools import groupby

import pytest

from bench import Protocol, live, replay
from bench.jobs.sessions.setup.starting import new_start
from decoders import load_model, train
from envs.postures import CHANGE_S
from recordings import InputError, open_recording, open_session
from tests.planted import planted
from tests.rehearsal import DirectWearer, Experimenter, shorten_reports

PROTOCOL = Protocol(
    ("wrist", "grip"),
    ("wrist+", "wrist-", "grip+"),
    ("hold",),
    ("none",),
    trial_s=1.5,
    rest_s=0.5,
    calibration_repetitions=2,
    calibration_hold_s=1,
    decoder="ridge",
    selector="all",
    seed=1,
)
SHELF = "shelf: Reach for the shelf"


@pytest.fixture
def attend(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shorten_reports(monkeypatch)

    def attend(script, **options):
        desk, wearer = Experimenter(script), DirectWearer()
        monkeypatch.setattr("bench.jobs.sessions.recording.Windows", lambda *_: desk)
        return live("s.h5", source=wearer, outlets=[wearer.screen], **options)

    return attend


def test_each_posture_gets_every_target_and_is_taken_once_in_a_task():
    protocol = replace(PROTOCOL, postures=("bent", SHELF), repetitions=2, smoothers=("a", "b"))
    trials = protocol.trials(protocol.dofs)
    assert set(Counter((t.posture, t.goal.movement, t.smoother) for t in trials).values()) == {1}
    assert len(list(groupby(trial.posture for trial in trials))) == 2
    with pytest.raises(InputError, match="name and words"):
        Protocol(postures=("shelf",))
    with pytest.raises(InputError, match="3 postures need as many"):
        replace(PROTOCOL, postures=("bent", "raised", "moving")).settled((), (), 0)


@pytest.mark.parametrize(("dofs", "count"), [((), 3), (("grip", "wrist"), 3), (("grip",), 2)])
def test_everyday_calibrates_in_several_postures_and_takes_no_longer(dofs, count):
    protocol = new_start({"dofs": dofs} if dofs else {}, None, [], False, True).protocol
    assert len({protocol.posture_in(number) for _, number in protocol.cues()}) == count
    saved_s = len(protocol.cues()) * (Protocol().calibration_hold_s - protocol.calibration_hold_s)
    assert saved_s >= (count - 1) * CHANGE_S


def test_a_single_direction_is_all_that_is_cued():
    protocol = new_start({"dofs": ("grip", "rotation+")}, None, [], False).protocol
    assert (protocol.dofs, protocol.movements) == (
        ("grip", "rotation"),
        ("grip+", "grip-", "rotation+"),
    )


@pytest.mark.slow
def test_a_session_asks_for_each_posture_and_keeps_it(attend):
    def script(desk):
        yield lambda: desk.view.posture.startswith("Keep your elbow")
        yield from ("enter", desk.at("Move your arm"))
        assert desk.view.text == "Reach for the shelf."
        yield from (desk.at("Calibration 4"), desk.at("Free control"), "enter")

    done = attend(script, protocol=PROTOCOL, postures=("bent", SHELF), repetitions=2)
    assert done.results.trials["posture"].value_counts().to_dict() == {"bent": 3, "shelf": 3}
    recording, cues = open_recording("s.h5"), open_session("s.h5").valid("cue")
    assert recording.postures == ((cues[0]["sample"], "bent"), (cues[3]["sample"], "shelf"))
    assert cues[3]["frame"] - cues[2]["stop"] == pytest.approx(30 * CHANGE_S, abs=2)
    assert replay("s.h5").difference == 0


@pytest.mark.slow
def test_a_dropped_movement_is_not_cued_trained_or_tried_even_after_a_resume(attend):
    def drop(desk):
        yield from ("enter", desk.at("Calibration 1"), "down", "drop movement")
        yield from (desk.at("Free control"), "stop")
        assert desk.panel.movements[1][3] == "dropped"

    def go_on(desk):
        yield from ("enter", desk.at("Free control"), "enter")

    attend(drop, protocol=PROTOCOL)
    done, session = attend(go_on, resume=True), open_session("s.h5")
    assert {cue["movement"] for cue in session.valid("cue")} == {"wrist+", "grip+"}
    assert sorted(done.results.trials["movement"]) == ["grip+", "wrist+"] and session.finished
    assert any("dropped wrist-, so 1 planned" in note for note in done.results.notes)
    assert session.frames["commands"][:, 0].min() == 0 and replay("s.h5").difference == 0


@pytest.mark.slow
@pytest.mark.parametrize("stored", [False, True])
def test_a_restored_movement_comes_back(attend, stored):
    def script(desk):
        yield from ("enter", desk.at("Free control" if stored else "Calibration 1"))
        yield from ("down", "drop movement", desk.at("Free control"))
        yield lambda: desk.panel.movements[1][4] == "0.00"
        yield "drop movement"
        yield from () if stored else (desk.at("Calibration"), desk.at("Training"))
        yield from (desk.at("Free control"), "enter")

    done = attend(script, protocol=PROTOCOL, model=train(planted(), "ridge") if stored else None)
    model = load_model("s.h5")
    assert (
        len(done.results.trials) == 3 and model.gains.all() and "wrist-" in model.meta["movements"]
    )
