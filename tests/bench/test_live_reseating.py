"""Visits in which the armband does not sit as it did for the model."""

from dataclasses import replace

import h5py
import numpy as np
import pytest

from bench import Protocol, live, replay, simulate
from bench.jobs.sessions.storage.models import model_group, stored_model
from decoders import train
from decoders.recalibration.adapting import adapt, intended
from recordings import HAND_DOFS, InputError, open_session
from recordings.core.control import Control
from tests.decoders.test_reseating import accuracy, bare, today
from tests.planted import FILES, PATTERNS, held
from tests.rehearsal import DirectWearer, Experimenter, shorten_reports

pytestmark = pytest.mark.filterwarnings("ignore::recordings.DataWarning")
MOVEMENTS = {"wrist+": (1, 0), "wrist-": (-1, 0), "grip+": (0, 1), "grip-": (0, -1)}
PROTOCOL = Protocol(
    tasks=("hold",), smoothers=("none",), trial_s=3, rest_s=0.5, calibration_hold_s=1.5, seed=1
)
COLUMNS = [HAND_DOFS.index("wrist"), HAND_DOFS.index("grip")]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shorten_reports(monkeypatch)


class Turned(DirectWearer):
    """Follows the targets. Where there is none, they make each of `freely` in turn, with rests."""

    def __init__(self, turn, patterns=PATTERNS):
        super().__init__(self._muscles, channels=8)
        self.turn, self.patterns, self.freely, self.rng = (
            turn,
            patterns,
            [],
            np.random.default_rng(0),
        )

    def _muscles(self, target, size):
        meant = target[COLUMNS]
        if self.freely and not meant.any() and len(self.sent) % 35 < 20:
            meant = np.array(self.freely[len(self.sent) // 35 % len(self.freely)])
        drive = np.abs(meant).max() * np.roll(self.patterns[tuple(np.sign(meant))], -self.turn)
        return np.hypot(0.04, drive) * self.rng.normal(size=(size, 8))


def visit(wearer, model=None, **options):
    options = {"protocol": PROTOCOL, "headless": True} | options
    model = model or train(held(), "lda")
    return live("s.h5", source=wearer, outlets=[wearer.screen], model=model, **options)


def attend(monkeypatch, script):
    monkeypatch.setattr("bench.jobs.sessions.recording.Windows", lambda *_: Experimenter(script))


def to_free_control(desk):
    yield lambda: desk.view.text.endswith("No channel is flat, railed or humming.")
    yield from ("enter", desk.at("Free control"))


def verdicts(desk):
    return {row[3] for row in desk.panel.movements}


@pytest.mark.slow
@pytest.mark.parametrize("turn", [0, 2])
def test_the_report_says_whether_trials_ran_on_a_model_that_did_not_fit(turn):
    said = []
    results = visit(Turned(turn), repetitions=2, tell=said.append).results
    found = [note for note in results.notes if "DID NOT FIT" in note]
    assert len(found) == sum("does not fit" in line for line in said) == bool(turn)
    assert all(note.startswith("8 of 8 trials") and "turned by 2" in note for note in found)


@pytest.mark.slow
def test_one_key_reseats_and_another_undoes_it(monkeypatch):
    wearer = Turned(2)

    def script(desk):
        yield from to_free_control(desk)
        assert verdicts(desk) == {"not seen"}
        yield from ("reseat", lambda: "then press K" in desk.panel.alert, "up")
        wearer.freely = list(MOVEMENTS.values())
        yield lambda: "turned by 2" in desk.panel.alert and verdicts(desk) == {"poor"}
        yield from ("reseat", lambda: desk.panel.advice.startswith("Reseated"))
        yield lambda: verdicts(desk) == {"good"} and not desk.panel.alert
        wearer.freely = []
        yield from ("more gain", "enter", lambda: desk.view.target is not None)
        yield from (desk.at("Trial 3"), lambda: desk.view.target is not None, "undo")

    attend(monkeypatch, script)
    trials = visit(wearer, headless=False).results.trials
    assert list(trials["model"]) == ["model2", "model2", "model3", "model3"]
    session = open_session("s.h5")
    first, _, last = (stored_model(session, f"model{number}") for number in (0, 2, 3))
    assert accuracy(stored_model(session, "model2"), today(2)) > 0.95 > accuracy(last, today(2))
    assert last.meta == first.meta and last.gains.max() == 1.1
    assert np.array_equal(session.emg[:], np.vstack(wearer.sent))
    assert replay("s.h5").difference == 0
    with h5py.File("s.h5") as file:
        assert file["model0/calibration/0"] == file["model2/calibration/1"]


@pytest.mark.slow
def test_a_doubt_is_settled_by_cueing_two_movements(monkeypatch):
    bump = np.array([1, 0.5, 0.1, 0.1, 0.1, 0.1, 0.1, 0.5])
    patterns = PATTERNS | {(1, 0): bump, (-1, 0): np.roll(bump, 3)}
    wearer = Turned(-3, patterns)

    def script(desk):
        yield from to_free_control(desk)
        wearer.freely, began = [(1, 0)], len(wearer.sent)
        yield from (lambda: len(wearer.sent) > began + 200, "reseat", desk.at("Reseating"))
        wearer.freely = []
        yield from (desk.at("Check 2 of 2"), desk.at("Free control"), "enter")

    attend(monkeypatch, script)
    assert visit(wearer, train(held(cues=patterns), "lda"), headless=False).complete
    session = open_session("s.h5")
    doubt, settled = session.of_kind("reseat")
    assert not doubt["adopted"] and "turned by -3" in settled["account"]
    *asked, last = (probe["movement"] for probe in session.attempts("probe"))
    assert set(asked) == set(doubt["cue"]) and f"a cued {last} confirmed it" in settled["account"]
    assert not session.attempts("cue") and replay("s.h5").difference == 0


@pytest.mark.slow
def test_a_reseated_model_that_fails_its_cue_never_takes_over(monkeypatch):
    """The use is that of a turned band, and the cue is made with the band where it always was."""
    wearer = Turned(2)

    def script(desk):
        yield from to_free_control(desk)
        wearer.freely, began = list(MOVEMENTS.values()), len(wearer.sent)
        yield from (lambda: len(wearer.sent) > began + 200, "reseat", desk.at("Reseating"))
        wearer.freely, wearer.turn = [], 0
        yield from (desk.at("Check 1 of 1"), desk.at("Free control"), "enter")

    attend(monkeypatch, script)
    visit(wearer, headless=False)
    session = open_session("s.h5")
    (event,) = session.of_kind("reseat")
    assert not event["adopted"] and "did not confirm" in event["account"]
    assert {model_group(session, trial) for trial in session.attempts("trial")} == {"model0"}


@pytest.mark.slow
def test_a_model_that_keeps_no_emg_is_topped_up_in_a_session(monkeypatch):
    def script(desk):
        yield from to_free_control(desk)
        yield from ("top up", desk.at("Calibration"), desk.at("Free control"), "enter")

    attend(monkeypatch, script)
    visit(Turned(3), train(held(), "mixture"), headless=False)
    new = stored_model(open_session("s.h5"), "model1")
    assert [one.placement.turn for one in new.calibration.sittings] == [0, 3]
    assert not new.calibration.holds_emg and accuracy(new, today(3)) > 0.95


@pytest.mark.slow
def test_a_model_learns_between_trials_and_never_within_one():
    wearer = Turned(2)
    results = visit(wearer, adapt=True, repetitions=3).results
    session = open_session("s.h5")
    first, _ = session.of_kind("update")
    assert first["adopted"] and "turned by 2" in first["account"]
    for trial in session.attempts("trial"):
        assert model_group(session, trial) == model_group(session, {"frame": trial["stop"] - 1})
    assert accuracy(stored_model(session, "model1"), today(2)) > 0.95
    notes = " ".join(results.notes)
    assert "4 of 12 trials ran on the model model0" in notes and "changed between trials" in notes
    assert np.array_equal(session.emg[:], np.vstack(wearer.sent))
    assert replay("s.h5").difference == 0


@pytest.mark.slow
def test_a_version_3_session_that_adapted_replays():
    again = replay(FILES / "sessions" / "adapted-v3.h5")
    assert again.reproduced and set(again.results.trials["model"]) == {"model0", "model1"}


def test_what_cannot_work_is_refused_before_there_is_a_file(tmp_path):
    with pytest.raises(InputError, match=r"cannot adapt.*--earlier"):
        visit(Turned(0), replace(train(held(), "lda"), calibration=None), adapt=True)
    with pytest.raises(InputError, match="12 electrodes, but there are 8"):
        visit(Turned(0), electrodes="grid:3x4")
    assert not (tmp_path / "s.h5").exists()


def test_an_update_from_the_opposite_movements_is_refused():
    """The person makes the opposite of what they are shown."""
    contrary = today(0, gains=1, repetitions=4)
    parts = [(run, contrary.labels[run[0]] * [-1, 1]) for run in contrary.runs]
    update = adapt(train(replace(held(0, 1), electrodes="separate"), "lda"), bare(contrary), parts)
    assert update.model is None and update.refused and "not to have followed" in update.account


def test_under_velocity_control_a_person_means_to_close_the_gap():
    targets = np.full((200, 1), 0.5)
    positions = np.repeat([0, 0.5, 0.9], [60, 70, 70])[:, None]
    edges = 10 * np.arange(201)
    found = intended(edges, targets, positions, Control.VELOCITY)
    assert [(span, np.sign(label[0])) for span, label in found] == [
        ((180, 600), 1),
        ((900, 1300), 0),
        ((1480, 2000), -1),
    ]
    assert [
        (span, *label) for span, label in intended(edges, targets, positions, Control.POSITION)
    ] == [((180, 1380), 0.5)]


@pytest.mark.slow
def test_a_simulated_model_adapts_to_a_shift():
    options = {"decoders": "ridge", "smoothers": "none", "tasks": "hold", "dofs": "wrist,grip"}
    trials = simulate(subjects=1, rounds=2, disturbances="shift:1", adapt=True, **options).trials
    own = trials[trials["disturbance"] == "shift:1"]
    fixed, adapting = (own[own["adaptation"] == name] for name in ("fixed", "adapting"))
    assert list(adapting["updates"]) == [0] * 4 + [1] * 4
    assert list(adapting["hold_time_s"][:4]) == list(fixed["hold_time_s"][:4])
    assert list(adapting["hold_time_s"][4:]) != list(fixed["hold_time_s"][4:])
