"""Tasks: what the subject is asked to do, when a trial ends, and how it is scored."""

from envs.tasks.base import Task
from envs.tasks.hold import Hold
from envs.tasks.speed import Speed
from envs.tasks.tac import TargetAchievement
from recordings.errors import unknown

TASKS: dict[str, type[Task]] = {"hold": Hold, "speed": Speed, "tac": TargetAchievement}


def make_task(task: str | Task) -> Task:
    if not isinstance(task, str):
        return task
    if task not in TASKS:
        raise unknown("task", task, TASKS)
    return TASKS[task]()
