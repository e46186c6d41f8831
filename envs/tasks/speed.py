"""The speed task: time to target (Nieveen, section III-B)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from envs.tasks.base import Goal, Task
from envs.tasks.metrics import Claim, Feedback, Metric
from recordings import FRAME_HZ


@dataclass
class Speed(Task):
    """Nieveen's speed task: reach or cross the zone. It scores the time to target.

    Parameters
    ----------
    timeout_s
        The longest that a trial lasts.
    """

    name: ClassVar[str] = "speed"
    instruction: ClassVar[str] = "Reach the target as fast as you can; overshoot is fine"
    hurried: ClassVar[bool] = True
    metrics: ClassVar = (
        Metric("time_to_target_s", "Time to target (s)", tested=True, lower=True, timed=True),
    )
    claim: ClassVar = Claim("speed", "reached the target soonest", "reached the target in", " s")
    feedback: ClassVar = Feedback("Reaching quickly", "time_to_target_s", "reached in {:.2f} s")
    legend: ClassVar[str] = (
        "A failed speed trial has no time, so compare times only beside the failures."
    )
    timeout_s: float = 10.0

    def achieved(self, goal: Goal, positions: np.ndarray) -> bool:
        return bool(reached(goal, positions[-1:])[0])

    def score(self, goal: Goal, positions: np.ndarray, commands: np.ndarray) -> dict[str, float]:
        there = reached(goal, positions)
        return {"time_to_target_s": (there.argmax() + 1) / FRAME_HZ if there.any() else np.nan}


def reached(goal: Goal, positions: np.ndarray) -> np.ndarray:
    """In the zone or past it: a fast hand can jump a 1.5° zone between two frames."""
    dof = goal.moving
    return (
        np.sign(goal.target[dof]) * (positions[:, dof] - goal.target[dof]) >= -goal.half_width[dof]
    )
