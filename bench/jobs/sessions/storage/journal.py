"""What goes into the session file, and at which frame and sample."""

import time
from collections.abc import Callable

import numpy as np

from bench.jobs.sessions.outlets.base import Outlets
from bench.jobs.sessions.storage.blinding import as_marker, masking
from decoders import Model
from decoders.control.model_file import write_model
from recordings.sessions.session import FRAME_TABLES, Event, Session
from recordings.sessions.setup import SessionSetup
from recordings.sessions.writer import SessionWriter
from recordings.streams.cutting import FrameCutter
from recordings.streams.source import Packet


class Journal:
    """The outlets get each event that other programs may want, and `tell` each message."""

    def __init__(
        self,
        writer: SessionWriter,
        cutter: FrameCutter,
        outlets: Outlets,
        tell: Callable[[str], None],
        setup: SessionSetup,
    ) -> None:
        self._writer, self._cutter, self._outlets, self._tell = writer, cutter, outlets, tell
        self._blind, self.masked = setup.blind, masking(setup)
        self.last_scored: Event | None = None
        self.notes: list[str] = []

    def tell(self, text: str) -> None:
        self._tell(self.masked(text))

    def say(self, text: str) -> None:
        """To the experimenter, in the terminal and in their window."""
        self.notes.append(self.masked(text))
        self.tell(text)

    def log(self, kind: str, **facts: object) -> None:
        place = {"frame": self._writer.counts["ends"], "sample": self._cutter.sample}
        event = {"kind": kind, **place, "time": time.time(), **facts}
        self._writer.event(event)
        self.last_scored = event if "scores" in facts else self.last_scored
        if kind not in ("clock", "smoother", "control", "unfit"):
            self._outlets.event(as_marker(event, self._blind))

    def note(self, text: str) -> None:
        """For the experimenter now, and for the reader of the report."""
        self.log("note", text=text)
        self.say(text)

    def add_packet(self, packet: Packet) -> None:
        if (name := f"stream{packet.stream + 1}") in self._writer.counts:
            offsets = np.full(len(packet.timestamps), packet.offset_s)
            self._writer.append(name, packet.samples)
            self._writer.append(f"{name}_times", np.column_stack([packet.timestamps, offsets]))

    def add_emg(self, samples: np.ndarray, stamps: np.ndarray, arrived: float) -> None:
        self._writer.append("emg", samples)
        self._writer.append("timestamps", stamps[:, None])
        if "arrivals" in self._writer.counts:
            self._writer.append("arrivals", np.array([[self._writer.counts["emg"], arrived]]))

    def add_frame(self, *rows: np.ndarray | float) -> None:
        for name, row in zip(FRAME_TABLES, (self._cutter.sample, *rows), strict=True):
            self._writer.append(name, np.reshape(row, (1, -1)))

    def add_model(self, model: Model, change: str, **facts: object) -> str:
        """Returns its group in the file."""
        group = self._writer.add_model(lambda group: write_model(model, group))
        self.log("model", group=group, change=change, **facts)
        return group

    def reader(self) -> Callable[[], Session]:
        """Gives another thread all that has happened so far."""
        self._writer.hand_over()
        return self._writer.read_back
