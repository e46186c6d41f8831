"""A rest, and then one trial."""

from collections.abc import Collection

import numpy as np

from bench.jobs.sessions.control.driving import HandDriver
from bench.jobs.sessions.results.feedback import outcome_of
from bench.jobs.sessions.setup.conditions import Block
from bench.jobs.sessions.setup.protocol import PlannedTrial
from bench.jobs.sessions.step import KEYS, Step
from bench.jobs.sessions.storage.journal import Journal
from bench.running.loop import Trial
from envs.tasks.grasp import GraspTask
from envs.window.view import View, in_words
from recordings import FRAME_HZ
from recordings.core.dofs import combination_name


class Attempt(Step):
    name, needs_signal, controlled = "trial", True, True

    def __init__(
        self,
        block: Block,
        place: int,
        rest_s: float,
        driver: HandDriver,
        journal: Journal,
    ) -> None:
        series, first = self._series_of(block)
        self.index, self._place, self._total = first + place, place, len(series)
        self._planned, self._block, self.condition = series[place], block, block.condition
        self._driver, self._journal = driver, journal
        self._rest_frames = round(rest_s * FRAME_HZ)
        self._trial: Trial | None = None
        self.seconds = rest_s + self._planned.task.timeout_s
        self.posture = self._planned.posture

    @property
    def movements(self) -> Collection[str]:
        goal, rig = self._planned.goal, self._driver.rig
        aimed = combination_name(self._driver.setup.hand_dofs, goal.target).split()
        lets_go = isinstance(self._planned.task, GraspTask) and rig and rig.model.control.integrates
        return [*aimed, "grip-", "open"] if lets_go else aimed

    @staticmethod
    def _series_of(block: Block) -> tuple[list[PlannedTrial], int]:
        """Its series, and the index of the first of those in the session."""
        return block.trials, block.first

    def begin(self) -> None:
        super().begin()
        # The same before every trial, so that it gives nothing away.
        self._driver.use_smoother("none", self._planned.task)

    def frame(self, position: np.ndarray, command: np.ndarray) -> None:
        self.frames += 1
        if self._trial:
            self._trial.note_joint(self._driver.joint_place)
            self._trial.add(position, command)
            if self._trial.over:
                self._end(self._trial)
        elif self.frames >= self._rest_frames:
            self._start()
        self.scene, self.just_begun = self._trial.scene if self._trial else None, not self._trial

    def _start(self) -> None:
        planned, driver, rested = self._planned, self._driver, self._rest_frames // 2
        self._trial = Trial(planned.task, planned.goal, driver.setup.hand_dofs, driver.hand)
        facts = planned.facts | {"smoother": driver.use_smoother(planned.smoother, planned.task)}
        facts |= self._block.facts
        self._trial.note_joint(driver.joint_place)
        self._journal.log(f"{self.name}_start", index=self.index, rested=rested, **facts)

    def _end(self, trial: Trial) -> None:
        scores = {k: None if np.isnan(v) else float(v) for k, v in trial.trace.score().items()}
        facts = {"scores": scores, "task": trial.task.name, "title": self._title}
        self._journal.log(f"{self.name}_end", index=self.index, invalid="", **facts)
        self.done, self._trial = True, None

    def abandon(self, reason: str) -> None:
        if self._trial:
            self._journal.log(f"{self.name}_end", index=self.index, invalid=reason)
        self._trial, self.scene, self.just_begun = None, None, True

    @property
    def _title(self) -> str:
        return f"{self.name.capitalize()} {self._place + 1}"

    def view(self) -> View:
        task, goal = self._planned.task, self._planned.goal
        title, progress = (
            f"{self._block.title}{self._title} of {self._total}",
            self._place / self._total,
        )
        if not self._trial:
            coming = f"Next: {task.instruction.lower()}"
            if task.announced:
                coming = f"Next comes {in_words(goal.movement).lower()}, and hold it"
            last = self._journal.last_scored
            outcome = None
            if (
                last
                and self._place
                and (last["kind"], last["index"] + 1) == (f"{self.name}_end", self.index)
            ):
                outcome = outcome_of(last)
            return View(title, f"Relax. {coming}.", KEYS, progress=progress, outcome=outcome)
        scene, moment = self._trial.scene, self._trial.grasp.moment if self._trial.grasp else None
        return View(
            title,
            f"{moment.words if moment else task.instruction}.",
            KEYS,
            position=scene.position,
            grasp=moment,
            goal="" if moment else in_words(goal.movement),
            target=scene.target,
            half_width=goal.half_width,
            time_left_s=task.timeout_s - self._trial.frames / FRAME_HZ,
            progress=progress,
        )


class Practice(Attempt):
    """It is recorded, and never scored."""

    name = "practice"

    @staticmethod
    def _series_of(block: Block) -> tuple[list[PlannedTrial], int]:
        return block.practice, (block.number - 1) * len(block.practice)
