"""The steps of a session with biofeedback or coaching, which come before and within its calibration."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from bench.jobs.sessions.calibration.fits import FALLBACK_DECODER
from bench.jobs.sessions.calibration.training import CalibrationResult, calibrate
from bench.jobs.sessions.coaching import briefings
from bench.jobs.sessions.coaching.meter import REST, Meter
from bench.jobs.sessions.control.active import ConditionState
from bench.jobs.sessions.setup.conditions import Block
from bench.jobs.sessions.setup.fitting import site_movements_of
from bench.jobs.sessions.step import Step
from bench.jobs.sessions.steps.biofeedback import EXERCISE_EFFORTS, Exercise, Strongest, level_bars
from bench.jobs.sessions.steps.coaching import GaugedCue, RoundCheck, SiteCue
from bench.jobs.sessions.steps.cue import PlannedCue
from bench.jobs.sessions.steps.free_control import FreeControl
from bench.jobs.sessions.steps.planning import Planner
from bench.jobs.sessions.steps.prompt import GO_ON, Prompt
from bench.jobs.sessions.steps.training import Training
from decoders.control.model import RECOMMEND
from envs.tasks.calibration import calibration_cue
from envs.window.view import View

_SITE_ROUNDS = 2


class CoachedPlanner(Planner):
    def __init__(self, meter: Meter, *parts: Any) -> None:
        super().__init__(*parts)
        self._meter, protocol = meter, self._protocol
        self._shown = protocol.movements if protocol.coaching else ()
        """The movements whose patterns are drawn."""
        self._two_site = [
            state
            for state in self._active.conditions.values()
            if protocol.biofeedback and state.trains and state.recipe.switches
        ]
        for state in self._two_site:  # it keeps the thresholds that were set for the person
            state.cues, state.trains = SiteCue.name, False

    def _opening(self) -> list[Step]:
        steps = self._biofeedback()
        if lacking := [state.name for state in self._two_site if not state.model]:
            cues = self._briefed(briefings.TWO_SITES, self._undone(self._site_cues()))
            steps += [*cues, Training(self._active, lacking)]
        states = self._active.conditions.values()
        if untrained := [one for one in states if not one.model and one not in self._two_site]:
            steps += [] if self.cued else map(self._two_site_practice, self._two_site)
            steps += self._rounds([one for one in untrained if not one.recipe.switches])
            steps.append(Training(self._active, [state.name for state in untrained]))
        elif not lacking:
            steps += super()._opening()
        begun = self._past.of_kind("trial_start") or not self._protocol.tasks
        return steps if begun else [*steps, self._briefing(briefings.TRIALS)]

    def _rounds(self, judges: list[ConditionState]) -> list[Step]:
        """The cues that are still to be made. The first of `judges` checks each round."""
        steps: list[Step] = []
        for number in range(1, self._protocol.calibration_repetitions + 1):
            if series := [c for c in self.cues if c.round == number and c.index not in self.cued]:
                steps += self._cues(series, f"Calibration, round {number}:")
                steps += [self._check(number, judges[0])] if judges and self._shown else []
        self.cued |= {cue.index for cue in self.cues}
        return self._briefed(briefings.CALIBRATION, steps) if self._shown else steps

    def _briefing(self, words: tuple[str, ...]) -> Step:
        return Prompt(self._attended, lambda: View(words[0], words[1], GO_ON, lines=words[2:]))

    def _briefed(self, words: tuple[str, ...], steps: list[Step]) -> list[Step]:
        return [self._briefing(words), *steps] if steps else []

    def _undone(self, steps: Collection[Step]) -> list[Step]:
        return [
            step
            for step in steps
            if step.index not in {one["index"] for one in self._past.valid(step.name)}
        ]

    def _biofeedback(self) -> list[Step]:
        """The exercises are of the first two movements, which as a rule are opposed."""
        movements, parts = self._protocol.movements, (self._dofs, self._meter, self._journal)
        measured = [REST, *movements]
        efforts = list(product(movements[:2], EXERCISE_EFFORTS)) * self._protocol.biofeedback
        strongest = [Strongest((n, len(measured)), one, *parts) for n, one in enumerate(measured)]
        exercises = self._undone(
            [Exercise((n, len(efforts)), m, e, *parts) for n, (m, e) in enumerate(efforts)]
        )
        bars = [Prompt(self._attended, partial(level_bars, self._meter))] if exercises else []
        return [*self._briefed(briefings.SIGNALS, self._undone(strongest)), *bars, *exercises]

    def _site_cues(self) -> list[Step]:
        cued = product(range(1, _SITE_ROUNDS + 1), site_movements_of(self._protocol))
        series = [
            PlannedCue(index, movement, number, calibration_cue(self._dofs, movement))
            for index, (number, movement) in enumerate(cued)
        ]
        return [SiteCue(series, place, self._journal, self._meter) for place in range(len(series))]

    def _two_site_practice(self, state: ConditionState) -> Step:
        step = FreeControl(self._attended, self._driver, self._active, self._journal, then="go on")
        step.condition, step.of_all = state.name, False
        return step

    def _cues(self, series: list[PlannedCue], title: str = "") -> list[Step]:
        parts = self._journal, self._meter, self._shown, title
        return [GaugedCue(series, place, *parts) for place in range(len(series))]

    def _check(self, number: int, state: ConditionState) -> Step:
        def again(movements: tuple[str, ...]) -> list[Step]:
            series = [cue for cue in self.cues if cue.round == number and cue.movement in movements]
            return self._cues(series, "Once more:")

        def job() -> Callable[[], CalibrationResult]:
            recipe, read, active = state.recipe, self._journal.reader(), self._active
            if recipe.decoder == RECOMMEND:  # it needs every round
                recipe = replace(recipe, decoder=FALLBACK_DECODER)
            left_out = active.channels.left_out()
            return lambda: calibrate(read(), recipe, left_out, [])

        parts = self._attended, self._meter, self._journal
        return RoundCheck(number, self._shown, job, again, *parts)

    def calibration(
        self, indices: Collection[int], names: Collection[str] | None = None
    ) -> list[Step]:
        """With two sites in use, it is their own cues that are made again."""
        if (state := self._active.current) not in self._two_site:
            return super().calibration(indices, names)
        return [*(self._site_cues() if indices else []), Training(self._active, [state.name])]

    def free_control(self, block: Block | None = None) -> FreeControl:
        step = super().free_control(block)
        step.patterns = partial(self._meter.patterns, self._shown) if self._shown else None
        return step
