"""Scores for each arm posture."""

import pandas as pd

from bench.tables.summaries import conditions, task_parts, task_table

_TITLES = {"accuracy": "Accuracy", "on_target": "On target"}
_TITLES |= {"false_activation": "False activation", "r2_aligned": "Aligned R²"}


def decoding_by_posture(postures: pd.DataFrame) -> list[pd.DataFrame]:
    """The mean over each person's folds, and then over people. There is no table for one posture."""
    if postures.empty:
        return []
    by = [conditions(postures).rename("Condition"), postures["posture"].rename("Posture")]
    people = postures.groupby([*by, "subject"], sort=False)[list(_TITLES)].mean()
    table = people.groupby(level=[0, 1], sort=False).mean().rename(columns=_TITLES).reset_index()
    return [table] if postures["posture"].nunique() > 1 else []


def tasks_by_posture(trials: pd.DataFrame) -> list[pd.DataFrame]:
    if "posture" not in trials or trials["posture"].nunique() < 2:
        return []
    tables = []
    for part in task_parts(trials):
        each = {name: task_table(own) for name, own in part.groupby("posture")}
        tables.append(pd.concat(each, names=["Posture"]).reset_index(level=0).fillna("–"))
    return tables
