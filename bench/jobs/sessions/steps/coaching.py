"""A calibration with feedback: effort and pattern during each cue, and advice after each round."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from bench.jobs.sessions.calibration.training import CalibrationResult
from bench.jobs.sessions.coaching.confusions import MixUp, mix_ups, to_cue_again
from bench.jobs.sessions.coaching.meter import ASKED, Meter, short_words
from bench.jobs.sessions.step import Step
from bench.jobs.sessions.steps.background import Background
from bench.jobs.sessions.steps.cue import Cue, PlannedCue
from bench.jobs.sessions.steps.prompt import GO_ON, Prompt
from bench.jobs.sessions.storage.journal import Journal
from envs.window.view import View
from recordings import FRAME_HZ
from recordings.support.errors import listing

_SETTLING_FRAMES = FRAME_HZ // 2
_MOST_SAID = 3
_ONE_ROUND = "One round can show only plain mix-ups. The next will tell more."


class GaugedCue(Cue):
    """It shows the effort against the one asked for and, given `movements`, their patterns."""

    def __init__(
        self,
        series: list[PlannedCue],
        place: int,
        journal: Journal,
        meter: Meter,
        movements: tuple[str, ...] = (),
        title: str = "",
    ) -> None:
        super().__init__(series, place, journal)
        self._meter, self._movements, self.title = meter, movements, title or self.title
        self._heard: list[np.ndarray] = []

    def begin(self) -> None:
        super().begin()
        self._heard = []

    def frame(self, position: np.ndarray, command: np.ndarray) -> None:
        if np.abs(self._position).max() == 1:
            self._heard.append(self._meter.now)
        super().frame(position, command)
        if self.done and self._movements and self._heard:
            steady = np.median(self._heard[_SETTLING_FRAMES:] or self._heard, axis=0).tolist()
            facts = {"index": self.index, "movement": self._cue.movement, "amplitudes": steady}
            self._meter.keep_pattern(facts)
            self._journal.log("pattern", **facts)

    def view(self) -> View:
        movement, size = self._cue.movement, float(np.abs(self._position).max())
        marked = (movement,) if size or self.just_begun else ()
        steady = (
            self._cue.positions[max(0, self.frames - _SETTLING_FRAMES)] == self._position
        ).all()
        effort = self._meter.effort(movement, ASKED * size)
        return replace(
            super().view(),
            effort=effort and effort._replace(judged=bool(steady)),
            patterns=self._meter.patterns(self._movements, marked) if self._movements else None,
        )


class SiteCue(GaugedCue):
    """A movement that is cued to find two sites. It is no part of the session's calibration."""

    name, title = "site", "Finding two sites:"
    movements = ()


class RoundCheck(Background[CalibrationResult]):
    """Scores the latest round with a model that has not seen it, and cues again what was confused.

    That is done once, whatever comes of it: to repeat until a round passed would flatter its score.
    """

    title, doing = "Checking", "Seeing which movements can be told apart"

    def __init__(
        self,
        number: int,
        movements: tuple[str, ...],
        job: Callable[[], Callable[[], CalibrationResult]],
        cues: Callable[[tuple[str, ...]], list[Step]],
        attended: bool,
        meter: Meter,
        journal: Journal,
    ) -> None:
        """`cues` gives the steps that make these movements of the round again."""
        self._number, self._movements, self._job, self._cues = number, movements, job, cues
        self._attended, self._meter, self._journal = attended, meter, journal

    def job(self) -> Callable[[], CalibrationResult]:
        return self._job()

    def finish(self, outcome: CalibrationResult) -> None:
        if not (held := outcome.held_out):
            self._journal.note(f"Round {self._number} could not be checked. {outcome.notes[-1]}")
            return
        found = mix_ups(held.frames.confusion(held.model).counts())
        again = to_cue_again(found, self._movements)
        self._journal.log("coached", round=self._number, mix_ups=found, again=again)
        self._journal.tell("\n".join(one.fact for one in found) or "No movement was confused.")
        self.then = (
            Prompt(self._attended, partial(self._advice, found, again)),
            *self._cues(again),
        )

    def _advice(self, found: list[MixUp], again: tuple[str, ...]) -> View:
        """The person can try the movements against their patterns for as long as they like."""
        lines = [f"{one.fact} {one.advice}" for one in found[:_MOST_SAID]]
        if others := [f"“{short_words(one.movement)}”" for one in found[_MOST_SAID:]]:
            lines.append(f"Also often mistaken: {listing(others)}.")
        text, keys = "Every movement was told apart.", GO_ON
        if again:
            text = "Try the framed movements, and then make them once more."
            keys = "Enter: make them again     Esc: stop"
        elif self._number == 1:
            lines = [_ONE_ROUND]
        patterns = self._meter.patterns(self._movements, again)
        return View(f"After round {self._number}", text, keys, lines=(*lines,), patterns=patterns)
