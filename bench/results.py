"""The results of an evaluation, a simulation or a session: tidy tables, and samples to plot."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bench.loop import Trace
from bench.outputs import write_outputs
from recordings.files import PathLike

Row = dict[str, Any]

TRIAL_COLUMNS = [
    *("subject", "decoder", "selector", "smoother", "loop", "task", "movement", "trial"),
    *("hold_time_s", "lmaj", "time_to_target_s"),
]
SCORE_COLUMNS = ["subject", "decoder", "selector", "fold", "dof", "r2", "rmse"]

SETUP = (
    "decoder",
    "features",
    "selector",
    "channel_count",
    "train_fraction",
    "disturbance",
    "tested",
)
"""The columns that, with the smoother, tell one condition from another."""

FILES = ("scores.csv", "trials.csv", "costs.csv", "terms.csv", "match.csv", "report.html")


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Held-out labels and what was decoded, in the labels' units."""

    key: Row
    dofs: tuple[str, ...]
    truth: np.ndarray
    estimates: np.ndarray


@dataclass
class Rows:
    """What one job found. Jobs' rows are joined into `Results`."""

    scores: list[Row] = field(default_factory=list)
    trials: list[Row] = field(default_factory=list)
    costs: list[Row] = field(default_factory=list)
    terms: list[Row] = field(default_factory=list)
    match: list[Row] = field(default_factory=list)
    excerpts: list[Excerpt] = field(default_factory=list)
    traces: list[Trace | None] = field(default_factory=list)
    """One for each of `trials`."""

    def add_trial(self, key: Row, trace: Trace) -> None:
        named = {"task": trace.task.name, "movement": trace.goal.movement}
        self.trials.append(key | named | trace.score())
        self.traces.append(trace)

    def extend(self, others: Iterable["Rows"]) -> "Rows":
        for other in others:
            for name, items in vars(other).items():
                getattr(self, name).extend(items)
        return self


@dataclass(eq=False)
class Results:
    title: str
    scores: pd.DataFrame
    """A row per subject, condition, fold and DoF."""
    trials: pd.DataFrame
    """A row per trial. A missing score is NaN."""
    costs: pd.DataFrame
    """Training time and cost per frame. They vary from run to run, so they are kept apart."""
    terms: pd.DataFrame
    """The coefficients of decoders that choose terms."""
    match: pd.DataFrame
    """For subjects built from recordings: how well their EMG matches the real thing."""
    notes: list[str]
    settings: dict[str, Any]
    inputs: dict[str, str]
    """The SHA-256 of each recording."""
    _rows: Rows = field(repr=False, default_factory=Rows)
    _sections: list[Any] = field(repr=False, default_factory=list)

    @property
    def finding(self) -> str:
        from bench.report.finding import finding

        return finding(self.scores, self.trials)

    def summary(self) -> pd.DataFrame:
        """Mean, spread and failed trials of each task metric, for each condition."""
        from bench.summaries import task_summary

        return task_summary(self.trials)

    def write(self, out: PathLike, *, force: bool = False) -> Path:
        """Write the tables and `report.html` into a folder. Returns the report's path."""
        from bench.report.results_page import results_page

        tables = {"scores.csv": self.scores, "trials.csv": self.trials}
        extras = {"costs.csv": self.costs, "terms.csv": self.terms, "match.csv": self.match}
        tables |= {name: table for name, table in extras.items() if len(table)}
        return write_outputs(out, tables, lambda: results_page(self), force, FILES)


def gather(
    title: str, rows: Rows, notes: Sequence[str], settings: Row, inputs: dict[str, str]
) -> Results:
    trials = _table(rows.trials, TRIAL_COLUMNS)
    alike = ["subject", "smoother", "loop", "task", *(name for name in SETUP if name in trials)]
    trials["trial"] = trials.groupby(alike, dropna=False).cumcount() + 1
    costs, terms, match = (pd.DataFrame(table) for table in (rows.costs, rows.terms, rows.match))
    scores = _table(rows.scores, SCORE_COLUMNS)
    said = list(dict.fromkeys(notes))
    return Results(title, scores, trials, costs, terms, match, said, settings, inputs, rows)


def _table(rows: list[Row], first: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    return table.reindex(columns=[*first, *(name for name in table if name not in first)])
