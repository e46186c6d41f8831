"""Reseating a model, and learning from trials. The hand rests meanwhile, and EMG goes on being recorded."""

from collections.abc import Callable, Sequence

from bench.jobs.sessions.control.driving import HandDriver
from bench.jobs.sessions.control.updating import ModelUpdater, Reseatings
from bench.jobs.sessions.steps.background import Background
from bench.jobs.sessions.steps.cue import Cue, PlannedCue
from bench.jobs.sessions.storage.journal import Journal
from decoders.recalibration.adapting import Update
from recordings import Recording


class Probe(Cue):
    """A cue that settles or confirms a reseating. It is no part of the session's calibration."""

    name, title = "probe", "Check"


class ReseatStep(Background[Reseatings]):
    """A new model takes over only once a cued movement has confirmed it.

    If the use leaves a doubt, the movements in doubt are cued for one more try. In a comparison
    they are not, so that every model gets the same chance.
    """

    title, doing = "Reseating", "Finding where the electrodes lie"

    def __init__(
        self,
        updater: ModelUpdater,
        use: Recording | None,
        cues: Sequence[PlannedCue],
        journal: Journal,
        probed: int = 0,
    ) -> None:
        """`cues` has one for each movement that may be asked for."""
        self._updater, self._use, self._cues, self._probed = updater, use, cues, probed
        self._journal = journal

    def job(self) -> Callable[[], Reseatings]:
        return self._updater.reseating_job(self._use, self._probed)

    def finish(self, outcome: Reseatings) -> None:
        cues = {cue.movement: cue for cue in self._cues}
        if movement := self._updater.movement_to_confirm(outcome, cues):
            self.then = (Probe([cues[movement]], 0, self._journal), Confirm(self._updater, outcome))
            return
        for name, found in outcome.items():
            self._updater.finish_reseating(found, name)
        series = [cue for cue in self._cues if cue.movement in found.cue]
        if series and len(outcome) == 1 and not self._probed:
            again = ReseatStep(self._updater, self._use, self._cues, self._journal, len(series))
            self.then = (*(Probe(series, at, self._journal) for at in range(len(series))), again)


class Confirm(Background[Reseatings]):
    title, doing = ReseatStep.title, "Trying the new model"

    def __init__(self, updater: ModelUpdater, found: Reseatings) -> None:
        self._updater, self._found = updater, found

    def job(self) -> Callable[[], Reseatings]:
        return self._updater.confirming_job(self._found)

    def finish(self, outcome: Reseatings) -> None:
        for name, found in outcome.items():
            self._updater.finish_reseating(found, name)


class Learning(Background[Update]):
    title, doing = "Learning", "Learning from the last trials"

    def __init__(self, updater: ModelUpdater, driver: HandDriver) -> None:
        self._updater, self._driver = updater, driver

    def job(self) -> Callable[[], Update]:
        self._driver.stop()
        return self._updater.learning_job()

    def finish(self, outcome: Update) -> None:
        self._updater.finish_learning(outcome)
