"""The rest between two blocks."""

import numpy as np

from bench.jobs.sessions.step import Step
from bench.jobs.sessions.storage.journal import Journal
from envs.window.view import View
from recordings import FRAME_HZ


class Rest(Step):
    def __init__(self, seconds: float, block: int, journal: Journal) -> None:
        """`block` is the one that follows."""
        self.seconds, self._block, self._journal = seconds, block, journal
        self._cut_short = False

    def frame(self, position: np.ndarray, command: np.ndarray) -> None:
        self.frames += 1
        self.done = self._cut_short or self.frames >= self.seconds * FRAME_HZ
        if self.done:
            self._journal.log("rest", block=self._block, seconds=self.frames / FRAME_HZ)

    def enter(self) -> None:
        self._cut_short = self.frames >= FRAME_HZ  # an earlier one was meant for the last question

    def view(self) -> View:
        left_s = self.seconds - self.frames / FRAME_HZ
        text = f"Relax your arm. Block {self._block} begins in {left_s:.0f} s."
        return View("Rest", text, "Enter: go on now     Esc: stop", time_left_s=left_s)
