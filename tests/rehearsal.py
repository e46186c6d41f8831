"""Parts of a rehearsed live session, for tests and benchmarks that run on loopback."""

import os
import shutil
import subprocess
import threading
import time
from contextlib import suppress

import numpy as np
import pytest

from bench.jobs.sessions.outlets.base import Outlet
from bench.jobs.sessions.outlets.lsl import read_scene, scene_source
from envs.window.view import Panel, View
from recordings import HAND_DOFS, InputError, open_session
from recordings.streams.description import Description
from recordings.streams.lsl import load_lsl
from recordings.streams.source import Packet, SampleSource
from tests.planted import wait_for

WRIST, GRIP = HAND_DOFS.index("wrist"), HAND_DOFS.index("grip")
BUSY = ("the data stopped", "the computer fell behind the signal", "the window stopped drawing")
"""What a busy machine can do to any attempt."""


def outlet(name, channels, rate, types=(), unit="", source_id="serial-1", speed=None):
    """A stream as another program would describe it. `channels` are names, or a count."""
    lsl = load_lsl()
    names = [f"ch{n + 1}" for n in range(channels)] if isinstance(channels, int) else channels
    info = lsl.StreamInfo(name, "EMG", len(names), rate, "float32", source_id)
    listed = info.desc().append_child("channels")
    for label, kind in zip(names, types or [""] * len(names), strict=True):
        entry = listed.append_child("channel")
        for key, value in (("label", label), ("type", kind), ("unit", unit)):
            entry.append_child_value(key, value)
    if speed:
        info.desc().append_child_value("origin", "a test").append_child_value("speed", str(speed))
    return lsl.StreamOutlet(info)


class Sender(threading.Thread):
    running = True

    def stop(self):
        self.running = False
        self.join()
        self.outlet = self.outlets = None


class Amplifier(Sender):
    """Sends `emg` round and round, `rate` samples a second. Set `fault` to "nan" or "drop".

    It holds its samples back for a time drawn from `burst_s`. It stamps them with the time at which
    they were taken or, `on_arrival`, one by one as they leave.
    """

    def __init__(
        self, emg, rate, name="amp", declared=None, burst_s=(0.02, 0.02), on_arrival=False, **stream
    ):
        super().__init__(daemon=True)
        self.emg, self.rate, self.fault, self.sent, self.dropped = emg, rate, None, 0, 0
        self.burst_s, self.on_arrival, self.speed = burst_s, on_arrival, stream.get("speed", 1)
        self.outlet = outlet(name, emg.shape[1], rate if declared is None else declared, **stream)
        self.start()

    def run(self):
        lsl, rng = load_lsl(), np.random.default_rng(0)
        self.began = lsl.local_clock()
        while self.running:
            size = round(self.rate * rng.uniform(*self.burst_s))
            chunk = self.emg.take(self.sent + np.arange(size), axis=0, mode="wrap")
            due = self.began + (self.sent + size) / self.rate / self.speed
            time.sleep(max(0, due - lsl.local_clock()))
            self.sent += size
            chunk = chunk * (np.nan if self.fault == "nan" else 1)
            if self.fault == "drop":
                self.fault, self.dropped = None, self.dropped + size
            elif self.on_arrival:
                for sample in chunk:
                    self.outlet.push_sample(sample)
            else:
                self.outlet.push_chunk(chunk, self.began + (self.sent - 1) / self.rate)


def planted_muscles(seed=0):
    """As in `planted`: wrist± drive ch1 and ch2, grip+ drives ch3, and two channels idle."""
    rng = np.random.default_rng(seed)

    def play(target, size):
        drive = np.maximum([target[WRIST], -target[WRIST], target[GRIP], 0, 0], 0)
        return (0.05 + drive) * rng.normal(size=(size, 5))

    return play


class Wearer(Sender):
    """Does what the session's screen asks: `play` turns the target into samples.

    Each of `outlets` is given its columns of them, after `spoil`. Unless it is in `real_time`, it
    sends the next samples when the session has answered the last, so a busy machine only slows it.
    """

    def __init__(self, play, rate, outlets, real_time=False):
        super().__init__(daemon=True)
        self.play, self.rate, self.outlets, self.real_time = play, rate, outlets, real_time
        self.spoil = lambda samples, seconds: samples
        self.start()

    def run(self):
        lsl, size, sent = load_lsl(), round(self.rate * (0.02 if self.real_time else 0.1)), 0
        name = next(iter(self.outlets)).get_info().name()
        resolver = lsl.ContinuousResolver("source_id", scene_source(name), forget_after=2)
        began, screen, target = lsl.local_clock(), None, np.zeros(len(HAND_DOFS))
        while self.running:
            sent += size
            pause = 0.008 if screen else 0.1
            time.sleep(
                max(0, began + sent / self.rate - lsl.local_clock()) if self.real_time else pause
            )
            try:
                if screen is None and (found := resolver.results()):
                    screen = lsl.StreamInlet(found[-1], recover=False)
                if screen and (
                    seen := screen.pull_chunk(0.1 * (not self.real_time), min_samples=1)[0]
                ):
                    target = read_scene(seen[-1])[0].target
            except lsl.util.LostError:
                screen = None
            seconds = np.arange(sent - size, sent) / self.rate
            samples = self.spoil(self.play(target, size), seconds)
            for port, columns in self.outlets.items():
                port.push_chunk(
                    np.ascontiguousarray(samples[:, columns], "f4"), began + seconds[-1]
                )


