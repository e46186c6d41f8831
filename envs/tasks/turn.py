"""The turn task: keep hold of an object while turning the wrist to a target and back."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from typing import ClassVar, Literal

import numpy as np

from envs.grasping.handling import Handling, Order, Stroke, accelerations
from envs.tasks.base import Goal, Task
from envs.tasks.grasp import NO_ZONE, GraspTask, Script, grasp_feedback, grasp_metrics
from envs.tasks.metrics import Claim, Metric
from recordings import FRAME_HZ
from recordings.support.errors import listing, require

_TURNS = ("rotation", "wrist", "deviation")
_LIFT = accelerations(Stroke(0, 1.0, up_m=0.12), Stroke(0.2, 1.0, across_m=-0.05))


@dataclass
class Turn(GraspTask):
    """Keep hold of a jar while turning it to a target and back.

    Parameters
    ----------
    timeout_s
        The longest that a trial lasts.
    mass_kg
        The object's mass.
    friction
        Between the object and the fingers.
    break_n
        The grip force that breaks the object, or None if none does.
    force_bar
        Whether the subject sees the grip force.
    count
        Trials in a round.
    dof
        By default, the first of these that the subject has.
    width_deg
        The width of each zone, in degrees.
    dwell_s
        How long the hand must stay in the zone.
    """

    name: ClassVar[str] = "turn"
    instruction: ClassVar[str] = "Keep hold of the jar, and turn it to the target and back"
    metrics: ClassVar = (
        *grasp_metrics("turn"),
        Metric("force_swing_n", "Turn: force swing (N)", "turn_", lower=True),
    )
    claim: ClassVar = Claim("turn", "completed most turns", "completed turns at a rate of")
    feedback: ClassVar = grasp_feedback("Turning a jar", "turned")
    timeout_s: float = 20.0
    mass_kg: float = 0.386
    break_n: float | None = None
    dof: Literal["rotation", "wrist", "deviation"] | None = None
    width_deg: float = 20.0
    dwell_s: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 < self.width_deg < 180, "width_deg must be between 0 and 180.")
        require(self.dwell_s >= 0, "dwell_s cannot be negative.")

    def goals(
        self,
        dofs: Sequence[str],
        movements: Sequence[str],
        rng: np.random.Generator,
        width_deg: float | None = None,
    ) -> list[Goal]:
        """Half way in each direction by turns."""
        closing, turns = self.closing_goal(dofs, movements), (self.dof,) if self.dof else _TURNS
        each = ([way for way in (f"{dof}+", f"{dof}-") if way in movements] for dof in turns)
        ways: list[str] = next(filter(None, each), [])
        needs = f"the turn task needs {listing(turns, between=' or ')}"
        require(bool(ways), f"{needs}, and has only {listing(movements)}.")
        goals = []
        for turn in Task.goals(self, dofs, ways, rng, width_deg or self.width_deg):
            zones = np.where(turn.target, turn.half_width, NO_ZONE)
            goals.append(Goal(turn.movement, closing.target + turn.target, zones))
        return list(islice(cycle(goals), self.count))

    def script(self, handling: Handling, goal: Goal) -> Script:
        yield from handling.take_hold("Take a firm hold of the jar")
        for frame, acceleration in enumerate(_LIFT):
            yield Order("Keep hold of it", acceleration, wrist=frame / len(_LIFT))
        for words, turned in (("Turn it to the target", True), ("Turn it back", False)):
            dwelt = 0
            while dwelt < max(1, self.dwell_s * FRAME_HZ):
                yield Order(words, wrist=1, turned=turned)
                inside = np.abs(handling.position - goal.target * turned) <= goal.half_width
                held = handling.gripped_frames and not handling.contact.supported
                dwelt = (dwelt + 1) * bool(held and inside.all())
        return "completed"
