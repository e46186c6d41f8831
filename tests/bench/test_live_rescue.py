"""What the experimenter can do inside a visit, and sessions of every version."""

import shutil
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from bench import Protocol, live, replay
from bench.jobs.sessions.agenda import Agenda
from bench.jobs.sessions.calibration.fits import held_out_fits, nothing_learned
from bench.jobs.sessions.setup.starting import new_start
from bench.jobs.sessions.step import Step
from decoders import load_model, save_model, train
from envs.tasks.calibration import calibration_cue
from recordings import Recording, open_recording, open_session, save_recording
from tests.planted import FILES, planted
from tests.rehearsal import (
    WRIST,
    Amplifier,
    Experimenter,
    Wearer,
    outlet,
    planted_muscles,
    shorten_reports,
)

PROTOCOL = Protocol(
    ("wrist", "grip"),
    ("wrist+", "wrist-", "grip+"),
    ("hold",),
    ("latch:c=1",),
    trial_s=2,
    rest_s=0.5,
    calibration_repetitions=2,
    calibration_hold_s=1,
    selector="all",
    seed=1,
)


@pytest.fixture
def attend(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shorten_reports(monkeypatch)
    return lambda script: monkeypatch.setattr(
        "bench.jobs.sessions.recording.Windows", lambda *_: Experimenter(script)
    )


@pytest.mark.slow
@pytest.mark.loopback
def test_a_poor_calibration_is_rescued_and_every_command_replays(attend):
    muscles, confused = planted_muscles(), [True]

    def play(target, size):
        """At first the subject does not bend the wrist back."""
        return muscles(target * (not confused or target[WRIST] >= 0), size)

    wearer = Wearer(play, 200, {outlet("amp", 5, 200, speed=10): slice(None)})
    sound = wearer.spoil

    def verdicts(desk):
        return [row[3] for row in desk.panel.movements]

    def trained(desk):
        yield desk.at("Training")
        yield lambda: desk.view.title == desk.panel.title == "Free control"

    def rescue(desk):
        yield "enter"
        yield lambda: desk.view.text.startswith("Relax. Next comes wrist: bend")
        yield from trained(desk)
        assert verdicts(desk)[1] == "not learned"
        assert "wrist-. The decoder mixture" in desk.panel.advice
        confused.clear()
        yield from ("down", "calibrate one", desk.at("Calibration 1 of 2"), *trained(desk))
        yield lambda: verdicts(desk) == ["good"] * 3
        yield from ("more gain", "more gain", "less dead zone")
        yield lambda: desk.panel.movements[1][4:] == ("1.20", "0.15")
        yield from ("enter", desk.at("Trial 2"), lambda: desk.view.time_left_s)
        desk.is_stalled = True
        yield lambda: "the window stopped drawing" in desk.panel.alert
        assert desk.panel.facts[2].startswith("Trial 1: Hold time")
        desk.is_stalled = False
        yield from (desk.at("Trial 3"), lambda: 0 < (desk.view.time_left_s or 0) < 1.8)

        wearer.spoil = lambda samples, seconds: samples * [1, 1, 1, 1, 0]
        yield lambda: desk.panel.signal.faults[4] == "flat"
        yield from ("left", "drop", lambda: "The model needs ch5" in desk.panel.alert, "enter")
        yield from (
            "decoder",
            "train",
            desk.at("Training"),
            lambda: "on 4 of 5" in desk.panel.facts[1],
        )
        assert desk.panel.roles == ("in use",) * 4 + ("left out",)
        wearer.spoil = sound
        yield from (
            lambda: not desk.panel.signal.faults[4],
            "drop",
            "train",
            *trained(desk),
            "enter",
        )

    attend(rescue)
    visit = live("s.h5", stream="amp", protocol=PROTOCOL)
    session = open_session("s.h5")
    assert [event["change"] for event in session.of_kind("model")] == [
        *["kalman trained"] * 2,
        "wrist-: gain 1.1, dead zone 0.2",
        "wrist-: gain 1.2, dead zone 0.2",
        "wrist-: gain 1.2, dead zone 0.15",
        *["krr trained"] * 2,
    ]
    assert [(e["name"], e["used"]) for e in session.of_kind("channel")] == [
        ("ch5", False),
        ("ch5", True),
    ]
    again = [cue["movement"] for cue in session.attempts("cue") if "again" in cue["invalid"]]
    assert again == ["wrist-"] * 2
    reasons = {trial["invalid"] for trial in session.attempts("trial")}
    assert {"the window stopped drawing", "ch5 is flat"} <= reasons
    assert list(visit.results.trials["model"]) == ["model5", "model5", "model7"]
    assert (load_model("s.h5").meta["decoder"], len(load_model("s.h5").channels)) == ("krr", 5)
    replayed = replay("s.h5")
    assert replayed.difference == 0
    pd.testing.assert_frame_equal(replayed.results.trials, visit.results.trials, check_exact=True)

    def top_up(desk):
        yield lambda: desk.view.text.endswith("No channel is flat, railed or humming.")
        yield from ("enter", desk.at("Free control"), "top up", desk.at("Calibration 3 of 3"))
        yield from (*trained(desk), "enter", desk.at("Trial 2"), "stop")

    def resume(desk):
        assert desk.view.title == "Check the signal"
        yield from ("enter", desk.at("Free control"))
        assert not open_session("t.h5").of_kind("end")[1:]
        yield "enter"

    save_recording(planted(name="day1"), "day1.h5")
    save_model(train("day1.h5"), "m.h5")
    attend(top_up)
    assert not live("t.h5", stream="amp", model="m.h5", protocol=PROTOCOL).complete
    attend(resume)
    assert live("t.h5", resume=True).complete
    assert "day1" in load_model("t.h5").meta["earlier"][0]
    assert replay("t.h5").difference == 0


@pytest.mark.slow
@pytest.mark.loopback
def test_a_version_1_session_resumes_with_its_version_1_model(attend):
    shutil.copy(FILES / "sessions" / "unfinished-v1.h5", "s.h5")
    before = open_session("s.h5")
    emg, scored = before.emg[:], before.valid("trial")
    assert (before.version, len(scored), replay("s.h5").difference <= 1e-9) == (1, 1, True)
    Amplifier(planted().emg, 200, speed=5)
    assert live("s.h5", resume=True, headless=True).complete
    after = open_session("s.h5")
    assert (after.version, after.valid("trial")[:1]) == (4, scored)
    assert np.array_equal(after.emg[: len(emg)], emg)
    assert replay("s.h5").reproduced


def test_a_recommended_controller_is_tried_with_its_own_smoother():
    start = new_start({"decoder": "recommend", "dofs": ["wrist", "grip"]}, None, [], False)
    assert start.protocol.smoothers == ("none", "model")
    model = replace(train(planted()), smoother="latch:c=2", meta={"selector": "recommend"})
    assert new_start({}, model, [], False).protocol.smoothers == ("none", "latch:c=2")


def test_the_stored_version_2_session_opens_and_replays():
    path = FILES / "sessions" / "session-v2.h5"
    session, recording = open_session(path), open_recording(path)
    assert (session.version, session.last_model, session.finished) == (2, "model2", True)
    assert (recording.unit, recording.cued, recording.dofs) == ("mV", False, ("wrist",))
    assert (load_model(path).gain, replay(path).reproduced) == (((1.1, 1.0),), True)


@pytest.mark.parametrize("rounds", [1, 2])
def test_noise_never_passes_for_a_calibration_and_muscles_do(rounds):
    """On noise, a Kalman filter's wandering gives an R² above 0.2 about one time in ten."""
    movements = ("wrist+", "wrist-") * rounds
    cues = np.vstack([calibration_cue(("wrist",), name).repeat(7, axis=0) for name in movements])
    edges = list(pairwise(range(0, len(cues) + 1, len(cues) // len(movements))))
    spans = {"wrist+": edges[::2], "wrist-": edges[1::2]}

    def fits(seed, effort):
        drive = 1 + effort * np.maximum(cues * [1, -1, 0], 0)
        emg = drive * np.random.default_rng(seed).normal(size=drive.shape)
        labelled = {"labels": cues, "dofs": ("wrist",), "cued": True, "movements": cues != 0}
        return held_out_fits(Recording(emg, 210, **labelled), spans, train).fits

    assert all(nothing_learned(fits(seed, 0)) for seed in range(15))
    assert [fit.verdict for fit in fits(0, 10)] == ["good", "good"]


def test_a_late_verdict_repeats_just_the_trials_that_it_touches():
    logged, trials = [], [Step() for _ in range(4)]
    journal = SimpleNamespace(log=lambda kind, index, reason: logged.append(index))
    agenda = Agenda(SimpleNamespace(stop=lambda: None), journal)
    for index, step in enumerate(trials):
        step.name, step.index, step.needs_signal = "trial", index, True
    agenda.steps += trials
    for start in (0, 100, 200):
        agenda.begin(start)
        agenda.current.done = True
        agenda.advance(start + 100)
    agenda.begin(300)
    agenda.spoil("lost", 300, 300)
    assert agenda.running
    agenda.spoil("lost", 50, 150)
    assert ([step.index for step in agenda.steps], sorted(logged)) == ([0, 1, 3], [0, 1])
    assert not agenda.running
