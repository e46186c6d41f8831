"""What a command prints of its results, and a notebook shows."""

from collections.abc import Sequence

import pandas as pd

from bench.tables.movements import accuracy_by_movement, quick_votes
from bench.tables.postures import decoding_by_posture, tasks_by_posture
from bench.tables.summaries import EXTREMES, decoding_table, task_parts, task_table
from bench.tables.tables import Tables

_MOST_CONDITIONS, _WIDTH = 8, 120


def printed_tables(results: Tables) -> list[pd.DataFrame]:
    tables = [decoding_table(results.scores)] if len(results.scores) else []
    by_movement = []
    if (votes := quick_votes(results.scores, results.contractions)) is not None:
        by_movement = [accuracy_by_movement(votes, votes, "Contractions right")]
    elif len(results.confusion):
        by_movement = [accuracy_by_movement(results.movements, results.confusion)]
    tables += [_fewest_lines(one) for one in by_movement if one.shape[1] <= 1 + _MOST_CONDITIONS]
    tasks = [task_table(part) for part in task_parts(results.trials)]
    tasks += tasks_by_posture(results.trials)
    tables += decoding_by_posture(results.postures)
    return tables + [one.loc[:, ~one.columns.str.startswith(EXTREMES)] for one in tasks]


def _fewest_lines(table: pd.DataFrame) -> pd.DataFrame:
    """With a column for each movement, if that fits the terminal's width."""
    title = table.columns[0]
    turned = table.set_index(title).T.rename_axis(index=title, columns=None)
    width = max(map(len, table.columns)) + sum(max(len(name), 4) + 2 for name in turned.columns)
    return turned.reset_index(allow_duplicates=True) if width <= _WIDTH else table


def counted(notes: Sequence[str]) -> str:
    return f"{len(notes)}; read .notes before quoting" if notes else ""
