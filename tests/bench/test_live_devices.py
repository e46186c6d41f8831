"""Visits from a BrainFlow board to a hand. Only the playback and synthetic boards are opened."""

import os
import signal
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bench import Protocol, live, replay, send_session, stream
from bench.jobs.sessions.replaying import rerun
from decoders import save_model, train
from recordings import InputError, open_session
from recordings.streams.finding import Finder
from recordings.streams.receiving import LslSource
from tests.device_ends import SerialHand, UdpHand, assert_received, changes, moves, playback
from tests.planted import planted, wait_for
from tests.rehearsal import DirectWearer, Experimenter, shorten_reports

PROTOCOL = Protocol(
    ("wrist", "grip"), ("wrist+", "grip+"), ("hold",), ("none",), trial_s=1.5, rest_s=0.5, seed=1
)


@pytest.fixture(autouse=True)
def briefly(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shorten_reports(monkeypatch)


def driven(session):
    return session.frames["commands"][np.isfinite(session.frames["latency_s"][:, 0])]


def notes(session):
    return [event["text"] for event in session.of_kind("note")]


@pytest.mark.slow
@pytest.mark.loopback
def test_real_emg_goes_from_the_playback_board_to_two_hands_and_replays_exactly(myo, cli):
    save_model(train(myo("41924-1"), "lda"), "model.h5")
    later = myo("41924-2")
    emg, gone = later.emg[400:12000], range(500, 503)
    device, hands = playback("emg.tsv", emg, 200, gone), [UdpHand(), SerialHand()]
    Path("short.toml").write_text(
        'movements = ["wrist+", "grip+"]\ntasks = ["hold"]\nsmoothers = ["latch:c=1"]\n'
        "trial_s = 2\nrest_s = 0.5"
    )
    sends = [word for hand in hands for word in ("--send", hand.target)]
    options = ["--rate", "200", "--model", "model.h5", "--protocol", "short.toml"]
    done = cli("live", "--device", device, *sends, *options, "--headless", "--out", "s.h5")
    assert done.status == 0, done.err
    session = open_session("s.h5")
    assert len(session.valid("trial")) == 2 and "playback of emg.tsv" in session.setup.origin
    assert np.array_equal(session.emg[:], np.delete(emg, gone, 0)[: len(session.emg)])
    first = session.of_kind("dropped")[0]
    assert (first["before_sample"], first["samples"]) == (500, 3)
    assert len(changes(driven(session))) > 30
    for hand in hands:
        hand.unplug()
        assert_received(hand, driven(session), notes(session))
        assert f"Commands are sent to {hand.target}." in notes(session)
    assert replay("s.h5").difference == 0

    again = cli("replay", "s.h5", "--send", (hand := UdpHand()).target)
    hand.unplug()
    assert again.status == 0 and "reproduced (largest difference 0)" in again.out
    assert_received(hand, driven(session), again.err.splitlines())


@pytest.mark.slow
@pytest.mark.loopback
def test_an_unplugged_board_rests_the_hand_and_the_visit_resumes():
    source = planted()
    emg = np.hstack([source.emg, source.emg[:, :3]])
    model, told, hand = train(source), [], UdpHand()
    device = playback("emg.tsv", emg[:900], 200)
    options = {"protocol": PROTOCOL, "model": model, "headless": True, "rate_hz": 200}

    def tell(message):
        told.append(message)
        if "has stopped sending" in message:
            wait_for(lambda: hand.states[-5:] == ["rest"] * 5)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        live("s.h5", device=device, send=hand.target, tell=tell, emg="1-5", **options)
    assert any("the data stopped. The hand is at rest" in message for message in told)
    assert len(open_session("s.h5").emg) == 900 and "move" in hand.states
    with pytest.raises(InputError, match=r"Name it again: --device playback-file:file=emg\.tsv"):
        live("s.h5", resume=True, headless=True)
    Path("emg.tsv").unlink()
    before = Path("s.h5").read_bytes()
    with pytest.raises(InputError, match=r"emg\.tsv is missing"):
        live("s.h5", resume=True, headless=True, device=device)
    assert Path("s.h5").read_bytes() == before
    device = playback("other.tsv", emg, 200)
    assert live("s.h5", resume=True, headless=True, device=device).complete
    assert any("The stream is now" in note for note in notes(open_session("s.h5")))
    assert replay("s.h5").difference == 0


@pytest.mark.slow
@pytest.mark.loopback
def test_a_board_is_served_over_lsl():
    emg = np.random.default_rng(0).normal(size=(4000, 8)).round(6)
    serving = {"device": playback("emg.tsv", emg, 1000, [900]), "name": "amp", "duration_s": 3.9}
    told = []
    thread = threading.Thread(target=lambda: stream(**serving, started=told.append))
    thread.start()
    relayed = LslSource(wait_for(Finder().streams))
    (described,) = relayed.open()
    packets = list(iter(lambda: relayed.pull(1.5), None))
    relayed.close()
    thread.join()
    assert (described.name, described.rate_hz, described.types) == ("amp", 1000, ["EMG"] * 8)
    assert "playback" in described.origin and "shows 1 more samples lost" in told[-1]
    got, sent = np.vstack([p.samples for p in packets]), np.delete(emg, 900, 0)
    start = np.abs(sent - got[0]).sum(axis=1).argmin()
    assert len(got) > 500 and np.allclose(got, sent[start : start + len(got)], rtol=0, atol=1e-12)
    assert abs(packets[-1].timestamps[-1] - packets[0].timestamps[0] - len(got) / 1000) < 0.5


@pytest.mark.slow
def test_a_pause_a_fault_and_the_exit_each_send_rest(monkeypatch):
    hand, wearer = SerialHand(), DirectWearer()

    def state_is(state):
        return lambda: hand.data.split(b"\n")[-2].split()[2] == state

    def script(experimenter):
        yield "enter"
        yield experimenter.at("Free control")
        yield state_is(b"move")
        yield "pause"
        yield state_is(b"rest")
        yield "pause"
        yield state_is(b"move")
        wearer.play = lambda target, size: muscles(target, size) * np.nan
        yield state_is(b"rest")
        wearer.play = muscles
        yield state_is(b"move")
        yield "stop"

    muscles = wearer.play
    monkeypatch.setattr("bench.jobs.sessions.recording.Windows", lambda *_: Experimenter(script))
    options = {"protocol": PROTOCOL, "model": train(planted()), "outlets": [wearer.screen]}
    live("s.h5", source=wearer, send=f"{hand.target},baud=4000000", **options)
    hand.unplug()
    assert hand.states[-3:] == ["rest"] * 3
    assert open_session("s.h5").of_kind("fault")


@pytest.mark.slow
def test_a_session_is_played_with_another_smoother_and_ctrl_c_stops_it_at_rest():
    wearer, protocol = DirectWearer(), replace(PROTOCOL, movements=("wrist+",))
    options = {"protocol": protocol, "model": train(planted()), "headless": True}
    live("s.h5", source=wearer, outlets=[wearer.screen], **options)
    session, hand, told = open_session("s.h5"), SerialHand(), []
    assert send_session("s.h5", hand.target, smoother="lowpass:a=0.9", tell=told.append)
    hand.unplug()
    assert_received(hand, rerun(session, None, "lowpass:a=0.9").commands, told)
    assert moves(hand) != changes(driven(session))

    def interrupt():
        wait_for(lambda: b"move" in hand.data)
        os.kill(os.getpid(), signal.SIGINT)

    hand = SerialHand()
    threading.Thread(target=interrupt, daemon=True).start()
    assert not send_session("s.h5", hand.target)
    hand.unplug()
    assert hand.states[-3:] == ["rest"] * 3


def test_options_that_do_not_go_together_and_a_missing_port_touch_no_file(cli):
    pytest.importorskip("serial")
    for arguments, message in (
        ("live --out s.h5 --device synthetic --stream amp", "handbench stream --device"),
        ("live --out s.h5 --device synthetic --labels glove", "handbench stream --device"),
        ("stream --device synthetic --speed 2", "as it comes"),
    ):
        done = cli(*arguments.split())
        assert done.status == 2 and message in done.err
    with pytest.raises(InputError, match="--send serial:absent: the port is missing"):
        live("s.h5", source=DirectWearer(), send="serial:absent", headless=True)
    assert not list(Path().iterdir())
