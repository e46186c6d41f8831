"""Training on the session's calibration."""

from collections.abc import Callable

from bench.jobs.sessions.calibration.training import CalibrationResult
from bench.jobs.sessions.control.active import ActiveModel
from bench.jobs.sessions.steps.background import Background


class Training(Background[CalibrationResult]):
    title, doing = "Training", "Choosing channels and training the decoder"

    def __init__(self, active: ActiveModel) -> None:
        self._active = active

    def job(self) -> Callable[[], CalibrationResult]:
        return self._active.training_job()

    def finish(self, outcome: CalibrationResult) -> None:
        self._active.finish(outcome)
