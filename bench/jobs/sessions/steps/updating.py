"""Reseating a model, and learning from trials. The hand rests meanwhile, and EMG goes on being recorded."""

from collections.abc import Callable, Sequence

from bench.jobs.sessions.control.driving import HandDriver
from bench.jobs.sessions.control.updating import ModelUpdater
from bench.jobs.sessions.steps.background import Background
from bench.jobs.sessions.steps.cue import Cue, PlannedCue
from bench.jobs.sessions.storage.journal import Journal
from decoders import Reseating
from decoders.recalibration.adapting import Update
from recordings import Recording


class Probe(Cue):
    """A movement that is cued to settle a reseating. It is no part of the session's calibration."""

    name, title = "probe", "Check"


class ReseatStep(Background[Reseating]):
    """If the use leaves a doubt, it is followed by cues of the movements in doubt, and one more try."""

    title, doing = "Reseating", "Finding where the electrodes lie"

    def __init__(
        self,
        updater: ModelUpdater,
        use: Recording,
        cues: Sequence[PlannedCue],
        journal: Journal,
        probed: int = 0,
    ) -> None:
        """`cues` has one for each movement that may be asked for."""
        self._updater, self._use, self._cues, self._probed = updater, use, cues, probed
        self._journal = journal

    def job(self) -> Callable[[], Reseating]:
        return self._updater.reseating_job(self._use, self._probed)

    def finish(self, outcome: Reseating) -> None:
        self._updater.finish_reseating(outcome)
        series = [cue for cue in self._cues if cue.movement in outcome.cue]
        if series and not outcome.model:
            again = ReseatStep(self._updater, self._use, (), self._journal, len(series))
            self.then = (*(Probe(series, at, self._journal) for at in range(len(series))), again)


class ReseatAll(Background[dict[str, Reseating]]):
    """In a comparison every model gets the same chance, and none gets cues of its own."""

    title, doing = ReseatStep.title, ReseatStep.doing

    def __init__(self, updater: ModelUpdater, use: Recording | None, probes: int = 0) -> None:
        self._updater, self._use, self._probes = updater, use, probes

    def job(self) -> Callable[[], dict[str, Reseating]]:
        return self._updater.reseating_all_job(self._use, self._probes)

    def finish(self, outcome: dict[str, Reseating]) -> None:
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
