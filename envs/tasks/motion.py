"""The Motion Test (Kuiken et al., JAMA 301:619, 2009): how soon, and how surely, a class is chosen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from envs.tasks.base import Goal, Task
from envs.tasks.metrics import Claim, Feedback, Metric
from recordings import FRAME_HZ
from recordings.core.dofs import parse_combination
from recordings.support.errors import require, unknown

_END_OF_RANGE = 0.02
"""The half-width of the zone that is drawn there. No score depends on it."""


@dataclass
class MotionTest(Task):
    """Make the movement that is shown, until the controller has chosen it for long enough.

    A frame is right if that movement, and no other, is commanded. The hand on the screen goes through
    its range at a constant speed in the right frames, and ignores the rest.

    Parameters
    ----------
    timeout_s
        From the prompt until the trial has failed.
    right_s
        The right frames must add up to this. The paper's ten decisions, 100 ms apart, are 1 s.
    """

    name: ClassVar[str] = "motion"
    instruction: ClassVar[str] = "Make the movement, and keep it up"
    classifies: ClassVar[bool] = True
    metrics: ClassVar = (
        Metric("completed", "Motion: completion rate", "motion_", count=True),
        Metric(
            "selection_time_s",
            "Motion: selection time (s)",
            "motion_",
            tested=True,
            lower=True,
            timed=True,
        ),
        Metric(
            "completion_time_s",
            "Motion: completion time (s)",
            "motion_",
            tested=True,
            lower=True,
            timed=True,
        ),
        Metric("realtime_accuracy", "Motion: real-time accuracy", "motion_"),
    )
    claim: ClassVar = Claim("motion", "completed most motions", "completed motions at a rate of")
    feedback: ClassVar = Feedback("Making a movement", "completion_time_s", "made in {:.1f} s")
    legend: ClassVar[str] = (
        "Times run from the last frame of rest before anything was commanded: to the first right "
        "frame for selection, and to the last that was needed for completion. Real-time accuracy is "
        "the share of right frames in between. All three are for completed trials only."
    )
    timeout_s: float = 5.0
    right_s: float = 1.0

    def __post_init__(self) -> None:
        require(0 < self.right_s <= self.timeout_s, "right_s must be above 0 and within timeout_s.")

    def goals(
        self,
        dofs: Sequence[str],
        movements: Sequence[str],
        rng: np.random.Generator,
        width_deg: float | None = None,
    ) -> list[Goal]:
        return [self.goal_for(dofs, movement) for movement in movements]

    def goal_for(self, dofs: Sequence[str], movement: str) -> Goal:
        """To the end of its range. It may be several at once, as in "wrist+ pinch"."""
        signs = parse_combination(movement)
        for dof in signs.keys() - set(dofs):
            raise unknown("DoF", dof, dofs)
        target = np.array([signs.get(dof, 0) for dof in dofs], dtype=float)
        return Goal(movement, target, np.full(len(dofs), _END_OF_RANGE))

    def shown(self, goal: Goal, positions: np.ndarray, commands: np.ndarray) -> np.ndarray:
        return np.outer(np.minimum(_right(goal, commands).cumsum() / self._needed, 1), goal.target)

    def achieved(self, goal: Goal, positions: np.ndarray) -> bool:
        return bool((positions[-1] == goal.target).all())

    @property
    def _needed(self) -> int:
        return max(1, round(self.right_s * FRAME_HZ))

    def score(self, goal: Goal, positions: np.ndarray, commands: np.ndarray) -> dict[str, float]:
        right = np.flatnonzero(_right(goal, commands))
        if len(right) < self._needed:
            return {metric.column: np.nan for metric in self.metrics} | {"completed": 0.0}
        onset = commands.any(axis=1).argmax() - 1
        frames = right[self._needed - 1] - onset
        return {
            "completed": 1.0,
            "selection_time_s": (right[0] - onset) / FRAME_HZ,
            "completion_time_s": frames / FRAME_HZ,
            "realtime_accuracy": self._needed / frames,
        }


def _right(goal: Goal, commands: np.ndarray) -> np.ndarray:
    return (np.sign(commands) == np.sign(goal.target)).all(axis=1)
