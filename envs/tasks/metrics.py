"""How a task describes its scores, so that tables, tests and findings need not know the task."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median

Scores = Mapping[str, float | None]


@dataclass(frozen=True)
class Metric:
    column: str
    """Its key in the task's scores, and its column in the table of trials."""
    title: str
    prefix: str = ""
    """Tasks may share a column, such as `completed`, but never a metric's `name`."""
    count: bool = False
    """Each trial has 0 or 1."""
    tested: bool = False
    """The report's statistics compare it."""
    plotted: bool = True
    signed: bool = False
    """It can be negative."""
    spread: bool = False
    """Its range is shown beside the failures, since a trial can pass with next to nothing."""
    lower: bool = False
    """Lower is better."""
    timed: bool = False
    """A trial that failed has no value, and is charged the time-out when conditions are ranked."""

    @property
    def name(self) -> str:
        return self.prefix + self.column


@dataclass(frozen=True)
class Claim:
    """The words in which a finding speaks of a task's first metric."""

    task: str
    winner: str
    """What the subject did in the best of several conditions, as in "held longest"."""
    alone: str
    """What they did in a single one, up to the number, as in "held for"."""
    unit: str = ""


@dataclass(frozen=True)
class Feedback:
    """The words in which a participant is told how they did."""

    task: str
    column: str
    """The score that is quoted. A trial in which it is 0 or missing has failed."""
    success: str
    """As in "held for {:.1f} s"."""
    failures: tuple[tuple[str, str], ...] = ()
    """Scores that name a failure, each with its words. Any other trial ran out of time."""

    def succeeded(self, scores: Scores) -> bool:
        return (scores.get(self.column) or 0) > 0

    def of_trial(self, scores: Scores) -> str:
        if self.succeeded(scores):
            return self.success.format(scores[self.column])
        return next((words for name, words in self.failures if scores.get(name)), "time ran out")

    def of_trials(self, trials: Sequence[Scores]) -> str:
        values = [scores[self.column] or 0 for scores in trials if self.succeeded(scores)]
        typical = f", typically {self.success.format(median(values))}" if values else ""
        counts = [(words, sum(bool(t.get(name)) for t in trials)) for name, words in self.failures]
        failed = "".join(f"; {count} {words}" for words, count in counts if count)
        return f"{self.task}: {len(values)} of {len(trials)}{typical}{failed}"
