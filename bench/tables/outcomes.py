"""The outcomes of an experiment: the scores of its tasks, and its questionnaires' ratings."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from envs.questions import TLX, Scale
from envs.tasks import TASKS

WORKLOAD = "tlx"
"""The raw NASA-TLX: the mean of its six scales."""


@dataclass(frozen=True)
class Outcome:
    name: str
    title: str
    column: str
    tasks: tuple[str, ...] = ()
    """Those whose trials it is taken from. A rating has none."""
    lower: bool = False
    """Lower is better."""
    timed: bool = False
    """A failed trial is charged the time-out."""
    count: bool = False
    """Each trial has 0 or 1."""
    limits: tuple[float, float] | None = None


def task_outcomes(tasks: Sequence[str]) -> list[Outcome]:
    """Each is named after its column, with its task in front if several tasks fill that column."""
    found = [(task, metric) for task in dict.fromkeys(tasks) for metric in TASKS[task].metrics]
    uses = Counter(metric.column for _, metric in found)
    return [
        Outcome(
            f"{task}_{metric.column}" if uses[metric.column] > 1 else metric.column,
            metric.title,
            metric.column,
            (task,),
            metric.lower,
            metric.timed,
            metric.count,
            (0, 1) if metric.count else None,
        )
        for task, metric in found
    ]


def pooled(outcomes: Sequence[Outcome], column: str) -> list[Outcome]:
    """A column over all the trials that fill it, if those are of several tasks."""
    parts = [one for one in outcomes if one.column == column]
    if len(parts) < 2:
        return []
    tasks = tuple(task for one in parts for task in one.tasks)
    title = f"{parts[0].title.rpartition(': ')[2].capitalize()}, all tasks"
    return [replace(parts[0], name=column, title=title, tasks=tasks)]


def rating_outcomes(scales: Mapping[str, Scale]) -> list[Outcome]:
    """With the raw NASA-TLX first, if its scales are among them."""
    found = [
        Outcome(name, _title(name), name, lower=one.better == "low", limits=(one.min, one.max))
        for name, one in scales.items()
    ]
    whole = Outcome(WORKLOAD, "Workload (raw NASA-TLX)", WORKLOAD, lower=True, limits=(0, 100))
    return [whole, *found] if TLX.keys() <= scales.keys() else found


def _title(name: str) -> str:
    return name.replace("tlx_", "TLX: ") if name in TLX else name.replace("_", " ").capitalize()
