"""The moment in which the subject moves their arm to another posture."""

import numpy as np

from bench.jobs.sessions.step import Step
from envs.postures import CHANGE_S, Posture
from envs.window.view import View
from recordings import FRAME_HZ


class PostureChange(Step):
    """It is neither trained on nor scored."""

    seconds = CHANGE_S

    def __init__(self, posture: Posture) -> None:
        self.posture, self._posture = posture, posture

    def frame(self, position: np.ndarray, command: np.ndarray) -> None:
        self.frames += 1
        self.done = self.frames >= self.seconds * FRAME_HZ

    def view(self) -> View:
        return View(
            "Move your arm",
            f"{self._posture.words}.",
            "Space: pause     Esc: stop",
            time_left_s=self.seconds - self.frames / FRAME_HZ,
            figure=self._posture,
        )
