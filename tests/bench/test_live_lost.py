"""A session in which `mixture` loses an electrode."""

import numpy as np
import pytest

from bench import Protocol, live, replay
from decoders import train
from recordings import open_session
from tests.bench.test_live_faults import spoilt
from tests.planted import PATTERNS, held
from tests.rehearsal import GRIP, WRIST, DirectWearer, shorten_reports

pytestmark = pytest.mark.slow

FAULTS = {"noisy": lambda rng, size: rng.normal(size=size), "flat": lambda rng, size: 0}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shorten_reports(monkeypatch)


def session_with(fault, allowed):
    """The fault is on ch3 from the second trial until the session waits, or else the third begins."""
    rng, due, state = np.random.default_rng(0), {"Trial 2 of 4"}, {"faulty": False}

    def play(target, size):
        cue = target[[WRIST, GRIP]]
        drive = np.abs(cue).max() * np.array(PATTERNS[tuple(np.sign(cue).astype(int))])
        samples = np.hypot(0.04, drive) * rng.normal(size=(size, 8))
        if state["faulty"]:
            samples[:, 2] = FAULTS[fault](rng, size)
        return samples

    def tell(message):
        if message.startswith(("Trial", "Waiting: ch")):
            state["faulty"] = message in due
            due.discard(message)

    timing = {"trial_s": 3, "rest_s": 1.5, "zone_deg": 20}
    protocol = Protocol(
        tasks=("hold",), smoothers=("none",), allow_lost_electrodes=allowed, **timing
    )
    wearer, model = DirectWearer(play, channels=8), train(held(), "mixture")
    wiring = {"source": wearer, "outlets": [wearer.screen], "headless": True, "tell": tell}
    done = live("s.h5", model=model, protocol=protocol, **wiring)
    assert done.complete and replay("s.h5").difference == 0
    return open_session("s.h5"), done.results


@pytest.mark.parametrize("fault", FAULTS)
def test_by_default_the_session_waits_and_the_trial_is_repeated(fault):
    session, results = session_with(fault, allowed=False)
    assert f"ch3 is {fault}" in [event["reason"] for event in session.of_kind("fault")]
    assert len(results.trials) == 4 and "lost_electrodes" not in results.trials


@pytest.mark.parametrize("fault", FAULTS)
def test_a_protocol_can_let_it_count_marked(fault):
    session, results = session_with(fault, allowed=True)
    assert not spoilt(session, "trial")
    assert results.trials["lost_electrodes"].iloc[[1, 3]].tolist() == ["ch3", ""]
    assert results.trials["hold_time_s"].iloc[1] > 0
    assert any("trials were made without ch3" in note for note in results.notes)
