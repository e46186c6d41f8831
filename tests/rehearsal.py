"""Parts of a rehearsed live session, for tests and benchmarks that run on loopback."""

import os
import shutil
import subprocess
import threading
import time
from contextlib import suppress

import numpy as np
import pytest

from recordings import InputError, open_session
from recordings.lsl import load_lsl, make_outlet
from tests.planted import wait_for


class Amplifier(threading.Thread):
    """Sends `emg` round and round in real time. Set `fault` to "nan" or "drop" to spoil it."""

    def __init__(self, emg, rate, name="amp"):
        super().__init__(daemon=True)
        self.emg, self.rate, self.fault, self.sent, self.dropped = emg, rate, None, 0, 0
        self.outlet = make_outlet(
            name, "EMG", [f"ch{n + 1}" for n in range(emg.shape[1])], rate, "float32"
        )
        self.start()

    def run(self):
        lsl, size = load_lsl(), round(self.rate / 50)
        self.began = lsl.local_clock()
        while True:
            chunk = self.emg.take(self.sent + np.arange(size), axis=0, mode="wrap")
            self.sent += size
            time.sleep(max(0, self.began + self.sent / self.rate - lsl.local_clock()))
            if self.fault == "drop":
                self.fault, self.dropped = None, self.dropped + size
            else:
                self.outlet.push_chunk(
                    chunk * (np.nan if self.fault else 1), self.began + (self.sent - 1) / self.rate
                )


def events(path, *kinds):
    """Of a session that may be unborn, or in the middle of being written."""
    with suppress(InputError):
        return open_session(path).of_kind(*kinds)
    return []


def await_event(path, kind, count=1):
    return wait_for(lambda: events(path, kind)[count - 1 :])[0]


class Screen:
    """A virtual screen on which keys can be pressed."""

    def __init__(self, spawn):
        if not (shutil.which("Xvfb") and shutil.which("xdotool")):
            pytest.skip("it needs Xvfb and xdotool")
        server = spawn(
            "Xvfb", "-displayfd", "1", "-screen", "0", "1100x700x24", "-nolisten", "tcp", "-noreset"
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
        return int(
            (np.abs(np.asarray(self.picture(), dtype=int) - colour).max(axis=2) <= within).sum()
        )
