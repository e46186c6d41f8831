"""What a source of samples is. LSL is one, in `receiving.py`, and BrainFlow another."""

import queue
from typing import NamedTuple, Protocol

import numpy as np

from recordings.streams.description import Description
from recordings.support.errors import InputError


class Packet(NamedTuple):
    """Samples of one of a session's streams, as they came."""

    stream: int
    samples: np.ndarray
    timestamps: np.ndarray
    arrived: float
    """By `time.perf_counter`."""
    offset_s: float = 0.0
    """Adding it to a timestamp gives this machine's time, by which outlets stamp what they send."""
    reconnected: bool = False
    lost: np.ndarray | None = None
    """For each sample, how many a packet counter shows to be missing just before it."""


class Notice(NamedTuple):
    text: str
    doubtful: bool = False
    """A sender was taken up that cannot be proved to be the same amplifier."""


class SampleSource(Protocol):
    """It only delivers. The session judges the rate, loss, silence and electrodes of any source."""

    def open(self) -> list[Description]:
        """Start receiving. Returns its streams: those of EMG, and then any stream of labels."""
        ...

    def pull(self, timeout_s: float) -> Packet | None:
        """The oldest packet that is waiting, or None if none comes in this time."""
        ...

    def notices(self) -> list[Notice]:
        """What the experimenter should hear of, since the last call."""
        return []

    def close(self) -> None:
        """It is called even if `open` failed."""


class QueuedSource(SampleSource):
    """For a source whose threads put what they receive, or their error, into its queues."""

    def __init__(self) -> None:
        self._packets: queue.SimpleQueue[Packet | InputError] = queue.SimpleQueue()
        self._notices: queue.SimpleQueue[Notice] = queue.SimpleQueue()

    def pull(self, timeout_s: float) -> Packet | None:
        try:
            packet = self._packets.get(timeout=timeout_s)
        except queue.Empty:
            return None
        if isinstance(packet, InputError):
            raise packet
        return packet

    def notices(self) -> list[Notice]:
        return [self._notices.get() for _ in range(self._notices.qsize())]
