"""Sessions of an experiment, and its report."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import handbench as hb
from bench.jobs.experiments.folder import open_experiment
from bench.jobs.sessions.outlets.base import Outlet
from bench.jobs.sessions.storage.models import stored_model
from tests.planted import planted
from tests.rehearsal import DirectWearer, Experimenter

pytestmark = pytest.mark.slow

PLAN = """people = 2
days = 2
primary = "hold_time_s"
seed = 1
later_days = "keep"
closing = ["guess"]
groups = {amputees = ["P2"]}

[protocol]
dofs = ["wrist", "grip"]
movements = ["wrist+", "grip+"]
tasks = ["hold"]
trial_s = 1
rest_s = 0.4
zone_deg = 30
calibration_repetitions = 2
calibration_hold_s = 0.6
practice = 0
block_rest_s = 0

[conditions.novel]
decoder = "ridge"

[conditions.usual]
decoder = "kalman"
gain = 0.3
"""
NAMES = re.compile("novel|usual|ridge|kalman")


class Markers(Outlet):
    """What other programs hear. It fails after so many trials, as a cable might."""

    def __init__(self, trials=None):
        self.heard, self.trials = [], trials

    def event(self, event, time_s):
        self.heard.append(json.dumps(event))

    def command(self, command, time_s):
        if sum('"trial_end"' in one for one in self.heard) == self.trials:
            raise OSError("unplugged")


def run(folder, subject, *outlets, headless=True, **options):
    wearer = DirectWearer()
    wearer.stream = replace(wearer.stream, origin="")  # as a person's
    outlets = [wearer.screen, *outlets]
    return hb.run_experiment(
        folder, subject, source=wearer, outlets=outlets, headless=headless, **options
    )


def freeze(folder, text=PLAN, **options):
    (folder.parent / "plan.toml").write_text(text)
    return hb.plan_experiment(folder.parent / "plan.toml", folder, **options).folder


@pytest.fixture(scope="module")
def begun(tmp_path_factory):
    """P1 has done both days, and P2 stopped in the second block of the first."""
    folder, said = freeze(tmp_path_factory.mktemp("experiment") / "study"), []
    for _ in range(2):
        markers = Markers()
        assert run(folder, "P1", markers, tell=said.append).complete
        said += markers.heard
    with pytest.raises(hb.InputError, match=r"unplugged.*the same command"):
        run(folder, "P2", Markers(3))
    return folder, said


@pytest.fixture
def folder(begun, tmp_path):
    return Path(shutil.copytree(begun[0], tmp_path / "study"))


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("bench.jobs.experiments.reporting.write_outputs", lambda out, *_: out / "x")


def test_nothing_that_is_shown_or_sent_names_a_condition(begun, cli):
    folder, said = begun
    status = cli("experiment", "status", folder).out
    shown = [*said, status, (folder / "schedule.csv").read_text(), *map(str, folder.rglob("*"))]
    assert len(said) > 50
    assert not NAMES.findall(" ".join(shown))
    assert "in block 2, with 3 of 4 trials done" in status


def test_a_later_day_keeps_the_models_and_reverses_the_order(begun):
    days = [hb.open_session(begun[0] / "sessions" / f"P1-day{day}.h5") for day in (1, 2)]
    codes = [[block["condition"] for block in day.setup.blocks] for day in days]
    assert codes[0] == codes[1][::-1]
    assert [len(day.valid("cue")) for day in days] == [4, 0]
    for code in codes[0]:
        first, second = (stored_model(day, day.last_model_of(code)) for day in days)
        assert first.meta == second.meta


def test_no_session_is_run_twice_lost_or_swapped(folder):
    first, second = (folder / "sessions" / f"{name}-day1.h5" for name in ("P1", "P2"))
    before = first.read_bytes()
    for subject, day, said in [("P1", None, "no session left"), ("P2", 2, "yet to finish day 1")]:
        with pytest.raises(hb.InputError, match=said):
            run(folder, subject, day=day)
    assert first.read_bytes() == before
    first.replace(second)
    with pytest.raises(hb.InputError, match=r"P1-day1.h5 was begun on .* and is missing"):
        run(folder, "P1")
    with pytest.raises(hb.InputError, match="not this experiment's session of P2"):
        run(folder, "P2")


def test_it_goes_on_where_it_stopped_and_reports_what_was_answered(folder, monkeypatch):
    def script(room):
        """Every rating is its block's number times five, and the guess is the first block."""
        yield from ("enter", room.at("Block 1"), "enter")
        for block in (1, 2):
            yield lambda: room.view.asking
            yield from [f"answer {block}", "answer next"] * 6
            yield from [room.at("Block 2"), "enter"] if block == 1 else ["answer 0", "answer next"]

    assert run(folder, "P2").day == 1
    monkeypatch.setattr("bench.jobs.sessions.recording.Windows", lambda *_: Experimenter(script))
    assert run(folder, "P2", headless=False).complete
    assert all(hb.replay(path).reproduced for path in folder.glob("sessions/*"))

    results = hb.report_experiment(folder)
    trials, answers = (pd.read_csv(folder / f"{name}.csv") for name in ("trials", "questionnaires"))
    assert trials.groupby(["subject", "day", "condition"]).size().tolist() == [2] * 8
    made = trials.groupby("condition")["decoder"].agg(set)
    assert made.to_dict() == {"novel": {"ridge"}, "usual": {"kalman"}}
    planned = pd.read_csv(folder / "schedule.csv").merge(pd.read_csv(folder / "key.csv"))
    assert len(trials.merge(planned)) == 16
    assert answers.dropna()[["block", "tlx", "guess"]].to_numpy().tolist() == [
        [1, 5, 1],
        [2, 10, 0],
    ]
    means = trials.groupby("condition")["hold_time_s"].mean()
    assert results.contrasts["difference"][0] == pytest.approx(means["novel"] - means["usual"])
    assert (results.winner, results.notes) == (
        None,
        ["Two of the days of P1, P2 were run on one date."],
    )
    page = results.report.read_text()
    assert page.index("Primary outcome") < page.index("Secondary: groups") < page.index("Williams")
    assert "[random]" not in page
    assert set(answers["signal"]) == {"person"}
    assert (folder / "figures" / "primary.pdf").read_bytes().startswith(b"%PDF")
    assert 'width="252pt"' in (folder / "figures" / "primary.svg").read_text()


