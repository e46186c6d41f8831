"""A session as a list of steps, and the steps that the experimenter can add to it."""

from collections.abc import Collection

from bench.jobs.sessions.control.active import ActiveModel
from bench.jobs.sessions.control.driving import HandDriver
from bench.jobs.sessions.control.updating import ModelUpdater
from bench.jobs.sessions.monitoring.watching import SignalWatch
from bench.jobs.sessions.setup.starting import SessionStart
from bench.jobs.sessions.step import Step
from bench.jobs.sessions.steps.attempt import Attempt
from bench.jobs.sessions.steps.cue import Cue, PlannedCue
from bench.jobs.sessions.steps.free_control import FreeControl
from bench.jobs.sessions.steps.signal_check import SignalCheck
from bench.jobs.sessions.steps.training import Training
from bench.jobs.sessions.steps.updating import Learning, ReseatStep
from bench.jobs.sessions.storage.journal import Journal
from bench.running.loop import check_trials
from decoders.recalibration.adapting import TRIALS_PER_UPDATE
from envs.tasks import make_tasks
from envs.tasks.calibration import calibration_cue
from recordings import Recording
from recordings.sessions.session import Session


class Planner:
    def __init__(
        self,
        start: SessionStart,
        past: Session,
        attended: bool,
        driver: HandDriver,
        active: ActiveModel,
        updater: ModelUpdater,
        watch: SignalWatch,
        journal: Journal,
    ) -> None:
        protocol = self._protocol = start.protocol
        self._attended, self._dofs = attended, past.setup.hand_dofs
        self._driver, self._active, self._watch, self._journal = driver, active, watch, journal
        self._updater = updater
        self._scored = {trial["index"] for trial in past.valid("trial")}
        self.cued = {cue["index"] for cue in past.valid("cue")}
        """The cues that the calibration holds, or soon will."""
        self.cues = [
            PlannedCue(
                index, *cue, calibration_cue(self._dofs, cue[0], protocol.calibration_hold_s)
            )
            for index, cue in enumerate(protocol.cues())
        ]

    def session(self, warning: str) -> list[Step]:
        missing = set(range(len(self.cues))) - self.cued
        return [
            self.signal_check(warning),
            *([] if self._active.model else self.calibration(missing)),
            self.free_control(),
            *self._trials(),
        ]

    def signal_check(self, warning: str) -> Step:
        return SignalCheck(self._attended, self._watch, self._active, warning)

    def calibration(self, indices: Collection[int]) -> list[Step]:
        """These cues, and then training. A cue that is made again replaces the earlier one."""
        self.cued |= set(indices)
        series = [cue for cue in self.cues if cue.index in indices]
        cues = [Cue(series, place, self._journal) for place in range(len(series))]
        return [*cues, Training(self._active)]

    def free_control(self) -> Step:
        return FreeControl(self._attended, self._driver, self._active)

    def reseating(self, use: Recording) -> Step:
        cues = [cue for cue in self.cues if cue.round == 1]
        return ReseatStep(self._updater, use, cues, self._journal)

    def _trials(self) -> list[Step]:
        series, rest_s = self._protocol.trials(self._dofs), self._protocol.rest_s
        check_trials(make_tasks(self._protocol.tasks), self._dofs, self._driver.hand)
        steps: list[Step] = []
        for index in sorted(set(range(len(series))) - self._scored):
            if self._protocol.adapt and index and index % TRIALS_PER_UPDATE == 0:
                steps.append(Learning(self._updater, self._driver))
            steps.append(Attempt(series, index, rest_s, self._driver, self._journal))
        return steps
