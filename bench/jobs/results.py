"""The results of an evaluation, a simulation or a session."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bench.report.decoding import decoding_section
from bench.report.finding import finding
from bench.report.movements import movements_section
from bench.report.page import Section, first_figure, plot_style
from bench.report.results_page import results_page
from bench.report.tasks import metrics_section
from bench.running.conditions import NAME
from bench.running.outputs import write_outputs
from bench.tables.advice import poor_defaults
from bench.tables.caveats import caveats
from bench.tables.movements import too_few_frames
from bench.tables.overview import counted, printed_tables
from bench.tables.primary import check_primary
from bench.tables.rows import (
    EXTRA_TABLES,
    RESULT_FILES,
    SCORE_COLUMNS,
    SETUP,
    TRIAL_COLUMNS,
    Row,
    Rows,
)
from bench.tables.summaries import conditions, task_summary
from bench.tables.tables import Tables
from decoders.control.recipe import SETTINGS
from recordings.support.display import Displayed, Overview
from recordings.support.errors import unknown
from recordings.support.files import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LAST = (NAME, *SETTINGS, "contraction_accuracy", "cue_lag_s")
"""Newer columns follow the others, which a script may read by their place."""


@dataclass(eq=False, repr=False)
class Results(Displayed, Tables):
    """What an evaluation, a simulation or a session found, as tidy tables.

    Attributes
    ----------
    scores
        A row per subject, condition, fold and DoF.
    trials
        A row per trial. A missing score is NaN.
    movements, confusion
        How each movement fared, and what it was taken for.
    contractions
        A row per cued contraction, with what the vote of its frames took it for.
    costs, terms, match
        Training times, chosen coefficients, and how well rebuilt EMG matches the real thing.
    finding, notes
        Two sentences that can be quoted, and the caveats that go with them.
    settings, inputs
        How it was run, and the SHA-256 of each recording.
    """

    _sections: list[Section | Callable[[], Section]] = field(repr=False, default_factory=list)
    """What the job adds to the report, or how to draw that if a report is written."""

    @property
    def finding(self) -> str:
        return finding(self.scores, self.trials, self.primary)

    def ranked_by(self, primary: str | None) -> "Results":
        """These results, with the winner named by one score, such as "completion_time_s"."""
        check_primary(primary, self.scores, self.trials)
        return replace(self, primary=primary)

    def _overview(self) -> Overview:
        names = ("scores", "trials", *EXTRA_TABLES)
        sizes = [f"{name} ({len(table)})" for name in names if len(table := getattr(self, name))]
        facts = {"finding": self.finding, "rows": ", ".join(sizes), "notes": counted(self.notes)}
        return Overview(self.title, facts, printed_tables(self))

    def plot(self, what: str | None = None) -> "Figure":
        """One of the report's plots.

        Parameters
        ----------
        what
            "decoding", "confusion" or "tasks". Default: the tasks if someone steered, else decoding.

        Returns
        -------
        Figure
            A Matplotlib figure.
        """
        sections = {
            "decoding": partial(decoding_section, self.scores, self._rows.excerpts),
            "confusion": partial(movements_section, self.movements, self.confusion),
            "tasks": partial(metrics_section, self.trials),
        }
        what = what or ("tasks" if (self.trials["loop"] != "replay").any() else "decoding")
        if what not in sections:
            raise unknown("plot", what, sections)
        with plot_style():
            return first_figure(sections[what]())

    def summary(self) -> pd.DataFrame:
        """Mean, spread and failed trials of each task metric, for each condition."""
        return task_summary(self.trials)

    def write(self, out: PathLike, *, force: bool = False) -> Path:
        """Write the tables and `report.html` into a folder. Returns the report's path."""
        tables = {"scores.csv": self.scores, "trials.csv": self.trials}
        extras = {f"{name}.csv": getattr(self, name) for name in EXTRA_TABLES}
        tables |= {name: table for name, table in extras.items() if len(table)}
        return write_outputs(
            out, tables, lambda: results_page(self, self._sections), force, RESULT_FILES
        )


def gather(
    title: str, rows: Rows, notes: Sequence[str], settings: Row, inputs: dict[str, str]
) -> Results:
    trials = _table(rows.trials, TRIAL_COLUMNS)
    alike = ["subject", "smoother", "loop", "task", *(name for name in SETUP if name in trials)]
    trials["trial"] = trials.groupby(alike, dropna=False).cumcount() + 1
    scores = _table(rows.scores, SCORE_COLUMNS)
    extras = {name: pd.DataFrame(getattr(rows, name)) for name in EXTRA_TABLES}
    for table, smoothed in ((scores, False), (trials, True)):
        table["condition"] = conditions(table, smoothed) if len(table) else ""
    said = [*caveats(scores, trials), *too_few_frames(extras["movements"]), *notes]
    said = list(dict.fromkeys([*said, *poor_defaults(scores)]))
    return Results(
        title, scores, trials, notes=said, settings=settings, inputs=inputs, _rows=rows, **extras
    )


def _table(rows: list[Row], first: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    others = sorted((name for name in table if name not in first), key=_LAST.__contains__)
    return table.reindex(columns=[*first, *others])
