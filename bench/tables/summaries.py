"""Summaries of the results tables."""

from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bench.running.conditions import COLUMNS, NAME, WORDS, label
from bench.tables.rows import ARRANGEMENT, SETUP
from envs.tasks import TASKS

METRICS = {metric.name: (name, metric) for name, task in TASKS.items() for metric in task.metrics}
"""Each metric, and the name of its task."""

EXTREMES = "Min, median, max"
_SUMMARY = ("mean", "std", "count", "min", "median", "max")
_WORDING = WORDS | {"train_fraction": "{:.0%} of training data"}
_WORDING |= {"tested": "{} subjects", "calibration": "{} cues"}
_WORDING |= {"zone_deg": "{:g}° zones", "hand": "{} hand"}
_FOLLOWS = {"features": "decoder", "channel_count": "selector", "top_speed": "control"}
_FOLLOWS["strictness"] = "reject"
"""A label leaves out the first if each value of the second just has its own."""


def varying(table: pd.DataFrame) -> list[str]:
    """The set-up columns that tell this table's conditions apart."""
    names = [n for n in SETUP if n in table and table[n].nunique(dropna=n not in COLUMNS) > 1]

    def follows(name: str, leader: str) -> bool:
        within = table.groupby(leader, dropna=False)[name].nunique(dropna=False)
        return leader != name and within.max() == 1

    if NAME in names:  # a name stands for all that its condition was given
        names = [n for n in names if n not in COLUMNS or not follows(n, NAME)]
    return [n for n in names if not (_FOLLOWS.get(n) in table and follows(n, _FOLLOWS[n]))]


def differing(trials: pd.DataFrame) -> list[str]:
    """The columns of `ARRANGEMENT` in which trials of one task differ."""
    names = [name for name in ARRANGEMENT if name in trials and "task" in trials]
    return [n for n in names if trials.groupby("task")[n].nunique(dropna=False).max() > 1]


def arrangements(trials: pd.DataFrame) -> pd.Series:
    """A readable name for how each trial was set, or "" if all were set alike."""
    names = differing(trials)
    if not names:
        return pd.Series("", index=trials.index, dtype=object)
    return _labels(trials, names).replace("", "the usual settings")


def people(table: pd.DataFrame) -> pd.Series:
    """Whose EMG each row is. Simulated subjects that are built from one person are one person."""
    return table["person"].fillna(table["subject"]) if "person" in table else table["subject"]


def conditions(table: pd.DataFrame, smoother: bool = False) -> pd.Series:
    """A readable name for each row's condition."""
    names = varying(table)
    if smoother:
        named = NAME in names and table.groupby(NAME, dropna=False)["smoother"].nunique().max() == 1
        names += ["smoother"] * (not named) + ["loop"] * (table["loop"].nunique() > 1)
    return _labels(table, (names or ["decoder"]) + differing(table)).replace(
        "", "the usual settings"
    )


def _labels(table: pd.DataFrame, names: list[str]) -> pd.Series:
    @cache
    def of_row(*row: Any) -> str:
        return label({n: v for n, v in zip(names, row, strict=True) if pd.notna(v)}, _WORDING)

    labels = list(map(of_row, *(table[name].tolist() for name in names)))
    return pd.Series(labels, index=table.index, dtype=object)


def joined(columns: pd.DataFrame) -> pd.Series:
    """Each row as one text, for grouping."""
    return pd.Series([" ".join(map(str, row)) for row in columns.to_numpy(object)], columns.index)


def by_metric(trials: pd.DataFrame) -> pd.DataFrame:
    """With `failed`, and a column for each metric that is empty but for the trials of its task.

    A trial has failed if its task's first metric is 0 or missing.
    """
    tasks, metrics = zip(*METRICS.values(), strict=True)
    own = trials.reindex(columns=[one.column for one in metrics]).to_numpy(float, na_value=np.nan)
    of_task = trials["task"].to_numpy(object)[:, None] == np.array(tasks, dtype=object)
    scores = pd.DataFrame(np.where(of_task, own, np.nan), trials.index, list(METRICS))
    first = scores[[task.metrics[0].name for task in TASKS.values()]]
    marked = pd.concat([trials.drop(columns=list(METRICS), errors="ignore"), scores], axis=1)
    return marked.assign(failed=first.fillna(0).eq(0).all(axis=1))


def steadiness(table: pd.DataFrame) -> tuple[str, str, str]:
    """Of a tuning's trials or sweep: the column that it ranks by, its gain, and that gain's margin."""
    if "completed" in table:
        return "completed", "completed_gain", "completed_gain_margin"
    return "hold_time_s", "hold_gain_s", "hold_gain_margin_s"


