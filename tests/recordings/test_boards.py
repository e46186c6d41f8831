"""BrainFlow boards. Only its playback and synthetic ones are ever opened, and only on loopback."""

import sys
import time
from contextlib import closing

import numpy as np
import pytest

from recordings import InputError
from recordings.streams.board import Board
from recordings.streams.board_source import BoardSource
from recordings.streams.counting import PacketCounter
from recordings.streams.rhythm import Rhythm
from tests.device_ends import playback

INDEX = np.arange(6000)
COUNTERS = {
    "each sample, to 255": INDEX % 256,
    "in twos": 2 * INDEX % 256,
    "pairs, from 100 to 199": 100 + INDEX // 2 % 100,
    "a first 0, then pairs from 101 to 200": np.r_[0, 0, 101 + INDEX[:-2] // 2 % 100],
    "never wrapping": 70000 + INDEX,
}


def counted(counts, size=7):
    counter = PacketCounter()
    parts = [
        counter.lost(counts[at : at + size].astype(float)) for at in range(0, len(counts), size)
    ]
    lost = np.concatenate(parts)
    return {int(at): int(lost[at]) for at in np.flatnonzero(lost)}, counter


@pytest.mark.parametrize("size", [7, 300])
@pytest.mark.parametrize("kind", COUNTERS)
def test_a_counter_shows_each_loss_even_across_its_wrap(kind, size):
    assert counted(COUNTERS[kind], size)[0] == {}
    # The last two span a wrap: 1024 is a multiple of 256, and 2000 of 200.
    gone = [*range(700, 702), *range(1020, 1030), *range(1996, 2006)]
    assert counted(np.delete(COUNTERS[kind], gone), size)[0] == {700: 2, 1018: 10, 1984: 10}


@pytest.mark.parametrize(
    "counts", [np.zeros(6000), np.repeat(np.cumsum(np.resize([1, 1, 2], 1500)) % 256, 4)]
)
def test_a_counter_that_stands_still_or_is_shared_is_not_trusted(counts):
    lost, counter = counted(counts)
    assert lost == {} and counter.irregular


def test_a_repeated_packet_is_no_loss():
    assert counted(np.r_[INDEX[:600], INDEX[595:]] % 256)[0] == {}


@pytest.mark.parametrize("jitter_s", [0, 0.004])
@pytest.mark.parametrize("size", [1, 40, 256, 300])
def test_counter_and_timestamps_count_a_loss_once_between_them(size, jitter_s):
    kept = np.delete(INDEX, range(3000, 3000 + size))
    stamps = kept / 500 + np.random.default_rng(0).uniform(0, jitter_s, len(kept))
    rhythm, counter, losses = Rhythm(500, 0), PacketCounter(), []
    for at in range(0, len(kept), 10):
        part = slice(at, at + 10)
        rhythm.add(stamps[part], stamps[part][-1], counter.lost(kept[part] % 256.0))
        losses += rhythm.review() if at % 150 == 0 else []
    assert {loss.before_sample for loss in losses} == {3000}
    assert sum(loss.samples for loss in losses) == pytest.approx(size, abs=2 * (size >= 256))
    assert rhythm.rate_error < 0.001


def test_without_brainflow_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    with pytest.raises(InputError, match=r'pip install "\.\[brainflow\]"'):
        Board("synthetic")


def receive(source, until):
    packets, notices, deadline = [], [], time.monotonic() + 30
    while not until(packets, notices):
        assert time.monotonic() < deadline, notices
        packets += filter(None, [source.pull(0.05)])
        notices += [notice.text for notice in source.notices()]
    return packets, notices


@pytest.mark.slow
@pytest.mark.loopback
def test_boards_that_are_misnamed_missing_busy_or_unplugged(tmp_path, monkeypatch):
    emg = np.random.default_rng(0).normal(size=(600, 8)).round(6)
    device = playback(file := tmp_path / "a.tsv", emg, 1000, missing=range(400, 403))
    for name, seconds in (("_FIRST_S", 1.0), ("_GONE_S", 0.5), ("_RETRY_S", 0.1)):
        monkeypatch.setattr(f"recordings.streams.board_source.{name}", seconds)
    for spec, message in {
        "synthetik": "Did you mean 'synthetic'",
        "synthetic:COM3": "as in synthetic:serial_port=COM3",
        "synthetic:port=1": "unknown setting 'port'",
        "synthetic:ip_port=x": "ip_port must be a whole number",
        f"playback:file={file}": "needs master_board",
        "playback:master_board=cyton": "needs file",
        f"playback:file={file},master_board=muse-2": "no EMG channels for the board muse-2",
        f"playback:file={file}x,master_board=cyton": "tsvx is missing",
        f"playback:file={file},master_board=ganglion": "sent nothing.*master_board",
    }.items():
        with pytest.raises(InputError, match=message):
            source = None
            try:
                (source := BoardSource(spec)).open()
            finally:
                source and source.close()
    assert Board("SYNTHETIC_BOARD").description == Board("-1").description

    source = BoardSource(f"{device},unit=uV")
    (stream,) = source.open()
    assert (stream.rate_hz, stream.channels[-1], stream.units[0]) == (1000, "ch8", "uV")
    assert stream.origin.startswith("a playback of a.tsv")
    with pytest.raises(InputError, match="It is busy"):
        BoardSource(device).open()
    file.rename(away := tmp_path / "away")
    packets, notices = receive(source, lambda _, notices: len(notices) == 2)
    assert "has stopped sending" in notices[0] and "a.tsv is missing" in notices[1]
    got = np.vstack([packet.samples for packet in packets])
    assert np.allclose(got, np.delete(emg, range(400, 403), 0), rtol=0, atol=1e-12)
    lost = np.concatenate([packet.lost for packet in packets])
    assert (lost[400], lost.sum()) == (3, 3)
    assert all(0 <= p.arrived - p.timestamps[-1] - p.offset_s + 0.01 < 5 for p in packets)

    away.rename(file)
    packets, notices = receive(source, lambda packets, notices: len(packets) > 1 and notices)
    assert [packet.reconnected for packet in packets[:2]] == [True, False]
    assert notices == ["Reconnected to the board playback-file."]
    source.close()
    (again := BoardSource(device)).open()  # so it was released
    again.close()

    from brainflow.board_shim import BoardShim, BrainFlowError

    for code, message in ((2, "missing, busy"), (7, "switched on"), (13, "need a serial_port")):

        def refuse(self, code=code):
            raise BrainFlowError("unable to prepare streaming session", code)

        monkeypatch.setattr(BoardShim, "prepare_session", refuse)
        with pytest.raises(InputError, match=f"synthetic did not open.*{message}.*:{code} "):
            BoardSource("synthetic").open()


@pytest.mark.parametrize("first", [1, 101])
@pytest.mark.parametrize("start", [0, 1, 150])
def test_a_ganglion_on_firmware_2_begins_each_round_with_a_0(first, start):
    counts = np.resize(np.r_[0, np.arange(first, first + 100).repeat(2)], 6000)
    assert counted(counts[start:])[0] == {}
    gone = [*range(807, 811), *range(1204, 1209), 2010]  # the last two take in a 0
    assert counted(np.delete(counts, gone))[0] == {807: 4, 1200: 5, 2001: 1}


@pytest.mark.loopback
def test_a_board_tells_the_rate_that_it_was_set_to(monkeypatch):
    shim = pytest.importorskip("brainflow.board_shim").BoardShim

    def rate(spec):
        with closing(BoardSource(spec)) as source:
            return source.open()[0].rate_hz

    assert (rate("synthetic"), rate("synthetic:rate_hz=300")) == (250, 300)
    assert rate("synthetic:config=sampling_rate:500") == 500
    monkeypatch.setattr(shim, "get_board_sampling_rate", lambda self: 1000)
    assert rate("synthetic:config=~4") == 1000
