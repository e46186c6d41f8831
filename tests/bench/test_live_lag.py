"""A session that falls behind its signal scores nothing, at any speed."""

import time

import numpy as np
import pytest

from bench import live, replay
from recordings import open_session
from recordings.streams.source import Packet, QueuedSource
from tests.bench.test_live_direct import PROTOCOL, without_lsl  # noqa: F401
from tests.rehearsal import DirectWearer, planted_muscles


def test_a_packet_knows_how_much_waits_behind_it():
    source = QueuedSource()
    for stream, size in ((0, 5), (1, 3), (0, 7), (0, 2)):
        source._packets.put(Packet(stream, np.zeros((size, 1)), np.zeros(size), 0))
    assert [source.pull(0).waiting for _ in range(4)] == [9, 0, 2, 0]
    assert source.pull(0) is None


@pytest.mark.slow
@pytest.mark.parametrize("late", ["by the clock", "by the signal"])
def test_lag_spoils_a_trial_of_a_fast_rehearsal(late):
    class Late(DirectWearer):
        def pull(self, timeout_s):
            packet = super().pull(timeout_s)
            if self.screen.events.count("trial_start") != 1 or "fault" in self.screen.events:
                return packet
            if late == "by the clock":
                return packet._replace(arrived=time.perf_counter() - 2)
            return packet._replace(waiting=11 * self.rate)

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
