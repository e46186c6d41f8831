"""A session as a list of steps, and the steps that the experimenter can add to it."""

from collections.abc import Collection
from dataclasses import replace

from bench.jobs.sessions.control.active import ActiveModel
from bench.jobs.sessions.control.driving import HandDriver
from bench.jobs.sessions.control.updating import ModelUpdater
from bench.jobs.sessions.monitoring.watching import SignalWatch
from bench.jobs.sessions.setup.conditions import Block, blocks_of
from bench.jobs.sessions.setup.starting import SessionStart
from bench.jobs.sessions.step import Step
from bench.jobs.sessions.steps.attempt import Attempt, Practice
from bench.jobs.sessions.steps.cue import Cue, PlannedCue
from bench.jobs.sessions.steps.free_control import FreeControl
from bench.jobs.sessions.steps.questionnaire import Questionnaire, nobody
from bench.jobs.sessions.steps.rest import Rest
from bench.jobs.sessions.steps.signal_check import SignalCheck
from bench.jobs.sessions.steps.training import Training
from bench.jobs.sessions.steps.updating import Learning, Probe, ReseatStep
from bench.jobs.sessions.storage.answers import stored_answers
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
        self._past, self._schedule = past, start.schedule
        order = tuple(block["condition"] for block in past.setup.blocks)
        self._blocks = blocks_of(protocol, self._dofs, replace(start.schedule, order=order))
        self.cued = {cue["index"] for cue in past.valid("cue")}
        """The cues that the calibration holds, or soon will."""
        self.cues = [
            PlannedCue(
                index,
                movement,
                number,
                calibration_cue(self._dofs, movement, protocol.calibration_hold_s),
                protocol.posture_in(number),
            )
            for index, (movement, number) in enumerate(protocol.cues())
        ]

    def session(self, warning: str) -> list[Step]:
        if self._protocol.tasks:
            check_trials(make_tasks(self._protocol.tasks), self._dofs, self._driver.hand)
        blocks = [step for block in self._blocks for step in self.block(block)]
        return [self.signal_check(warning), *self._opening(), *blocks]

    def _opening(self) -> list[Step]:
        """Whatever gives each condition its model for today, unless that has been done."""
        once, how = [cue for cue in self.cues if cue.round == 1], self._schedule.recalibration
        if lacking := [name for name, one in self._active.conditions.items() if not one.model]:
            return self.calibration({cue.index for cue in self.cues} - self.cued, lacking)
        if how == "top-up" and not self._past.of_kind("trained"):
            return self.calibration({cue.index for cue in once} - self.cued)
        if how == "reseat" and not self._past.of_kind("reseat"):
            probes = [Probe(once, place, self._journal) for place in range(len(once))]
            return [*probes, ReseatStep(self._updater, None, once, self._journal, len(once))]
        return []

    def signal_check(self, warning: str) -> Step:
        return SignalCheck(self._attended, self._watch, self._active, warning)

    def calibration(
        self, indices: Collection[int], names: Collection[str] | None = None
    ) -> list[Step]:
        """These cues, and then training. A cue that is made again replaces the earlier one."""
        self.cued |= set(indices)
        series = [cue for cue in self.cues if cue.index in indices]
        return [*self._cues(series), Training(self._active, names)]

    def missed(self, movement: str, skipped: Collection[Step]) -> set[int]:
        """The cues of a movement that its rounds lack, since it had been dropped."""
        rounds = {cue.round for cue in self.cues if cue.index in self.cued}
        made = self.cued - {step.index for step in skipped if step.name == Cue.name}
        own = (cue for cue in self.cues if movement in cue.movement.split())
        return {cue.index for cue in own if cue.round in rounds} - made

    @property
    def has_scored(self) -> bool:
        return bool(self._journal.last_scored or self._past.valid("trial"))

    def _cues(self, series: list[PlannedCue]) -> list[Step]:
        return [Cue(series, place, self._journal) for place in range(len(series))]

    def free_control(self, block: Block | None = None) -> FreeControl:
        """With the condition of a block, or else with whichever has the hand."""
        then = "start the trials" if self._protocol.tasks else "go on"
        step = FreeControl(
            self._attended,
            self._driver,
            self._active,
            self._journal,
            block.title if block else "",
            then,
        )
        step.condition = block.condition if block else None
        return step

    def reseating(self, use: Recording) -> Step:
        cues = [cue for cue in self.cues if cue.round == 1]
        return ReseatStep(self._updater, use, cues, self._journal)

    def block(self, block: Block) -> list[Step]:
        """What is left of it: a rest, free control, practice, the trials and the questions."""
        past, parts = self._past, (self._protocol.rest_s, self._driver, self._journal)
        done = {(name, one["index"]) for name in ("practice", "trial") for one in past.valid(name)}
        practice = [Practice(block, place, *parts) for place in range(len(block.practice))]
        trials = [Attempt(block, place, *parts) for place in range(len(block.trials))]
        adapts, steps = self._active.conditions[block.condition].protocol.adapt, list[Step]()
        left = [one for one in (*practice, *trials) if (one.name, one.index) not in done]
        for one in left:
            place = (one.index - block.first) * (one.name == "trial")
            if adapts and place and place % TRIALS_PER_UPDATE == 0:
                steps.append(Learning(self._updater, self._driver))
                steps[-1].condition = block.condition
            steps.append(one)
        if left or not trials:
            steps.insert(0, self.free_control(block))
        rests = block.number > 1 and self._protocol.block_rest_s and not self._schedule.respondent
        if rests and left and len(left) == len(practice) + len(trials):
            steps.insert(0, Rest(self._protocol.block_rest_s, block.number, self._journal))
        answered = stored_answers(past).get(block.number, {})
        if any(question.name not in answered for question in block.questions):
            respondent = self._schedule.respondent or (None if self._attended else nobody)
            steps.append(
                Questionnaire(block.questions, block.number, self._journal, answered, respondent)
            )
        return steps
