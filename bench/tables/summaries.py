"""Summaries of the results tables."""

from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bench.tables.rows import SETUP
from envs.tasks.grasp import OUTCOMES

METRICS = {
    "hold_time_s": ("hold", "Hold time (s)"),
    "lmaj": ("hold", "LMAJ"),
    "time_to_target_s": ("speed", "Time to target (s)"),
    "completed": ("tac", "Completion rate"),
    "completion_time_s": ("tac", "Completion time (s)"),
    "path_efficiency": ("tac", "Path efficiency"),
    "overshoots": ("tac", "Overshoots"),
    "throughput_bits_s": ("tac", "Throughput (bit/s)"),
}
"""Each metric's task and title."""

_GRASPS = ("egg", "turn")
_GRASP_COLUMNS = {
    "completed": "completion rate",
    "dropped": "dropped",
    "broken": "broken",
    "peak_force_n": "peak force (N)",
    "completion_time_s": "time (s)",
}
METRICS |= {f"egg_{name}": ("egg", f"Egg: {title}") for name, title in _GRASP_COLUMNS.items()}
METRICS |= {f"turn_{name}": ("turn", f"Turn: {title}") for name, title in _GRASP_COLUMNS.items()}
METRICS |= {"turn_force_swing_n": ("turn", "Turn: force swing (N)")}

_WORDING = {"channel_count": "{} channels", "train_fraction": "{:.0%} of training data"}
_WORDING |= {"tested": "{} subjects", "calibration": "{} cues"}


def varying(table: pd.DataFrame) -> list[str]:
    """The set-up columns that tell this table's conditions apart."""
    names = [
        name
        for name in SETUP
        if name in table and table[name].nunique(dropna=name != "channel_count") > 1
    ]
    if "features" in names and table.groupby("decoder")["features"].nunique().max() == 1:
        names.remove("features")  # each decoder just has its own
    if "channel_count" in names and table.groupby("selector")["channel_count"].nunique().max() <= 1:
        names.remove("channel_count")
    return names


def conditions(table: pd.DataFrame, smoother: bool = False) -> pd.Series:
    """A readable name for each row's condition."""
    names = varying(table)
    if smoother:
        names += ["smoother", "loop"] if table["loop"].nunique() > 1 else ["smoother"]
    names = names or ["decoder"]

    @cache
    def label(*row: Any) -> str:
        return " · ".join(
            _WORDING.get(name, "{}").format(int(value) if name == "channel_count" else value)
            for name, value in zip(names, row, strict=True)
            if pd.notna(value)
        )

    labels = list(map(label, *(table[name].tolist() for name in names)))
    return pd.Series(labels, index=table.index, dtype=object)


def joined(columns: pd.DataFrame) -> pd.Series:
    """Each row as one text, for grouping."""
    return pd.Series([" ".join(map(str, row)) for row in columns.to_numpy(object)], columns.index)


def metric_name(task: str, column: str) -> str:
    """Tasks share columns of the trials table, such as `completed`, but never a metric."""
    return f"{task}_{column}" if f"{task}_{column}" in METRICS else column


def by_metric(trials: pd.DataFrame) -> pd.DataFrame:
    """With `failed`, and a column for each metric that is empty but for the trials of its task."""
    columns = [
        name.removeprefix(f"{task}_") if task in _GRASPS else name
        for name, (task, _) in METRICS.items()
    ]
    own = trials.reindex(columns=columns).to_numpy(float, na_value=np.nan)
    of_task = trials["task"].to_numpy(object)[:, None] == [task for task, _ in METRICS.values()]
    scores = pd.DataFrame(np.where(of_task, own, np.nan), trials.index, list(METRICS))
    marked = pd.concat([trials.drop(columns=list(METRICS), errors="ignore"), scores], axis=1)
    return marked.assign(failed=_failed(marked))


def _failed(trials: pd.DataFrame) -> pd.Series:
    """Whether each trial failed: it never got into the zone, or never completed."""
    return (
        (trials["hold_time_s"] == 0)
        | ((trials["task"] == "speed") & trials["time_to_target_s"].isna())
        | (trials[["completed", "egg_completed", "turn_completed"]] == 0).any(axis=1)
    )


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
        found = [groups[list(metrics)].agg(how).to_dict() for how in ("mean", "std", "count")]
        failed, sizes = groups["failed"].sum().to_dict(), groups.size().to_dict()
        for condition, (metric, task) in product(marked["condition"].unique(), metrics.items()):
            if (own := (condition, task)) in sizes:
                values = [table[metric][own] for table in found]
                rows.append((condition, metric, *values, failed[own], sizes[own]))
    columns = ["condition", "metric", "mean", "sd", "scored", "failed", "trials"]
    return pd.DataFrame(rows, columns=columns)


def task_table(trials: pd.DataFrame) -> pd.DataFrame:
    """`task_summary` for reading: a row per condition, as mean ± SD and failed trials."""
    rows: dict[str, dict[str, str]] = {}
    for entry in task_summary(trials).itertuples():
        row = rows.setdefault(entry.condition, {"Condition": entry.condition})
        task, title = METRICS[entry.metric]
        has_spread = pd.notna(entry.sd) and not entry.metric.endswith(OUTCOMES)
        spread = f" ± {entry.sd:.2f}" * has_spread
        row[title] = f"{entry.mean:.2f}{spread}" if entry.scored else "–"
        if entry.scored and entry.scored < entry.trials - entry.failed:
            row[title] += f" (n={entry.scored})"
        row.pop(f"Failed ({task})", None)
        row[f"Failed ({task})"] = f"{entry.failed} of {entry.trials}"
    return pd.DataFrame(list(rows.values())).fillna("–")


def task_tables(trials: pd.DataFrame) -> list[pd.DataFrame]:
    """`task_table` in parts that fit a page: each task with an object has its own."""
    part = trials["task"].where(trials["task"].isin(_GRASPS), "")
    return [task_table(own) for _, own in trials.groupby(part, sort=False)]


def subject_r2(scores: pd.DataFrame, metric: str = "r2") -> pd.DataFrame:
    """Condition × subject, each the mean over folds and DoFs."""
    grouped = scores.groupby([conditions(scores).rename("condition"), "subject"], sort=False)
    table = grouped[metric].mean().unstack()
    return table.reindex(index=conditions(scores).unique(), columns=scores["subject"].unique())


def accuracy_table(scores: pd.DataFrame) -> pd.DataFrame:
    """R² of each condition: by DoF for one subject, by subject for several. Then its control scores."""
    by_subject = subject_r2(scores)
    if by_subject.shape[1] > 1:
        shown = by_subject if by_subject.shape[1] <= 10 else by_subject.iloc[:, :0]
        totals = {"mean R²": by_subject.mean(axis=1), "median R²": by_subject.median(axis=1)}
    else:
        shown = scores.groupby([conditions(scores), "dof"], sort=False)["r2"].mean().unstack()
        shown = shown.reindex(index=by_subject.index, columns=scores["dof"].unique())
        totals = {"mean R²": by_subject.iloc[:, 0]}
    for metric in filter(scores.__contains__, ("on_target", "false_activation")):
        totals[metric.replace("_", " ")] = subject_r2(scores, metric).mean(axis=1)
    table = pd.concat([shown, pd.DataFrame(totals)], axis=1).rename_axis(
        index="Condition", columns=None
    )
    return table.reset_index(allow_duplicates=True)
