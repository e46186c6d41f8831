"""One session that compares several controllers."""

from dataclasses import replace
from pathlib import Path

import pytest

from bench import Protocol, live, replay
from bench.jobs.sessions.outlets.base import Outlet
from bench.jobs.sessions.recording import Room, recorded
from bench.jobs.sessions.results.mendings import BY_HAND, LATE, mendings
from bench.jobs.sessions.setup.conditions import Schedule, blocks_of, condition_protocols
from bench.jobs.sessions.setup.connecting import StreamOptions
from bench.jobs.sessions.setup.starting import asked_for, new_start
from decoders import load_model, save_model, train
from recordings import InputError, open_session
from tests.bench.test_live_direct import PROTOCOL
from tests.planted import planted
from tests.rehearsal import DirectWearer, Experimenter, shorten_reports

CONDITIONS = {"ours": {"decoder": "ridge"}, "usual": {"decoder": "lda", "control": "velocity"}}
COMPARING = replace(PROTOCOL, conditions=CONDITIONS, practice=1, block_rest_s=1, trial_s=1)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shorten_reports(monkeypatch)


def run(*outlets, wearer=None, **options):
    wearer, options = wearer or DirectWearer(), {"protocol": COMPARING, "headless": True} | options
    return live("s.h5", source=wearer, outlets=[wearer.screen, *outlets], **options)


def test_blocks_have_the_same_targets_in_orders_of_their_own():
    protocol = Protocol(("wrist", "grip"), tasks=("tac",), conditions=CONDITIONS, repetitions=2)
    start = new_start(protocol.given | {"seed": 1, "practice": 2}, None, [], False)
    a, b = blocks_of(start.protocol, ("wrist", "grip"), Schedule())
    targets = [[tuple(trial.goal.target) for trial in block.trials] for block in (a, b)]
    assert targets[0] != targets[1]
    assert sorted(targets[0]) == sorted(targets[1])
    assert (len(a.practice), b.first, {t.smoother for t in a.trials}) == (
        2,
        len(a.trials),
        {"model"},
    )
    assert {own.selector for own in condition_protocols(start.protocol).values()} == {"all"}


def test_a_repeated_option_makes_conditions():
    asked = asked_for(None, {"decoder": ["lda", "ridge"], "control": ["velocity"]})
    each = {"lda": {"decoder": "lda"}, "ridge": {"decoder": "ridge"}}
    assert asked == {"control": "velocity", "conditions": each}
    with pytest.raises(InputError, match="give --decoder once"):
        asked_for(COMPARING, {"decoder": ["lda", "ridge"]})


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"decodr": "lda"}, "Did you mean 'decoder'"),
        ({"zone_deg": 9}, "the same for every condition"),
        ({"decoder": "ldb"}, "Did you mean 'lda'"),
        ({"top_speed": 2}, "needs --control velocity"),
    ],
)
def test_a_mistaken_condition_is_named_before_anything_is_recorded(keys, said):
    with pytest.raises(InputError, match=rf"in \[conditions.b\].*{said}"):
        run(protocol=replace(PROTOCOL, conditions={"a": {}, "b": keys}))
    assert not Path("s.h5").exists()


@pytest.mark.slow
def test_one_calibration_trains_each_and_a_broken_session_goes_on():
    class Unplugged(Outlet):
        def command(self, command, time_s):
            if wearer.screen.events.count("trial_end") == 4:
                raise OSError("unplugged")

    wearer = DirectWearer()
    with pytest.raises(InputError, match="unplugged"):
        run(Unplugged(), wearer=wearer)
    trials = run(resume=True, protocol=None).results.trials
    session = open_session("s.h5")
    assert [len(session.valid(kind)) for kind in ("cue", "practice", "trial")] == [6, 2, 6]
    assert len(session.of_kind("rest")) == 1
    made = trials.groupby("condition")[["decoder", "control"]].first()
    assert made.T.to_dict("list") == {"ours": ["ridge", "position"], "usual": ["lda", "velocity"]}
    assert trials.groupby("condition")["block"].nunique().tolist() == [1, 1]
    assert replay("s.h5").difference == 0
    assert load_model("s.h5#ours").recipe.decoder == "ridge"
    with pytest.raises(InputError, match=r"s\.h5#usual"):
        load_model("s.h5")


@pytest.mark.slow
def test_stored_models_are_conditions_and_need_no_calibration():
    save_model(train(planted(), "lda"), "lda.h5")
    conditions = {"slow": {"gain": 0.5}, "other": {"model": "lda.h5"}}
    done = run(protocol=replace(COMPARING, conditions=conditions), model=train(planted(), "ridge"))
    made = done.results.trials.groupby("condition")[["decoder", "gain"]].first()
    assert made.T.to_dict("list") == {"other": ["lda", "1"], "slow": ["ridge", "0.5"]}
    assert (open_session("s.h5").valid("cue"), replay("s.h5").difference) == ([], 0)


@pytest.mark.slow
def test_it_can_calibrate_without_trials():
    assert run(protocol=PROTOCOL, tasks=(), decoder="ridge").complete
    assert open_session("s.h5").finished
    assert load_model("s.h5").recipe.decoder == "ridge"


@pytest.mark.slow
def test_a_blind_session_names_no_controller_and_counts_what_was_mended(monkeypatch):
    seen = []

    class Markers(Outlet):
        def command(self, command, time_s): ...

        def event(self, event, time_s):
            seen.append(str(event))

    class Desk(Experimenter):
        def show(self, shown):
            super().show(shown)
            texts = [value for value in vars(shown).values() if isinstance(value, str)]
            seen.extend([*texts, *getattr(shown, "facts", ())])

    def script(desk):
        yield "enter"
        yield desk.at("Block 1 (K7) · Free")
        yield from ("more gain", "decoder", "enter")
        yield desk.at("Block 2 (B2) · Free")
        yield from ("train", desk.at("Training"), desk.at("Block 2 (B2) · Free"), "enter")

    monkeypatch.setattr("bench.jobs.sessions.recording.Windows", lambda *_: Desk(script))
    coded = dict(zip(("K7", "B2"), CONDITIONS.values(), strict=True))
    start = new_start(replace(COMPARING, conditions=coded).given, None, [], False)
    start, wearer = replace(start, schedule=Schedule(("K7", "B2"), blind=True)), DirectWearer()
    options, outlets = StreamOptions([], None, None, None, None, False), [wearer.screen, Markers()]
    room = Room(options, source=wearer, outlets=outlets, tell=seen.append)
    with recorded(Path("s.h5"), start, "P1", room) as (complete, _):
        assert complete
    said = " ".join(seen).lower()
    assert "controller: k7" in said
    assert not [word for word in ("ridge", "lda", "velocity", "hudgins") if word in said]
    counts = {(BY_HAND, "K7"): 1, (LATE, "K7"): 1, (LATE, "B2"): 1}
    assert (mendings(open_session("s.h5")), replay("s.h5").difference) == (counts, 0)
