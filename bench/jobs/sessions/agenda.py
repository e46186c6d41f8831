"""The order of a session's steps: which one runs, and which must be done again."""

import math
from itertools import groupby
from typing import NamedTuple

from bench.jobs.sessions.control.driving import HandDriver
from bench.jobs.sessions.posing import PostureChange
from bench.jobs.sessions.step import Step
from bench.jobs.sessions.storage.journal import Journal
from envs.postures import CHANGE_S, Posture
from recordings import FRAME_HZ

REDONE = "redone by the experimenter"


class _Finished(NamedTuple):
    step: Step
    start: int
    stop: int


class Agenda:
    """Times are counted in samples."""

    def __init__(self, driver: HandDriver, journal: Journal) -> None:
        self.steps: list[Step] = []
        self.running, self._driver, self._journal = False, driver, journal
        self.counted_until = 0
        """The end of the last cue or trial."""
        self.setbacks: list[str] = []
        """Why each step was interrupted, since one was last finished."""
        self._finished: list[_Finished] = []
        self._begun_at = 0
        self.dropped: set[str] = set()
        """The movements that the experimenter has dropped."""
        self.skipped: list[Step] = []
        self._held: Posture | None = None

    @property
    def current(self) -> Step:
        return self.steps[0] if self.steps else Step()

    @property
    def seconds_left(self) -> float:
        spent = self.current.frames / FRAME_HZ * self.running
        steps = [step for step in self.steps if self.dropped.isdisjoint(step.movements)]
        postures = groupby(step.posture for step in steps if step.posture)
        changes_s = CHANGE_S * max(0, len(list(postures)) - 1)
        return sum(step.seconds for step in steps) + changes_s - min(spent, self.current.seconds)

    @property
    def posture(self) -> Posture | None:
        """The one that the subject is now asked for."""
        steps = self.steps if self.current.unhurried else self.steps[:1]
        return next((step.posture for step in steps if step.posture), None)

    def begin(self, sample: int) -> None:
        self.current.begin()
        self._begun_at, self.running = sample, True

    def advance(self, sample: int) -> None:
        if self.running and self.current.done:
            self.counted_until = sample if self.current.name else self.counted_until
            self._finished.append(_Finished(self.current, self._begun_at, sample))
            self._held = self.posture or self._held
            self.steps[:1] = self.current.then
            self.running, self.setbacks = False, []
            self._prepare()

    def _prepare(self) -> None:
        """Pass over what needs a dropped movement, and ask for another posture where one is due."""
        while not self.dropped.isdisjoint(self.current.movements):
            self.skipped.append(step := self.steps.pop(0))
            self._journal.log(f"{step.name}_skipped", index=step.index)
        step = self.current
        if step.posture and step.posture != self._held and not isinstance(step, PostureChange):
            self.steps.insert(0, PostureChange(step.posture))

    def interrupt(self, reason: str) -> None:
        """The step in progress will start over."""
        if self.running:
            self.current.abandon(reason)
            self.setbacks.append(reason)
        self.running = False
        self._driver.stop()

    def insert(self, steps: list[Step], reason: str) -> None:
        self.interrupt(reason)
        self.steps[:0] = steps
        self._prepare()

    def redo(self) -> None:
        """The cue or trial in progress or, if it has only just begun, the one before."""
        step, last = self.current, self._finished[-1:]
        if step.name and step.just_begun and last and last[0].step.name == step.name:
            self.interrupt("an earlier one was redone")
            self._discard(last[0], REDONE)
            self._prepare()
        elif step.name:
            self.interrupt(REDONE)

    def spoil(self, reason: str, start: float, stop: float = math.inf) -> None:
        """Every cue and trial that held a sample between these two is done again."""
        hit = [f for f in self._finished if f.step.name and f.start < stop and start < f.stop]
        if hit or (self.current.needs_signal and self._begun_at < stop):
            self.interrupt(reason)
        for finished in reversed(hit):
            self._discard(finished, reason)
        if hit:
            self._prepare()

    def _discard(self, finished: _Finished, reason: str) -> None:
        step = finished.step
        self._journal.log(f"{step.name}_discarded", index=step.index, reason=reason)
        self._finished.remove(finished)
        self.steps.insert(0, step)
