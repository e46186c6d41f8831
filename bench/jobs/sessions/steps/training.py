"""Training on the session's calibration."""

from collections.abc import Callable, Collection

from bench.jobs.sessions.control.active import ActiveModel, Trained
from bench.jobs.sessions.steps.background import Background


class Training(Background[Trained]):
    title, doing = "Training", "Choosing channels and training the decoder"

    def __init__(self, active: ActiveModel, names: Collection[str] | None = None) -> None:
        """By default, of every condition."""
        self._active, self._names = active, names

    def job(self) -> Callable[[], Trained]:
        return self._active.training_job(self._names)

    def finish(self, outcome: Trained) -> None:
        self._active.finish(outcome)