def test_an_early_look_takes_a_flag_and_is_on_the_record(folder, cli, no_figures):
    with pytest.raises(hb.InputError, match=r"2 session.*--early"):
        hb.report_experiment(folder)
    assert not open_experiment(folder).entries("look")
    early = hb.report_experiment(folder, early=True)
    assert early.finding.startswith("This is an early look")
    assert early.trials.groupby("subject")["analysed"].sum().to_dict() == {"P1": 8, "P2": 0}
    hb.withdraw_person(folder, "P2", "consent withdrawn", discard=True)
    last = hb.report_experiment(folder)
    assert set(last.trials["subject"]) == set(last.questionnaires["subject"]) == {"P1"}
    assert re.search(r"2 of 4 planned.*looked at 1 time.*at most 0.025", " ".join(last.notes))


def test_a_replay_is_on_the_record_while_sessions_are_left(folder, cli, monkeypatch):
    monkeypatch.setattr("bench.jobs.results.results_page", lambda *_: "")
    assert not cli("replay", folder / "sessions" / "P1-day2.h5", "--out", folder / "again").status
    assert open_experiment(folder).entries("replayed")[0]["sessions"] == ["P1-day2"]


@pytest.mark.parametrize("later", ["top-up", "reseat"])
def test_a_rehearsal_has_the_same_schedule_and_stays_apart(tmp_path, later, no_figures):
    text = PLAN.replace('"keep"', f'"{later}"').replace("people = 2", 'people = ["P2"]')
    folder, recording = freeze(tmp_path / "study", text), planted(0, 6)
    recording = recording.pick_dofs(dict(zip(("wrist", "grip"), recording.dofs, strict=True)))
    results = hb.rehearse_experiment(folder, recording)
    assert results.finding.startswith("A rehearsal")
    assert len(results.trials.merge(pd.read_csv(folder / "schedule.csv"))) == 8
    second = hb.open_session(folder / "rehearsal" / "sessions" / "P2-day2.h5")
    assert len(second.of_kind("trained" if later == "top-up" else "reseat")) == 2
    assert hb.replay(second.path).reproduced
    assert set(hb.experiment_status(folder).sessions["state"]) == {"to do"}
    with pytest.raises(hb.InputError, match="--force"):
        hb.rehearse_experiment(folder, recording)


def test_a_rehearsal_marks_its_random_answers_and_is_pointed_to(tmp_path):
    text = PLAN.replace("days = 2", "days = 1").replace("practice = 0", "practice = 1")
    folder, recording = freeze(tmp_path / "study", text), planted(0, 6)
    recording = recording.pick_dofs(dict(zip(("wrist", "grip"), recording.dofs, strict=True)))
    results = hb.rehearse_experiment(folder, recording)
    page = results.report.read_text()
    assert "TLX: mental [random]" in page
    assert "Secondary: guess [random]" in page
    assert "[random]" not in results.finding
    assert "1 unscored practice trial of each task" in results.methods
    assert str(results.report) in " ".join(hb.experiment_status(folder).summary)
    for asked in (folder, folder / "rehearsal"):
        with pytest.raises(hb.InputError, match=re.escape(str(results.report))):
            hb.report_experiment(asked)
    with pytest.raises(hb.InputError, match="ratings say nothing of people"):
        freeze(tmp_path / "next", text.replace("hold_time_s", "tlx"), pilot=folder / "rehearsal")
