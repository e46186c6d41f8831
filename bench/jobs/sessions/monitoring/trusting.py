"""The watch over a signal that is computed in this process, and so cannot be lost or come loose."""

import math

import numpy as np

from bench.jobs.sessions.monitoring.watching import SignalWatch


class TrustingWatch(SignalWatch):
    """It still looks at the signal check, since a recording's dead channel is rebuilt dead."""

    _checked = False

    @property
    def cleared(self) -> float:
        return math.inf

    def inspect(
        self, emg: np.ndarray, sample: int, needed: np.ndarray, excused: np.ndarray
    ) -> None:
        self._checked |= self._agenda.current.needs_signal
        if not self._checked:
            super().inspect(emg, sample, needed, excused)

    def review(self) -> None:
        if not self._checked:
            super().review()
