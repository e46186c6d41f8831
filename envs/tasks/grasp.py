"""What the tasks with an object share: their settings, and a trial of one."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from envs.devices.profiles import Device
from envs.grasping.handling import Handling, Order
from envs.grasping.stage import Load
from envs.grasping.world import World
from envs.scene import Moment, Scene, Sight
from envs.tasks.base import TARGET_LEVEL, Goal, Task
from envs.tasks.metrics import Feedback, Metric
from recordings import FRAME_HZ
from recordings.core.dofs import DIGITS, gripping, grips_in, movement_name
from recordings.support.errors import listing, require

OUTCOMES = ("completed", "dropped", "broken")
NO_ZONE = 2.0
"""The half-width of a DoF that may be anywhere."""

Script = Generator[Order, None, str]
"""Gives an order for each frame, and then the outcome."""

_STURDY_BAR_N = 30.0
_AFTERMATH_FRAMES = FRAME_HZ // 2
"""The scene goes on after the outcome, so that the subject sees it."""
_VERDICTS = dict(zip(OUTCOMES, ("Done", "It was dropped", "It broke"), strict=True))


def grasp_metrics(task: str) -> tuple[Metric, ...]:
    title, prefix = task.capitalize(), f"{task}_"
    return (
        Metric("completed", f"{title}: completion rate", prefix, count=True),
        Metric("dropped", f"{title}: dropped", prefix, count=True, plotted=False, lower=True),
        Metric("broken", f"{title}: broken", prefix, count=True, plotted=False, lower=True),
        Metric("peak_force_n", f"{title}: peak force (N)", prefix, lower=True),
        Metric("completion_time_s", f"{title}: time (s)", prefix, lower=True, timed=True),
    )


def grasp_feedback(task: str, done: str) -> Feedback:
    failures = tuple((outcome, outcome) for outcome in OUTCOMES[1:])
    return Feedback(task, "completion_time_s", done + " in {:.1f} s", failures)


@dataclass
class GraspTask(Task):
    legend: ClassVar[str] = (
        "A failed trial that was neither dropped nor broken ran out of time. Only completed trials "
        "have a time."
    )
    timeout_s: float = 15.0
    mass_kg: float = 0.057
    friction: float = 0.61
    break_n: float | None = 11.5
    force_bar: bool = False
    count: int = 4
    """Trials in a round."""

    def __post_init__(self) -> None:
        least = self.load.slip_n
        require(
            self.break_n is None or self.break_n > least,
            f"break_n must be above {least:.2f}, the least force that can lift this object.",
        )
        require(1 <= self.count <= 1000, "count must be from 1 to 1000.")

    @property
    def load(self) -> Load:
        return Load(self.mass_kg, self.friction)

    def script(self, handling: Handling, goal: Goal) -> Script:
        raise NotImplementedError

    def closing_goal(self, dofs: Sequence[str], movements: Sequence[str]) -> Goal:
        """Its target only says which DoFs close. How far they must is for the subject to find."""
        closing = gripping(dofs)
        wanted = [
            movement_name(dof, 1) for dof, closes in zip(dofs, closing, strict=True) if closes
        ]
        needs = (
            f"the {self.name} task needs grip+ or the digits, and has only {listing(movements)}."
        )
        require(bool(set(wanted) & set(movements)), f"{needs} A grip such as power will also do.")
        return Goal(" ".join(wanted), TARGET_LEVEL * closing, np.full(len(dofs), NO_ZONE))


class Grasp:
    """One trial. It starts from rest and depends on nothing but its commands, so it replays exactly."""

    def __init__(self, task: GraspTask, goal: Goal, dofs: Sequence[str], hand: Device) -> None:
        self._task, self._goal = task, goal
        self._handling = Handling(World(hand, dofs, task.load), len(dofs), task.break_n)
        self._closing, self._turning = gripping(dofs), goal.half_width < NO_ZONE
        self._digits = np.isin(dofs, [*DIGITS, "grip", *grips_in(dofs)])
        self._script = task.script(self._handling, goal)
        self._order = next(self._script)
        self._frames = self._decided_at = 0
        self._turning_n: list[float] = []
        self.moment = self._look()

    @property
    def over(self) -> bool:
        return bool(self._decided_at) and self._frames >= self._decided_at + _AFTERMATH_FRAMES

    @property
    def scene(self) -> Scene:
        position, moment = self._handling.position, self.moment
        return Scene(moment.target, position, self._goal.half_width, grasp=moment.sight)

    def step(self, command: np.ndarray) -> np.ndarray:
        """Returns each DoF's position."""
        handling, order = self._handling, self._order
        handling.step(command * (self._digits + order.wrist * self._turning), order)
        self._frames += 1
        if order.wrist == 1 and not self._decided_at:
            self._turning_n.append(handling.contact.force_n)
        try:
            self._order = next(self._script)
        except StopIteration as end:
            handling.outcome = handling.outcome or end.value
            self._order = order._replace(acceleration=np.zeros(3))
        self._decided_at = self._decided_at or self._frames * bool(handling.outcome)
        self.moment = self._look()
        return handling.position

    def _look(self) -> Moment:
        task, handling, order = self._task, self._handling, self._order
        force_n, world = handling.contact.force_n, handling.world
        bar = (force_n, task.load.slip_n, task.break_n or max(_STURDY_BAR_N, 3 * task.load.slip_n))
        sight = Sight(
            order.hold,
            task.break_n is not None,
            handling.gripped_frames > 0,
            world.sunk_m,
            *(bar if task.force_bar else (np.nan,) * 3),
        )
        way = self._closing * (1 if order.hold else -1) + self._turning * order.turned
        words, broken = _VERDICTS.get(handling.outcome, order.words), handling.outcome == "broken"
        return Moment(
            words, self._goal.target * way, sight, world.data.qpos.copy(), force_n, broken
        )

    def scores(self) -> dict[str, float]:
        """A trial that ran out of time is none of completed, dropped and broken."""
        outcome = self._handling.outcome
        scores = {name: float(outcome == name) for name in OUTCOMES}
        scores["peak_force_n"] = self._handling.peak_force_n
        completed = outcome == "completed"
        scores["completion_time_s"] = self._decided_at / FRAME_HZ if completed else np.nan
        if self._turning.any():
            scores["force_swing_n"] = float(np.ptp(self._turning_n)) if self._turning_n else np.nan
        return scores
