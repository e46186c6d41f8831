"""The subject tries the hand, and the experimenter mends what is wrong."""

from collections.abc import Callable

import numpy as np

from bench.jobs.sessions.coaching.meter import short_words
from bench.jobs.sessions.control.active import ActiveModel
from bench.jobs.sessions.control.driving import HandDriver
from bench.jobs.sessions.setup.protocol import MODELS_OWN
from bench.jobs.sessions.step import Step
from bench.jobs.sessions.storage.journal import Journal
from decoders.control.switching import site_movements
from envs.window.aids import Patterns
from envs.window.view import View
from recordings import FRAME_HZ, InputError


class FreeControl(Step):
    needs_signal = controlled = unhurried = True
    of_all = True
    """Whether it waits until every condition has a model, or needs only its own."""
    patterns: Callable[[], Patterns] | None = None
    _wanted = False

    def __init__(
        self,
        attended: bool,
        driver: HandDriver,
        active: ActiveModel,
        journal: Journal,
        title: str = "",
        then: str = "start the trials",
    ) -> None:
        self._attended, self._driver, self._active = attended, driver, active
        self._journal, self._title, self._next = journal, title, then

    def begin(self) -> None:
        super().begin()
        self._driver.use_smoother(MODELS_OWN)

    def frame(self, position: np.ndarray, command: np.ndarray) -> None:
        if not self._attended and (
            problem := self._active.obstacle(self.of_all) or self._active.doubt()
        ):
            raise InputError(f"no trial was run. {problem}")
        self.frames += 1
        self.done = (self._wanted or not self._attended) and not self._active.obstacle(self.of_all)
        if self.done:
            self._count()

    def _count(self) -> None:
        """It is practice too, so a comparison must know how much each condition had."""
        if (state := self._active.current).name:
            self._journal.log("free_control", seconds=self.frames / FRAME_HZ, **state.facts)

    def abandon(self, reason: str) -> None:
        self._wanted = False
        self._count()

    def enter(self) -> None:
        self._wanted = not self._active.obstacle(self.of_all)

    def view(self) -> View:
        keys = "Space: pause     Esc: stop"
        if self._active.obstacle(self.of_all):
            return View("Not ready", "Relax. The experimenter's window says what is needed.", keys)
        if doubt := self._active.doubt():
            return View("Not ready", doubt, f"Enter: {self._next} anyway     {keys}")
        keys, model = f"Enter: {self._next}     {keys}", self._active.model
        if model and (sites := site_movements(model)):
            flexing, extending = map(short_words, sites)
            fist = " A fist may do it." if "wrist+" in sites else ""
            text = (
                f"“{flexing.capitalize()}” and “{extending}” move the framed joint. For the next "
                f"joint, tense both at once, quickly and hard, and then relax.{fist}"
            )
            keys = f"Up, Down, Plus, Minus: thresholds     {keys}"
            return View(f"{self._title}Two-site control", text, keys)
        text, patterns = "The hand is yours. Try each movement.", self.patterns and self.patterns()
        text += " Make it as you did when you taught the hand." if patterns else ""
        return View(f"{self._title}Free control", text, keys, patterns=patterns or None)
