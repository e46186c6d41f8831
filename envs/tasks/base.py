"""Goals, zones, and what a task is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from envs.tasks.metrics import Claim, Feedback, Metric
from recordings.core.control import Control
from recordings.core.dofs import parse_movement
from recordings.support.errors import unknown

# Degrees. The first six are Nieveen's Table V. The paper has no deviation, rotation or grip.
RANGE_DEG = {"thumb": 70, "index": 90, "middle": 90, "ring": 90, "little": 90, "wrist": 110}
RANGE_DEG |= {"deviation": 50, "rotation": 160, "grip": 90}
WIDTH_DEG = {"thumb": 2.8, "index": 3.2, "middle": 2.8, "ring": 2.8, "little": 2.0, "wrist": 1.5}
WIDTH_DEG |= {"deviation": 1.5, "rotation": 4.8, "grip": 2.8}
PADDING_DEG = 0.2
TARGET_LEVEL = 0.5


def half_widths(dofs: Sequence[str], width_deg: float | None = None) -> np.ndarray:
    """How far from its target each DoF may be, normalised. Default: Table V with its padding."""
    like = [dof if dof in RANGE_DEG else "grip" for dof in dofs]  # a named grip is measured as grip
    widths = [WIDTH_DEG[dof] + 2 * PADDING_DEG if width_deg is None else width_deg for dof in like]
    return np.array(widths) / [RANGE_DEG[dof] for dof in like]


@dataclass(frozen=True, eq=False)
class Goal:
    movement: str
    target: np.ndarray
    half_width: np.ndarray

    @property
    def moving(self) -> int:
        """The DoF that has furthest to go."""
        return int(np.abs(self.target).argmax())

    def inside(self, positions: np.ndarray) -> np.ndarray:
        """For each frame, whether every DoF is in its zone."""
        return (np.abs(positions - self.target) <= self.half_width).all(axis=-1)


class Task(Protocol):
    name: ClassVar[str]
    instruction: ClassVar[str]
    hurried: ClassVar[bool] = False
    """The subject is told that overshoot and the other DoFs do not matter."""
    announced: ClassVar[bool] = False
    """The movement is named beforehand, which would flatter a task that is timed."""
    narrow_zones: ClassVar[bool] = False
    """It is scored by staying in Nieveen's zones, unless others are asked for."""
    classifies: ClassVar[bool] = False
    """It judges which movement is commanded in each frame, and not where the hand gets to."""
    metrics: ClassVar[tuple[Metric, ...]]
    """What `score` gives. Conditions are ranked by the first, and a trial fails if it is 0 or missing."""
    claim: ClassVar[Claim]
    feedback: ClassVar[Feedback]
    legend: ClassVar[str] = ""
    """What a reader of its table must know."""
    timeout_s: float

    def goals(
        self,
        dofs: Sequence[str],
        movements: Sequence[str],
        rng: np.random.Generator,
        width_deg: float | None = None,
    ) -> list[Goal]:
        """One round of trials. By default, each movement by itself, half way."""
        goals = []
        for movement in movements:
            dof, sign = parse_movement(movement)
            if dof not in dofs:
                raise unknown("DoF", dof, dofs)
            target = np.where(np.array(dofs) == dof, sign * TARGET_LEVEL, 0.0)
            goals.append(Goal(movement, target, half_widths(dofs, width_deg)))
        return goals

    def control_with(self, control: Control) -> Control:
        """The kind of control in its trials, for a model that has `control`.

        A velocity that has been added up no longer says which movement is being made.
        """
        return Control.POSITION if self.classifies else control

    def shown(self, goal: Goal, positions: np.ndarray, commands: np.ndarray) -> np.ndarray:
        """The positions of the hand on the screen, in each frame so far."""
        return positions

    def achieved(self, goal: Goal, positions: np.ndarray) -> bool:
        """Whether the last of these `shown` frames ends the trial before its time-out."""
        return False

    def score(self, goal: Goal, positions: np.ndarray, commands: np.ndarray) -> dict[str, float]:
        """The metrics that follow from the hand's positions. NaN is a missing score."""
        return {}
