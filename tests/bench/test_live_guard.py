"""A session in which the guard holds the hand, and one whose terminal is closed."""

import os
import signal
from functools import partial

import numpy as np
import pytest

from bench import Protocol, live, replay
from bench.jobs.sessions.storage.journal import Journal
from decoders import Controller, train
from recordings import open_session
from tests.device_ends import SerialHand
from tests.planted import planted
from tests.rehearsal import DirectWearer, planted_muscles, shorten_reports

pytestmark = pytest.mark.slow
PROTOCOL = Protocol(
    ("wrist", "grip"), ("wrist+", "wrist-"), ("hold",), ("none",), trial_s=1.5, rest_s=0.5, seed=1
)


@pytest.fixture(autouse=True)
def briefly(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shorten_reports(monkeypatch)


def session_with(spoil, **options):
    """`spoil` may change each tenth of a second's samples. It is told how many have been in trials."""
    muscles, tenths = planted_muscles(), [0]

    def play(target, size):
        tenths[0] += bool(target.any() or tenths[0])
        spoil(samples := muscles(target, size), tenths[0])
        return samples

    wearer, model = DirectWearer(play), train(planted(), "kalman")
    options |= {"protocol": PROTOCOL, "model": model, "headless": True}
    live("s.h5", source=wearer, outlets=[wearer.screen], **options)
    return open_session("s.h5")


def noise(samples, tenth):
    if 3 < tenth < 40:
        samples[:, 2] += 50 * np.random.default_rng(tenth).normal(size=len(samples))


def spike(samples, tenth):
    samples[0, 2] += 200 * (tenth == 4)


@pytest.mark.parametrize(("spoil", "waits"), [(noise, True), (spike, False)])
def test_a_trial_in_which_the_hand_was_held_is_done_again(spoil, waits):
    session = session_with(spoil)
    (reason,) = [trial["invalid"] for trial in session.attempts("trial") if trial["invalid"]]
    assert reason.startswith("ch3 is") and len(session.valid("trial")) == 2
    assert (len(session.of_kind("fault")), len(session.of_kind("held"))) == (waits, not waits)
    assert np.sum(np.abs(session.frames["commands"][:, 1]) > 0.1) <= 2
    assert replay("s.h5").difference == 0


def test_a_session_from_before_the_guard_replays_as_it_ran(monkeypatch):
    log = Journal.log
    with monkeypatch.context() as then:
        then.setattr(
            "bench.jobs.sessions.control.rig.Controller", partial(Controller, guarded=False)
        )
        then.setattr(Journal, "log", lambda *given, guarded=None, **facts: log(*given, **facts))
        session = session_with(spike)
    assert np.abs(session.frames["commands"][:, 1]).max() > 0.3
    assert replay("s.h5").difference == 0


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="it needs SIGHUP")
def test_a_closed_terminal_rests_the_hand():
    def hang_up(samples, tenth):
        if tenth == 8:
            os.kill(os.getpid(), signal.SIGHUP)

    before, hand = signal.signal(signal.SIGHUP, lambda *_: None), SerialHand()
    try:
        session = session_with(hang_up, send=f"{hand.target},baud=4000000")
    finally:
        signal.signal(signal.SIGHUP, before)
        hand.unplug()
    assert session.closed and not session.finished
    assert "move" in hand.states and hand.states[-3:] == ["rest"] * 3