class DirectWearer(SampleSource):
    """A wearer without LSL, who sends as fast as the session takes it. `screen` is their outlet."""

    def __init__(self, play=None, rate=200, channels=5):
        self.play, self.rate, self.screen = play or planted_muscles(), rate, Recorder()
        blank, names = [""] * channels, [f"ch{n + 1}" for n in range(channels)]
        facts = {"origin": "a test", "speed": 50.0}
        self.stream = Description("board", "", "1", rate, "float32", names, blank, blank, **facts)
        self.sent, self.closed = [], False

    def open(self):
        return [self.stream]

    def pull(self, timeout_s):
        time.sleep(0.001)  # so that training gets its turn
        size = round(self.rate / 10)
        stamps = (len(self.sent) * size + np.arange(size)) / self.rate
        self.sent.append(self.play(self.screen.target, size).astype("f4"))
        return Packet(0, self.sent[-1], stamps, time.perf_counter())

    def close(self):
        self.closed = True


class Recorder(Outlet):
    """An outlet that keeps what it is sent."""

    def open(self, setup):
        self.places = [HAND_DOFS.index(dof) for dof in setup.hand_dofs]
        self.commands, self.events, self.closed = [], [], False
        self.target = np.zeros(len(HAND_DOFS))

    def command(self, command, time_s):
        self.commands.append(command)

    def event(self, event, time_s):
        self.events.append(event["kind"])

    def scene(self, scene, control, time_s):
        self.target[self.places] = scene.target if scene else 0

    def close(self):
        self.closed = True


class Experimenter:
    """Stands in for both windows. `script` is given it, and yields keys and conditions to await."""

    def __init__(self, script):
        self.subject = self.experimenter = self
        self.view, self.panel, self.frame_rates = View(""), None, []
        self.is_stalled = self.is_open = False
        self._script, self._awaited = script(self), lambda: self.panel
        self._deadline = time.monotonic() + 90

    def show(self, shown):
        setattr(self, "panel" if isinstance(shown, Panel) else "view", shown)

    def pressed(self):
        assert time.monotonic() < self._deadline, f"the script is stuck at {self.view.title}"
        if not self._awaited():
            return []
        action, self._deadline = next(self._script, lambda: False), time.monotonic() + 90
        self._awaited = (lambda: True) if isinstance(action, str) else action
        return [action] if isinstance(action, str) else []

    def at(self, title):
        return lambda: self.view.title.startswith(title)

    def close(self):
        assert next(self._script, None) is None, "the session ended before its script"


def shorten_reports(monkeypatch):
    """Leave out the page and the simulated prediction, which take seconds each."""
    monkeypatch.setattr("bench.jobs.results.results_page", lambda *_: "")
    monkeypatch.setattr("bench.jobs.sessions.live.predicted_section", lambda session: None)


def events(path, *kinds):
    """Of a session that may be unborn, or in the middle of being written."""
    with suppress(InputError):
        return open_session(path).of_kind(*kinds)
    return []


def await_event(path, kind, count=1):
    return wait_for(lambda: events(path, kind)[count - 1 :])[0]


class Screen:
    """A virtual screen on which keys can be pressed."""

    def __init__(self, spawn, size="1100x700"):
        if not (shutil.which("Xvfb") and shutil.which("xdotool")):
            pytest.skip("it needs Xvfb and xdotool")
        server = spawn(
            "Xvfb", "-displayfd", "1", "-screen", "0", f"{size}x24", "-nolisten", "tcp", "-noreset"
        )
        self.name = f":{server.stdout.readline().strip()}"
        self.env = {
            k: v for k, v in os.environ.items() if not k.startswith(("SDL_", "WAYLAND"))
        } | {"DISPLAY": self.name}

    def press(self, key):
        subprocess.run(["xdotool", "mousemove", "500", "60", "key", key], env=self.env, check=True)

    def picture(self):
        from PIL import ImageGrab

        return ImageGrab.grab(xdisplay=self.name)

    def count(self, colour, within=0):
        """Pixels of this colour."""
        planes = zip(map(np.asarray, self.picture().split()), map(int, colour), strict=True)
        near = [(plane >= own - within) & (plane <= own + within) for plane, own in planes]
        return int(np.logical_and.reduce(near).sum())
