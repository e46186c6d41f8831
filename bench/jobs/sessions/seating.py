"""A simulated subject who sits through a session in this process, as fast as it can be computed."""

import time

import numpy as np

from bench.jobs.sessions.outlets.base import Outlet
from envs.questions import Answer, Question
from envs.scene import Scene
from envs.subjects.subject import Subject
from recordings.sessions.session import Event
from recordings.sessions.setup import SessionSetup
from recordings.streams.description import Description
from recordings.streams.source import Packet, SampleSource


class SeatedSubject(SampleSource):
    """The session must have its `screen` among the outlets. The signal is its only clock."""

    def __init__(self, subject: Subject, rng: np.random.Generator, origin: str, unit: str) -> None:
        body, count = subject.body, len(subject.body.channels)
        self._rng, steering = rng.spawn(2)
        self.screen, self._sent, self._began = _Screen(subject, steering), 0, 0.0
        about = list(body.channels), ["EMG"] * count, [unit] * count, body.envelope, origin
        self._stream = Description("rehearsal", "", "rehearsal", body.rate_hz, "float32", *about)

    def open(self) -> list[Description]:
        self._began = time.perf_counter()
        return [self._stream]

    def clock(self) -> float:
        return self._began + self._sent / self._stream.rate_hz

    def pull(self, timeout_s: float) -> Packet:
        samples = self.screen.react().astype(np.float32)
        stamps = np.arange(self._sent, self._sent + len(samples)) / self._stream.rate_hz
        self._sent += len(samples)
        return Packet(0, samples, stamps, self.clock())

    def answer(self, question: Question) -> Answer:
        return question.answers[self._rng.integers(len(question.answers))]

    def close(self) -> None:
        return None


class _Screen(Outlet):
    def __init__(self, subject: Subject, rng: np.random.Generator) -> None:
        self._subject, self._rng = subject, rng
        self._unseen: list[Scene] = []
        self._sites: tuple[str, ...] = ()
        self._fresh, self._control = False, "position"

    def open(self, setup: SessionSetup) -> None:
        self._sitting = self._subject.sit(setup.hand_dofs, self._rng)
        self._rest = Scene(np.zeros(len(setup.hand_dofs)))

    def command(self, command: np.ndarray, time_s: float) -> None:
        return None

    def event(self, event: Event, time_s: float) -> None:
        self._fresh |= event["kind"].endswith("_start")
        self._sites = tuple(event["sites"]) if event["kind"] == "joint" else self._sites

    def scene(self, scene: Scene | None, control: str, time_s: float) -> None:
        self._unseen.append(scene or self._rest)
        self._control = control

    def react(self) -> np.ndarray:
        """The EMG that the scenes so far settle. The subject sees late, so that is several frames."""
        scenes, self._unseen = self._unseen or [self._rest], []
        if self._fresh:
            steered = scenes[-1].joint is not None
            self._sitting.next_trial(self._control, self._sites if steered else ())
            self._fresh = False
        return self._sitting.read(scenes)
