"""Looking at the signal before anything rests on it."""

import numpy as np

from bench.jobs.sessions.control.active import ActiveModel
from bench.jobs.sessions.monitoring.scope import CHECK_S
from bench.jobs.sessions.monitoring.watching import SignalWatch
from bench.jobs.sessions.step import Step
from envs.window.view import View
from recordings import FRAME_HZ


class SignalCheck(Step):
    unhurried = True

    def __init__(
        self, attended: bool, watch: SignalWatch, active: ActiveModel, warning: str
    ) -> None:
        self._wanted, self._warning = not attended, warning
        self._watch, self._active = watch, active

    def frame(self, position: np.ndarray, command: np.ndarray) -> None:
        self.frames += 1
        if self._wanted and self._has_listened:
            self._active.accept_signal(self._watch.scope.recent(), self._watch.electrodes.states)
            self.done = True

    @property
    def _has_listened(self) -> bool:
        return self.frames >= CHECK_S * FRAME_HZ and self._watch.is_timely()

    def enter(self) -> None:
        self._wanted = True

    def view(self) -> View:
        traces = self._watch.traces()
        verdict = "No channel is flat, railed or humming." if self._has_listened else "Listening…"
        if count := sum(map(bool, traces.faults)):
            verdict = (
                f"{count} of {len(traces.faults)} channels need attention, or will be left out."
            )
        text = f"{self._warning or 'Tense your muscles, and relax.'} {verdict}"
        return View("Check the signal", text, "Enter: go on     Esc: stop", **traces._asdict())
