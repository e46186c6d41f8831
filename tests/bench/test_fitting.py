"""A first fitting: biofeedback, two-site control, coaching, and the summary."""

import sys

import numpy as np
import pytest

from bench import live, replay
from bench.jobs.sessions.coaching.confusions import mix_ups, to_cue_again
from bench.jobs.sessions.outlets.command_format import Line, Message
from bench.jobs.sessions.storage.models import stored_model
from recordings import InputError, open_session
from tests.rehearsal import GRIP, WRIST, DirectWearer, Experimenter, shorten_reports

SHORT = {
    "protocol": "fitting",
    "movements": ("wrist+", "wrist-", "grip+"),
    "decoder": "lda",
    "tasks": ("tac:timeout_s=2",),
    "calibration_repetitions": 2,
    "calibration_hold_s": 1.5,
    "repetitions": 1,
    "practice": 0,
    "rest_s": 0.5,
    "block_rest_s": 0,
    "seed": 1,
}


@pytest.fixture(autouse=True)
def without_lsl(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "pylsl", None)
    shorten_reports(monkeypatch)


class Muscles:
    """wrist± drive ch1 and ch2, and grip+ ch3. `instead` replaces what the screen asks for."""

    def __init__(self):
        self.rng, self.instead = np.random.default_rng(0), lambda drive: drive

    def __call__(self, target, size):
        drive = np.maximum([target[WRIST], -target[WRIST], target[GRIP], 0, 0], 0)
        return (0.05 + np.array(self.instead(drive))) * self.rng.normal(size=(size, 5))


def fit(monkeypatch, muscles, script, **options):
    monkeypatch.setattr("bench.jobs.sessions.recording.Windows", lambda *_: Experimenter(script))
    wearer = DirectWearer(muscles)
    return live("s.h5", source=wearer, outlets=[wearer.screen], **options)


def enter_until(person, title):
    while not person.view.title.startswith(title):
        yield lambda: "Enter" in person.view.keys or person.view.title.startswith(title)
        if not (shown := person.view.title).startswith(title):
            yield "enter"
            yield lambda shown=shown: person.view.title != shown


@pytest.mark.slow
def test_a_whole_fitting_with_a_threshold_a_switch_a_mix_up_and_a_break(monkeypatch):
    muscles = Muscles()

    def first_half(person):
        yield from enter_until(person, "Your muscles")
        scale, muscles.instead = person.view.levels.scale, lambda drive: [3, 0, 0, 0, 0]
        yield lambda: person.view.levels.now[0] > 2
        assert person.view.levels.scale == scale
        assert person.view.levels.strongest[0] > 0.8 > 0.1 > person.view.levels.strongest[3]
        muscles.instead = lambda drive: drive
        yield from enter_until(person, "Finding two sites")
        yield lambda: person.view.effort.asked == 0.5 and person.view.effort.now > 0.8
        yield lambda: person.view.joint == "wrist"
        lower = person.view.two_site.thresholds[0, 0]
        yield "more gain"
        yield lambda: person.view.two_site.thresholds[0, 0] > lower
        frames = iter(range(20))
        yield lambda: next(frames) > 10
        muscles.instead = lambda drive: [1, 1, 0, 0, 0]
        yield lambda: person.view.joint == "grip"
        muscles.instead = lambda drive: drive
        yield from enter_until(person, "After round 1")
        assert person.view.text == "Every movement was told apart."
        yield "stop"

    def second_half(person):
        muscles.instead = lambda drive: [drive[0] + drive[2], drive[1], 0, 0, 0]
        yield from enter_until(person, "After round 2")
        assert person.view.lines[0].startswith("“Grip: close” was taken for “wrist: bend”")
        assert not np.isnan(person.view.patterns.stored).any()
        muscles.instead = lambda drive: drive
        yield from enter_until(person, "Block 2 · Trial 3")

    assert "unfinished" in fit(monkeypatch, muscles, first_half, **SHORT).summary.read_text()
    done = fit(monkeypatch, muscles, second_half, protocol="fitting", resume=True)
    session, trials = open_session("s.h5"), done.results.trials
    assert done.complete and len(session.valid("strongest")) == 4 and len(session.valid("cue")) == 6
    assert [event["again"] for event in session.of_kind("coached")] == [[], ["wrist+", "grip+"]]
    assert "grip" in [event["joint"] for event in session.of_kind("joint")]
    two_site = stored_model(session, session.last_model_of("two-site"))
    assert two_site.channels == ("ch1", "ch2") and two_site.decoder.shares[0, 0] > 0.11
    counted = trials.groupby("condition_name")["switches"].count().to_dict()
    assert counted == {"two-site": 3, "pattern recognition": 0}
    again = replay("s.h5")
    assert again.reproduced and again.results.trials["switches"].equals(trials["switches"])
    page = done.summary.read_text()
    assert "by hand: 1" in page and "unfinished" not in page and "A rehearsal" in page


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"movements": ("wrist+", "grip+")}, "two opposed movements"),
        ({"decoder": ["lda", "ridge"]}, "one other controller"),
        ({"model": "m.h5"}, "takes no --model"),
    ],
)
def test_what_cannot_be_a_fitting_is_refused_before_it_begins(options, message):
    with pytest.raises(InputError, match=message):
        live("s.h5", source=DirectWearer(), headless=True, **SHORT | options)


def test_only_movements_that_are_often_wrong_are_cued_again():
    shares = {
        ("wrist+", "wrist+"): 0.9,
        ("wrist+", "pinch"): 0.1,
        ("pinch", "rest"): 0.15,
        ("pinch", "tripod"): 0.25,
        ("wrist-", "rest"): 0.5,
    }
    found = mix_ups({"movement": a, "taken_for": b, "share": s} for (a, b), s in shares.items())
    assert [one.fact for one in found] == [
        "“Wrist: bend back” was taken for “rest” 50% of the time.",
        "“Pinch” was taken for “tripod” 25% of the time.",
    ]
    movements = ("wrist+", "wrist-", "pinch", "tripod", "open")
    assert to_cue_again(found, movements) == ("wrist-", "pinch", "tripod")


def test_a_command_names_the_current_joint_and_still_unpacks_to_three():
    message = Message(7, False, {"wrist": 0.25})
    message.joint = "grip"
    assert len(message) == 3
    assert Line().encode(message).startswith(b"HB1 7 move wrist=0.2500 joint=grip *")
