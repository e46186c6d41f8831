"""The subject tries the hand, and the experimenter mends what is wrong."""

import numpy as np

from bench.jobs.sessions.control.active import ActiveModel
from bench.jobs.sessions.control.driving import HandDriver
from bench.jobs.sessions.setup.protocol import MODELS_OWN
from bench.jobs.sessions.step import Step
from envs.window.view import View
from recordings import InputError


class FreeControl(Step):
    needs_signal = controlled = True
    _wanted = False

    def __init__(self, attended: bool, driver: HandDriver, active: ActiveModel) -> None:
        self._attended, self._driver, self._active = attended, driver, active

    def begin(self) -> None:
        super().begin()
        self._driver.use_smoother(MODELS_OWN)

    def frame(self, position: np.ndarray, command: np.ndarray) -> None:
        if not self._attended and (problem := self._active.obstacle() or self._active.doubt()):
            raise InputError(f"no trial was run. {problem}")
        self.done = (self._wanted or not self._attended) and not self._active.obstacle()

    def abandon(self, reason: str) -> None:
        self._wanted = False

    def enter(self) -> None:
        self._wanted = not self._active.obstacle()

    def view(self) -> View:
        keys = "Space: pause     Esc: stop"
        if self._active.obstacle():
            return View("Not ready", "Relax. The experimenter's window says what is needed.", keys)
        if doubt := self._active.doubt():
            return View("Not ready", doubt, f"Enter: start the trials anyway     {keys}")
        text = "The hand is yours. Try each movement."
        return View("Free control", text, f"Enter: start the trials     {keys}")
