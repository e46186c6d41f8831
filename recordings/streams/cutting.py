"""Samples in, frames out."""

import numpy as np

from recordings.core.frames import frame_end


class FrameCutter:
    def __init__(self, rate_hz: float, sample: int = 0) -> None:
        self.sample = self.received = sample
        """The first sample of the next frame, and the count of all that have come."""
        self._pending: list[np.ndarray] = []
        self.restart(rate_hz)

    def restart(self, rate_hz: float) -> None:
        """Cut frames from here on as a controller that starts here does."""
        self._origin, self._frames, self._rate_hz = self.sample, 0, rate_hz

    def skip(self) -> None:
        """Leave the unfinished frame unfinished: what comes next does not continue it."""
        self._pending, self.sample = [], self.received
        self.restart(self._rate_hz)

    def add(self, samples: np.ndarray) -> None:
        self._pending.append(samples)
        self.received += len(samples)

    @property
    def pending(self) -> list[np.ndarray]:
        """The samples that are in no frame yet."""
        return self._pending

    def cut(self) -> np.ndarray | None:
        """The next frame, once it is whole."""
        size = self._origin + frame_end(self._frames + 1, self._rate_hz) - self.sample
        if self.received - self.sample < size:
            return None
        samples = np.concatenate(self._pending)
        self._pending = [samples[size:]]
        self.sample, self._frames = self.sample + size, self._frames + 1
        return samples[:size]
