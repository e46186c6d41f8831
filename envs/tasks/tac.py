"""The Target Achievement Control task: several DoFs at once, with a dwell and a time-out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from envs.tasks.base import Goal, Task, half_widths
from envs.tasks.metrics import Claim, Feedback, Metric
from recordings import FRAME_HZ
from recordings.core.dofs import one_at_a_time, parse_movement
from recordings.core.samples import true_spans
from recordings.support.errors import require

_CONVENTION = (
    "Completion time runs from the target's appearance to the start of the successful dwell, so the "
    "dwell itself does not count. Path efficiency is the straight distance to where the dwell began "
    "over the distance travelled until then. An overshoot is an entry into the target that ends "
    "before the dwell does. Throughput is log₂(1 + distance / width) over completion time. Time, "
    "efficiency and throughput are for completed trials only."
)


@dataclass
class TargetAchievement(Task):
    """Bring several DoFs into their zones at once, and dwell there.

    Parameters
    ----------
    timeout_s
        The longest that a trial lasts.
    dwell_s
        How long the hand must stay in the zone.
    width_deg
        The width of each zone, in degrees.
    dofs_at_once
        How many DoFs have a target away from rest.
    """

    name: ClassVar[str] = "tac"
    instruction: ClassVar[str] = "Bring every bar into its zone, and stay there"
    metrics: ClassVar = (
        Metric("completed", "Completion rate", count=True),
        Metric("completion_time_s", "Completion time (s)", tested=True, lower=True, timed=True),
        Metric("path_efficiency", "Path efficiency"),
        Metric("overshoots", "Overshoots", lower=True),
        Metric("throughput_bits_s", "Throughput (bit/s)"),
    )
    claim: ClassVar = Claim("TAC", "completed most targets", "completed targets at a rate of")
    feedback: ClassVar = Feedback("Matching a pose", "completion_time_s", "matched in {:.1f} s")
    legend: ClassVar[str] = _CONVENTION
    timeout_s: float = 15.0
    dwell_s: float = 1.0
    width_deg: float = 10.0
    dofs_at_once: int = 2

    def __post_init__(self) -> None:
        require(0 < self.width_deg < 180, "width_deg must be between 0 and 180.")
        require(self.dwell_s >= 0, "dwell_s cannot be negative.")
        require(self.dofs_at_once >= 1, "dofs_at_once must be at least 1.")

    def goals(
        self,
        dofs: Sequence[str],
        movements: Sequence[str],
        rng: np.random.Generator,
        width_deg: float | None = None,
    ) -> list[Goal]:
        """Each movement, joined by movements of other DoFs, at random distances."""
        goals = []
        for first in movements:
            chosen = {parse_movement(first)[0]: first}
            for other in rng.permutation(list(movements)).tolist():
                joined = {parse_movement(other)[0]: other} | chosen
                if len(chosen) < self.dofs_at_once and len(one_at_a_time(list(joined))) < 2:
                    chosen |= joined
            target = np.zeros(len(dofs))
            for dof, movement in chosen.items():
                target[list(dofs).index(dof)] = parse_movement(movement)[1] * rng.uniform(0.3, 0.7)
            zone = half_widths(dofs, width_deg or self.width_deg)
            goals.append(Goal(" ".join(chosen.values()), target, zone))
        return goals

    @property
    def _dwell(self) -> int:
        return max(1, round(self.dwell_s * FRAME_HZ))

    def achieved(self, goal: Goal, positions: np.ndarray) -> bool:
        return len(positions) >= self._dwell and bool(goal.inside(positions[-self._dwell :]).all())

    def score(self, goal: Goal, positions: np.ndarray, commands: np.ndarray) -> dict[str, float]:
        visits = true_spans(goal.inside(positions))
        arrival = next((start for start, stop in visits if stop - start >= self._dwell), None)
        before = len(positions) if arrival is None else arrival + 1
        scores = dict.fromkeys(
            ("completion_time_s", "path_efficiency", "throughput_bits_s"), np.nan
        )
        if arrival is not None:
            path = np.vstack([np.zeros(len(goal.target)), positions[:before]])
            travelled = np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
            width = 2 * goal.half_width[goal.target != 0].mean()
            scores = {
                "completion_time_s": before / FRAME_HZ,
                "path_efficiency": np.linalg.norm(path[-1]) / travelled if travelled else np.nan,
                "throughput_bits_s": np.log2(1 + np.linalg.norm(goal.target) / width)
                / (before / FRAME_HZ),
            }
        overshoots = sum(stop < before for _, stop in visits)
        return {"completed": float(arrival is not None), "overshoots": overshoots, **scores}
