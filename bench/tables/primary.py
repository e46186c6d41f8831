"""The scores that can name a winner."""

import pandas as pd

from bench.tables.summaries import METRICS
from envs.tasks import TASKS
from envs.tasks.metrics import Metric
from recordings.support.errors import require, unknown

DECODING = {
    metric.column: metric
    for metric in (
        Metric("r2", "R²", tested=True),
        Metric("accuracy", "Accuracy", tested=True),
        Metric("contraction_accuracy", "Contraction accuracy"),
        Metric("on_target", "Share on target"),
        Metric("false_activation", "False activation", lower=True),
    )
}


def deciding(task: str, primary: str | None) -> Metric | None:
    """The metric that names this task's winner. `primary` is a column, or a metric's name."""
    own = TASKS[task].metrics
    return next((one for one in own if primary in (None, one.column, one.name)), None)


def check_primary(primary: str | None, *tables: pd.DataFrame) -> None:
    """That it is a score and, given the scores and the trials, that they have it."""
    known = dict.fromkeys([*DECODING, *(one.column for _, one in METRICS.values()), *METRICS])
    if primary is not None and primary not in known:
        raise unknown("score", primary, known)
    if primary and tables:
        scores, trials = tables
        found = [scores.get(primary)]
        for task, own in trials.groupby("task"):
            found += [own.get(metric.column)] if (metric := deciding(str(task), primary)) else []
        have = any(values is not None and values.notna().any() for values in found)
        require(have, f"nothing here has a value for {primary}, so it cannot name the winner.")
