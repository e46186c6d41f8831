"""A session that falls behind its signal scores nothing, at any speed."""

import time
from functools import partial

import numpy as np
import pytest

from bench import live, replay
from bench.jobs.sessions.monitoring.watching import Fault
from bench.jobs.sessions.outlets.base import Outlet
from recordings import InputError, open_session
from tests.bench.test_live_direct import PROTOCOL
from tests.planted import HANDBENCH
from tests.rehearsal import DirectWearer, planted_muscles, shorten_reports


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shorten_reports(monkeypatch)


@pytest.mark.slow
@pytest.mark.loopback
def test_a_fast_simulated_subject_waits_for_a_slow_session(spawn):
    class Slow(Outlet):
        def command(self, command, time_s):
            time.sleep(0.01)  # three times as long as a frame of this stream lasts

    spawn(*HANDBENCH, "stream", "--local", "--name", "sim", "--speed", 10)
    options = {"stream": "sim", "local": True, "headless": True, "outlets": [Slow()]}
    assert live("s.h5", protocol=PROTOCOL, **options).complete
    session = open_session("s.h5")
    counts, arrived = session.tables["arrivals"][:].T
    ends, latency_s = (session.frames[name][:, 0] for name in ("ends", "latency_s"))
    done = arrived[np.searchsorted(counts, ends)] + latency_s
    unseen = counts[np.searchsorted(arrived, done[np.isfinite(done)]) - 1] - ends[np.isfinite(done)]
    assert np.median(unseen) / session.setup.rate_hz < 0.25


@pytest.mark.slow
def test_lag_spoils_a_trial_of_a_fast_rehearsal():
    class Late(DirectWearer):
        def pull(self, timeout_s):
            packet = super().pull(timeout_s)
            if self.screen.events.count("trial_start") != 1 or "fault" in self.screen.events:
                return packet
            return packet._replace(arrived=time.perf_counter() - 2)

    wearer = Late()
    assert live(
        "s.h5", source=wearer, outlets=[wearer.screen], protocol=PROTOCOL, headless=True
    ).complete
    session, reason = open_session("s.h5"), "the computer fell behind the signal"
    assert (
        session.attempts("trial")[0]["invalid"] == session.of_kind("fault")[0]["reason"] == reason
    )
    assert len(session.valid("trial")) == 3


@pytest.mark.slow
def test_a_group_report_says_each_note_once():
    for name in "ab":
        wearer = DirectWearer(planted_muscles(ord(name)))
        live(f"{name}.h5", source=wearer, outlets=[wearer.screen], protocol=PROTOCOL, headless=True)
    notes = replay(["a.h5", "b.h5"]).results.notes
    assert [note[:40] for note in notes if "rehearsal" in note] == [
        "All 2 sessions: This was a rehearsal, no"
    ]


def test_a_headless_session_that_never_catches_up_gives_up(monkeypatch):
    class Late(DirectWearer):
        def pull(self, timeout_s):
            return super().pull(timeout_s)._replace(arrived=time.perf_counter() - 0.6)

    monkeypatch.setattr("bench.jobs.sessions.engine.Fault", partial(Fault, patience_s=0.5))
    with pytest.raises(InputError, match=r"gave up after .* fell behind the signal"):
        live(
            "s.h5", source=(late := Late()), outlets=[late.screen], protocol=PROTOCOL, headless=True
        )
