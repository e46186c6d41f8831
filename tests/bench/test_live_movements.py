"""What a session says of each movement, and of which model it says it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bench import replay
from bench.jobs.sessions.calibration import training
from bench.jobs.sessions.setup.protocol import Protocol
from decoders import Selection, load_model, train
from envs.devices.profiles import open_hand
from recordings import open_session
from recordings.support.settings_file import from_mapping
from tests.bench.test_live_direct import PROTOCOL, visit, without_lsl  # noqa: F401
from tests.planted import FILES, planted
from tests.rehearsal import WRIST, DirectWearer, Experimenter, planted_muscles

STORED = FILES / "sessions" / "movements-v3.h5"


def accuracies(results, scored_on):
    rows = results.movements
    return rows[rows["scored_on"] == scored_on].set_index("movement")["accuracy"].round(1).to_dict()


def test_recommend_is_told_the_hand_and_the_fits_are_of_its_choice(monkeypatch):
    """Its choice here has no electrode on the grip's muscle, and a gain that silences wrist-."""
    asked = {}

    def recommend(calibration, **options):
        asked.update(options)
        model = train(calibration, "ridge", selector=Selection(("ch1", "ch2")), gain="wrist-=0.1")
        model.meta["selector"] = "recommend"
        return type("Advice", (), {"model": model, "finding": "", "notes": []})

    monkeypatch.setattr(training, "recommend", recommend)
    session = open_session(STORED)
    session.settings["protocol"]["hand"] = "prosthesis"
    protocol = replace(from_mapping(session.settings["protocol"], Protocol), decoder="recommend")
    result = training.calibrate(session, protocol.recipe, [], [])
    assert asked.get("hand") == open_hand("prosthesis")
    assert [fit.verdict for fit in result.fits] == ["good", "good", "not learned"]
    rows = result.held_out.tables(protocol.movements)["movements"]
    assert [round(row["accuracy"], 1) for row in rows[:2]] == [1, 0]


@pytest.mark.slow
def test_a_movement_that_goes_wrong_in_the_trials_is_told_from_its_calibration(monkeypatch):
    muscles = planted_muscles()

    def play(target, size):
        """Once trained, the subject bends the wrist the same way for both cues."""
        if "trained" in wearer.screen.events:
            target = np.where(np.arange(len(target)) == WRIST, np.abs(target), target)
        return muscles(target, size)

    def silence_the_grip(desk):
        yield from ("enter", desk.at("Free control"), "up", *["less gain"] * 10, "enter")

    monkeypatch.setattr(
        "bench.jobs.sessions.recording.Windows", lambda *_: Experimenter(silence_the_grip)
    )
    wearer = DirectWearer(play)
    protocol = replace(PROTOCOL, decoder="ridge", selector="all", calibration_hold_s=2, rest_s=2)
    results = visit(wearer, protocol=protocol, headless=False).results
    assert accuracies(results, "calibration") == {"wrist+": 1, "wrist-": 1, "grip+": 0, "rest": 1}
    assert accuracies(results, "trials") == {"wrist+": 1, "wrist-": 0, "grip+": 0, "rest": 1}
    wrong = results.confusion.query(
        "scored_on == 'trials' and share > 0.9 and movement != taken_for"
    )
    assert dict(zip(wrong["movement"], wrong["taken_for"], strict=True)) == {
        "wrist-": "wrist+",
        "grip+": "rest",
    }
    written = pd.read_csv("s-report/confusion.csv")
    assert list(written["frames"]) == list(results.confusion["frames"])


@pytest.mark.slow
@pytest.mark.parametrize("control", ["position", "velocity"])
def test_a_visit_with_a_stored_model_says_what_it_cannot_judge(control):
    protocol = replace(PROTOCOL, trial_s=1, control=control)
    results = visit(DirectWearer(), model=train(planted()), protocol=protocol).results
    said = {"position": "too few steady frames to judge", "velocity": "No movement has an accuracy"}
    assert said[control] in " ".join(results.notes)
    assert results.movements.empty == (control == "velocity")


def test_the_stored_version_3_session_keeps_its_movements():
    again = replay(STORED)
    assert (open_session(STORED).version, again.reproduced) == (3, True)
    right = dict.fromkeys(["wrist+", "wrist-", "grip+", "rest"], 1)
    assert accuracies(again.results, "calibration") == right
    assert replay(STORED, model=load_model(STORED)).results.movements.empty


def test_a_version_2_session_gets_the_rows_of_its_trials():
    rows = replay(FILES / "sessions" / "session-v2.h5").results.movements
    assert set(rows["scored_on"]) == {"trials"}
