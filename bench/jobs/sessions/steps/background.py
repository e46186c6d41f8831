"""A step whose work is done in a thread, while EMG goes on being recorded."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from bench.jobs.sessions.step import Step
from envs.window.view import View
from recordings import FRAME_HZ

T = TypeVar("T")


class Background(Step, Generic[T]):
    needs_verdict = True
    title = doing = ""
    _started = False
    _outcome: T | Exception | None = None

    def job(self) -> Callable[[], T]:
        """It is made in the loop, and run in the thread."""
        raise NotImplementedError

    def finish(self, outcome: T) -> None:
        """In the loop again, between two frames."""
        raise NotImplementedError

    def begin(self) -> None:
        if not self._started:
            self._started = True
            self._thread = threading.Thread(target=self._work, args=[self.job()], daemon=True)
            self._thread.start()

    def wait(self) -> None:
        self._thread.join()

    def _work(self, job: Callable[[], T]) -> None:
        try:
            self._outcome = job()
        except Exception as error:
            self._outcome = error

    def frame(self, position: np.ndarray, command: np.ndarray) -> None:
        self.frames += 1
        if isinstance(self._outcome, Exception):
            raise self._outcome
        if self._outcome is not None:
            self.finish(self._outcome)
            self.done = True

    def view(self) -> View:
        text = f"{self.doing}. Relax. {self.frames // FRAME_HZ} s so far."
        return View(self.title, text, "Esc: stop", progress=self.frames % 60 / 60)