def task_summary(trials: pd.DataFrame) -> pd.DataFrame:
    """A row per condition and metric. `scored` trials are in the mean; `failed` is of `trials`."""
    rows = []
    if len(trials):
        marked = by_metric(trials).assign(condition=conditions(trials, smoother=True))
        tasks = set(marked["task"])
        metrics = {metric: task for metric, (task, _) in METRICS.items() if task in tasks}
        groups = marked.groupby(["condition", "task"], sort=False)
        found = [groups[list(metrics)].agg(how).to_dict() for how in _SUMMARY]
        failed, sizes = groups["failed"].sum().to_dict(), groups.size().to_dict()
        for condition, (metric, task) in product(marked["condition"].unique(), metrics.items()):
            if (own := (condition, task)) in sizes:
                values = [table[metric][own] for table in found]
                rows.append((condition, metric, *values[:3], failed[own], sizes[own], *values[3:]))
    columns = ["condition", "metric", "mean", "sd", "scored", "failed", "trials", *_SUMMARY[3:]]
    return pd.DataFrame(rows, columns=columns)


def task_table(trials: pd.DataFrame) -> pd.DataFrame:
    """`task_summary` for reading: a row per condition, as mean ± SD and failed trials."""
    rows: dict[str, dict[str, str]] = {}
    for entry in task_summary(trials).itertuples():
        row = rows.setdefault(entry.condition, {"Condition": entry.condition})
        task, metric = METRICS[entry.metric]
        spread = f" ± {entry.sd:.2f}" if pd.notna(entry.sd) and not metric.count else ""
        row[metric.title] = f"{entry.mean:.2f}{spread}" if entry.scored else "–"
        if entry.scored and entry.scored < entry.trials - entry.failed:
            row[metric.title] += f" (n={entry.scored})"
        last = {f"Failed ({task})": f"{entry.failed} of {entry.trials}"}
        if metric.spread:
            last[f"{EXTREMES} ({task})"] = f"{entry.min:.2f}, {entry.median:.2f}, {entry.max:.2f}"
        for title in [title for title in row if title.endswith(f"({task})")]:
            last.setdefault(title, row[title])
            del row[title]
        row |= last
    return pd.DataFrame(list(rows.values())).fillna("–")


def task_parts(trials: pd.DataFrame) -> list[pd.DataFrame]:
    """The trials in parts whose tables fit a page: a task with many metrics has its own."""
    wide = [name for name, task in TASKS.items() if len(task.metrics) > 2]
    part = trials["task"].where(trials["task"].isin(wide), "")
    return [own for _, own in trials.groupby(part, sort=False)]


def subject_r2(scores: pd.DataFrame, metric: str = "r2") -> pd.DataFrame:
    """Condition × subject, each the mean over folds and DoFs."""
    grouped = scores.groupby([conditions(scores).rename("condition"), "subject"], sort=False)
    table = grouped[metric].mean().unstack()
    return table.reindex(index=conditions(scores).unique(), columns=scores["subject"].unique())


def has_quick_gestures(scores: pd.DataFrame) -> bool:
    """Whether some test has contractions, and yet no accuracy."""
    votes = scores.get("contraction_accuracy")
    return votes is not None and bool((votes.notna() & scores["accuracy"].isna()).any())


def decoding_table(scores: pd.DataFrame) -> pd.DataFrame:
    """R² of each condition: by DoF for one subject, by subject for several. Then its control scores."""
    by_subject = subject_r2(scores)
    if by_subject.shape[1] > 1:
        shown = by_subject if by_subject.shape[1] <= 10 else by_subject.iloc[:, :0]
        totals = {"mean R²": by_subject.mean(axis=1), "median R²": by_subject.median(axis=1)}
    else:
        shown = scores.groupby([conditions(scores), "dof"], sort=False)["r2"].mean().unstack()
        shown = shown.reindex(index=by_subject.index, columns=scores["dof"].unique())
        totals = {"mean R²": by_subject.iloc[:, 0]}
    shares = ["on_target", "false_activation", "accuracy"]
    shares += ["contraction_accuracy"] if has_quick_gestures(scores) else []
    for metric in filter(scores.__contains__, shares):
        totals[metric.replace("_", " ")] = subject_r2(scores, metric).mean(axis=1)
    table = pd.concat([shown, pd.DataFrame(totals)], axis=1).rename_axis(
        index="Condition", columns=None
    )
    return table.reset_index(allow_duplicates=True)
