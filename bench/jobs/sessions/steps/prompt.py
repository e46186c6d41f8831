"""A screen that stays until Enter is pressed."""

from collections.abc import Callable

import numpy as np

from bench.jobs.sessions.step import Step
from envs.window.view import View

GO_ON = "Enter: go on     Esc: stop"


class Prompt(Step):
    """With no one to press a key, it is passed over."""

    def __init__(self, attended: bool, shown: Callable[[], View]) -> None:
        self._wanted, self._shown = not attended, shown

    def frame(self, position: np.ndarray, command: np.ndarray) -> None:
        self.done = self._wanted

    def enter(self) -> None:
        self._wanted = True

    def view(self) -> View:
        return self._shown()
