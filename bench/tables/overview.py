"""What a command prints of its results, and a notebook shows."""

from collections.abc import Sequence

import pandas as pd

from bench.tables.movements import accuracy_by_movement, quick_votes
from bench.tables.summaries import decoding_table, task_parts, task_table
from bench.tables.tables import Tables

_MOST_CONDITIONS = 8


def printed_tables(results: Tables) -> list[pd.DataFrame]:
    tables = [decoding_table(results.scores)] if len(results.scores) else []
    by_movement = []
    if (votes := quick_votes(results.scores, results.contractions)) is not None:
        by_movement = [accuracy_by_movement(votes, votes, "Contractions right")]
    elif len(results.confusion):
        by_movement = [accuracy_by_movement(results.movements, results.confusion)]
    tables += [table for table in by_movement if table.shape[1] <= 1 + _MOST_CONDITIONS]
    return tables + [task_table(part) for part in task_parts(results.trials)]


def counted(notes: Sequence[str]) -> str:
    return f"{len(notes)}; read .notes before quoting" if notes else ""
