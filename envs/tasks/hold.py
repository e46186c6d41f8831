"""The hold task: hold time and LMAJ (Nieveen, section III-B)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from envs.tasks.base import Goal, Task
from envs.tasks.metrics import Claim, Feedback, Metric
from recordings import FRAME_HZ
from recordings.core.samples import true_spans


@dataclass
class Hold(Task):
    """Nieveen's hold task: stay inside the zone. It scores hold time and LMAJ.

    Parameters
    ----------
    timeout_s
        The longest that a trial lasts.
    """

    name: ClassVar[str] = "hold"
    instruction: ClassVar[str] = "Hold every bar inside its zone"
    announced: ClassVar[bool] = True
    narrow_zones: ClassVar[bool] = True
    metrics: ClassVar = (
        Metric("hold_time_s", "Hold time (s)", tested=True, spread=True),
        Metric("lmaj", "LMAJ", tested=True, signed=True, lower=True),
    )
    claim: ClassVar = Claim("hold", "held longest", "held for", " s")
    feedback: ClassVar = Feedback("Holding a target", "hold_time_s", "held for {:.2f} s")
    legend: ClassVar[str] = (
        "A failed hold counts as 0 s, and one frame in the zone is enough to pass, so read the spread "
        "too. Lower LMAJ is smoother. A failed trial has none, nor has a command that never changes."
    )
    timeout_s: float = 10.0

    def score(self, goal: Goal, positions: np.ndarray, commands: np.ndarray) -> dict[str, float]:
        inside = goal.inside(positions)
        jerk = lmaj(commands[inside.argmax() :, goal.moving]) if inside.any() else np.nan
        return {"hold_time_s": hold_time(inside), "lmaj": jerk}


def hold_time(inside: np.ndarray) -> float:
    """The longest unbroken time with every DoF in its zone."""
    return max((stop - start for start, stop in true_spans(inside)), default=0) / FRAME_HZ


def lmaj(command: np.ndarray) -> float:
    """Log mean absolute jerk: ln(mean |Fs³·Δ³x|).

    The paper's equations 7 and 8 each apply Fs³; it is applied once here. A command with no jerk,
    such as one pinned at the end of its range, has no logarithm and so no score: any floor would be
    an arbitrary number that flatters the mean.
    """
    if len(command) < 4:
        return np.nan
    change = np.abs(np.diff(command, 3)).mean()
    return float(np.log(FRAME_HZ**3 * change)) if change > 1e-14 else np.nan
