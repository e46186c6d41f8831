"""The hand, the tasks and simulated subjects."""

from envs.hand import Hand, SimulationError
from envs.subjects.subject import simulated_subject
from envs.tasks import Hold, Speed, TargetAchievement

__all__ = ["Hand", "Hold", "SimulationError", "Speed", "TargetAchievement", "simulated_subject"]
