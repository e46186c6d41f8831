"""The protocol `everyday`, the pointers to it, and what the participant is told."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bench import Protocol, live, replay
from bench.jobs.sessions.setup.starting import asked_for, new_start
from decoders import train
from envs.tasks import TASKS
from recordings import InputError, open_session
from tests.planted import planted, planted_grips
from tests.rehearsal import DirectWearer, Experimenter, shorten_reports


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shorten_reports(monkeypatch)


def start(electrodes=8, model=None, everyday=True, **asked):
    return new_start(asked, model, [], False, everyday).with_electrode_count(electrodes)


def test_it_takes_about_ten_minutes_at_most():
    begun = start()
    protocol, trials = begun.protocol, begun.protocol.trials(begun.protocol.dofs)
    assert (protocol.decoder, protocol.control, begun.notes) == ("recommend", "velocity", [])
    assert {trial.task.name for trial in trials} == {"motion", "tac", "egg"}
    seconds = 5 * len(protocol.cues()) + sum(protocol.rest_s + t.task.timeout_s for t in trials)
    assert 7 < seconds / 60 < 9  # and a minute or two of training and free control


def test_its_zones_suit_the_electrodes_and_never_include_rest():
    zones = [start(count, tasks=["tac"]).protocol.zone_deg for count in (2, 8, 64)]
    assert zones == [20, 15, 10]
    assert start(64, tasks=["tac"], channels=4).protocol.zone_deg == 20
    few = start(2, dofs=["deviation"], repetitions=20).protocol
    assert not any(t.goal.inside(np.zeros(1)) for t in few.trials(few.dofs))


def test_options_go_over_it():
    asked = {"tasks": ("hold",), "zone_deg": 7, "decoder": "kalman", "repetitions": 1}
    protocol = start(**asked, control="position").protocol
    assert {name: getattr(protocol, name) for name in asked} == asked
    assert protocol.control == "position"


def test_a_model_brings_its_movements_and_loses_a_smoother_that_was_meant_for_position():
    model = train(planted_grips(("wrist+", "power", "open")), "ridge")
    model = replace(model, smoother="latch:c=1")
    begun = start(model=model)
    assert (begun.model.control, begun.protocol.smoothers) == ("velocity", ("none",))
    assert begun.protocol.movements == ("wrist+", "power", "open")
    assert "egg" in begun.protocol.tasks


@pytest.mark.parametrize(
    ("movements", "lack"), [(("wrist+", "grip+"), "letting go"), (("wrist+", "wrist-"), "grip+")]
)
def test_it_says_why_it_has_no_eggs(movements, lack):
    begun = start(movements=movements)
    assert begun.protocol.tasks == ("motion", "tac")
    assert "no eggs" in begun.notes[0] and lack in begun.notes[0]


def test_the_defaults_point_to_it_where_they_are_likely_to_fail():
    def notes(electrodes, **asked):
        return " ".join(start(electrodes, everyday=False, **asked).notes)

    assert all(part in notes(8) for part in ("--protocol everyday", "kalman", "zones"))
    assert "position control" in notes(32, tasks=["egg"])
    assert not notes(32) and not notes(8, decoder="graded", zone_deg=10)
    assert not notes(32, tasks=["egg"], control="velocity")
    usual = start(everyday=False, seed=0).protocol
    assert usual == Protocol().settled((), (), 0)


def test_a_file_of_that_name_is_still_read():
    assert asked_for("everyday", {}) == {}
    Path("everyday").write_text("repetitions = 5")
    assert asked_for("everyday", {}) == {"repetitions": 5}


def test_the_participant_is_told_of_failures_too():
    egg = TASKS["egg"].feedback
    moved = [{"completion_time_s": seconds} for seconds in (5.0, 6.0, 10.0)]
    failed = [{"completion_time_s": None, "broken": 1.0}, {"completion_time_s": np.nan}]
    assert [egg.of_trial(t) for t in (moved[0], *failed)] == [
        "moved in 5.0 s",
        "broken",
        "time ran out",
    ]
    assert egg.of_trials(moved + failed) == (
        "Moving an egg: 3 of 5, typically moved in 6.0 s; 1 broken"
    )
    for task in TASKS.values():
        assert task.feedback.column in {metric.column for metric in task.metrics}


@pytest.mark.slow
def test_a_visit_shows_each_outcome_resumes_and_ends_with_a_summary(monkeypatch):
    def visit(script, **options):
        desk, wearer = Experimenter(script), DirectWearer()
        monkeypatch.setattr("bench.jobs.sessions.recording.Windows", lambda *_: desk)
        live("s.h5", source=wearer, outlets=[wearer.screen], protocol="everyday", **options)
        return desk.view

    def begin(desk):
        yield from ("enter", desk.at("Free control"), "enter")

    def stop_early(desk):
        yield from begin(desk)
        yield lambda: desk.view.outcome
        assert desk.view.outcome.words.startswith("Trial 1: made in 1.")
        yield "stop"

    visit(stop_early, model=train(planted(), "lda"), repetitions=1, trial_s=2.5, rest_s=1)
    last = visit(begin, resume=True)
    assert last.lines[0].startswith("Making a movement: 3 of 3, typically made in 1.")
    assert last.lines[1].startswith("Matching a pose: ") and last.outcome.words[:8] == "Trial 6:"
    assert open_session("s.h5").setup.protocol["zone_deg"] == 15
    assert replay("s.h5").difference == 0


@pytest.mark.slow
def test_another_visit_does_not_resume_as_it():
    class Gone(DirectWearer):
        def pull(self, timeout_s):
            raise OSError

    with pytest.raises(InputError):
        live("s.h5", source=Gone(), headless=True)
    with pytest.raises(InputError, match="the protocol cannot change"):
        live("s.h5", source=DirectWearer(), headless=True, resume=True, protocol="everyday")
