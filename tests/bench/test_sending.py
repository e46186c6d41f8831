"""Commands to a real hand, read back from a pseudo-terminal and from a socket on loopback."""

import sys
import threading
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from bench import register_command_format
from bench.jobs.sessions.outlets.base import Outlet, Outlets
from bench.jobs.sessions.outlets.command_format import Line, Message
from bench.jobs.sessions.outlets.sending import Sender
from recordings import InputError
from tests.device_ends import SerialHand, UdpHand, assert_received, crc16, moves, read_line
from tests.planted import wait_for
from tests.rehearsal import Recorder

SETUP = SimpleNamespace(dofs=("wrist", "grip"), hand_dofs=("wrist", "grip"))


@pytest.fixture
def hand():
    yield (listening := SerialHand())
    listening.stop()


def opened(target):
    (sender := Sender(target)).open(SETUP)
    return sender


def await_notice(sender, words):
    return wait_for(lambda: [notice for notice in sender.notices() if words in notice])[0]


def test_a_line_is_as_the_docs_print_it():
    assert crc16(b"123456789") == 0x29B1  # the catalogue's check value
    line = Line().encode(Message(7, False, {"wrist": 0.25, "grip": -1e-9}))
    assert line == b"HB1 7 move wrist=0.2500 grip=0.0000 *%04X\n" % crc16(line[:-6])
    assert line.decode() in (Path(__file__).parents[2] / "docs" / "devices.md").read_text("utf-8")
    odd = read_line(Line().encode(Message(0, True, {"a b=*\né": 0}))[:-1])
    assert odd == (0, "rest", {"a%20b%3D%2A%0A%C3%A9": 0})


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("", "a target is udp:HOST:PORT or serial:PORT"),
        ("127.0.0.1:9000", "a target is"),
        ("udp:9000", "give a host and a port"),
        ("udp:127.0.0.1:70000", "give a host and a port"),
        ("serial", "give a port"),
        ("serial:{folder}/absent", "missing, busy"),
        ("serial:{folder}/absent,baud=0", "above 0"),
        ("serial:{folder}/absent,bauds=9600", "Did you mean 'baud'"),
        ("serial:{folder}/absent,format=acme", "unknown command format 'acme'.*--plugin"),
    ],
)
def test_a_wrong_target_is_refused(target, message, tmp_path):
    pytest.importorskip("serial")
    with pytest.raises(InputError, match=message):
        Sender(target.format(folder=tmp_path))


def test_a_busy_port_and_a_missing_extra_are_named(hand, monkeypatch):
    first = Sender(hand.target)
    with pytest.raises(InputError, match="busy"):
        Sender(hand.target)
    first.close()
    Sender(hand.target).close()
    assert hand.data == b""
    monkeypatch.setitem(sys.modules, "serial", None)
    with pytest.raises(InputError, match=r'pip install "\.\[serial\]"'):
        Sender(hand.target)


@pytest.mark.slow
def test_the_heartbeat_repeats_a_command_and_then_rests_if_control_hangs(hand):
    sender = opened(hand.target)
    sender.command(np.array([0.5, -1]), 0)
    wait_for(lambda: "move" in hand.states and hand.states[-2:] == ["rest", "rest"])
    assert 2 <= hand.states.count("move") <= 6
    sender.command(np.array([np.nan, 1]), 0)
    sender.close()
    hand.stop()
    assert_received(hand, [[0.5, -1]], [])


def test_a_stall_of_our_own_sends_no_rest(hand, monkeypatch):
    """The clock jumps by a second each time that pyserial reads it, and the port has room."""
    clock = count()
    monkeypatch.setattr("serial.serialutil.Timeout.TIME", lambda self: next(clock))
    monkeypatch.setattr("bench.jobs.sessions.outlets.sending.STALE_S", 60)
    sender = opened(hand.target)
    sender.command(np.array([0, 0.5]), 0)
    wait_for(lambda: hand.states.count("move") >= 2 or sender.has_failed)
    states = hand.states
    sender.close()
    assert not sender.has_failed and "rest" not in states[states.index("move") :]


def test_a_receiver_that_hangs_holds_nothing_up_and_then_gets_rest_and_the_newest(
    hand, monkeypatch
):
    entered, free = threading.Event(), threading.Event()
    sender = Sender(hand.target)
    write = sender._link.write
    monkeypatch.setattr(sender._link, "write", lambda d: (entered.set(), free.wait(), write(d)))
    monkeypatch.setattr("bench.jobs.sessions.outlets.sending._LATE_S", 0)
    monkeypatch.setattr("bench.jobs.sessions.outlets.sending.STALE_S", 60)
    sender.open(SETUP)
    entered.wait()
    for number in range(1, 1001):  # these return, though the write has not
        sender.command(np.array([number / 1000, 0]), 0)
        if number == 100:
            sender.rest(np.zeros(2), 0)
    free.set()
    sender.close()
    hand.stop()
    assert hand.states[:3] == ["rest", "rest", "move"] and moves(hand) == [(1, 0)]
    assert "skipped" in sender.notices()[-1]


@pytest.mark.slow
def test_a_port_that_fills_up_or_is_unplugged_is_reported_and_taken_up_again(hand, tmp_path):
    (link := tmp_path / "port").symlink_to(hand.path)
    sender, hand.reading = Sender(f"serial:{link},baud=4000000"), False
    sender.open(SimpleNamespace(dofs=[f"{'x' * 200}{number}" for number in range(30)]))
    await_notice(sender, "does not take what is sent")
    sender.close()
    hand.reading, sender = True, opened(f"serial:{link}")
    hand.unplug()
    await_notice(sender, "do not reach")
    link.unlink()
    link.symlink_to((other := SerialHand()).path)
    await_notice(sender, "again")
    sender.close()
    other.unplug()
    assert set(other.states) == {"rest"}


@pytest.mark.slow
@pytest.mark.loopback
def test_a_socket_that_goes_and_comes_back():
    sender = opened((hand := UdpHand()).target)
    wait_for(lambda: hand.lines)
    hand.unplug()
    await_notice(sender, "nothing listens there")
    back = UdpHand(hand.port)
    await_notice(sender, "again")
    sender.close()
    back.unplug()
    assert back.lines[0].sequence > hand.lines[-1].sequence + 1  # the device can see the gap


def test_a_makers_format_has_settings_and_its_errors_rest_the_hand(hand):
    @register_command_format("acme")
    @dataclass
    class Acme:
        motor: str = "grip"

        def encode(self, message):
            return bytes([1 - message.resting, round(200 * message.positions[self.motor])])

    with pytest.raises(InputError, match=r"the format failed: KeyError\('thumb'\)"):
        try:
            (sender := Sender(f"{hand.target},format=acme,motor=thumb")).open(SETUP)
        finally:
            sender.close()
    sender = opened(f"{hand.target},format=acme,motor=wrist")
    sender.command(np.array([0.5, 0]), 0)
    wait_for(lambda: bytes([1, 100]) in hand.data)
    sender.command(np.array([-0.5, 0]), 0)
    assert "bytes must be in range" in await_notice(sender, "do not reach")
    wait_for(lambda: hand.data.endswith(bytes(2)))
    sender.close()


def test_an_outlet_that_raises_keeps_no_other_from_its_rest():
    class Broken(Outlet):
        def command(self, command, time_s):
            raise OSError("unplugged")

    outlets = Outlets([Broken(), after := Recorder()], SETUP)
    with pytest.raises(OSError, match="unplugged"):
        outlets.rest(np.zeros(2))
    outlets.rest(np.zeros(2))
    assert len(after.commands) == 2
