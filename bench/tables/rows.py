"""The rows that jobs find."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bench.running.conditions import COLUMNS
from bench.running.loop import Trace
from decoders.scoring.movements import Confusion

Row = dict[str, Any]

TRIAL_COLUMNS = [
    *("subject", "decoder", "selector", "smoother", "loop", "task", "movement", "trial"),
    *("hold_time_s", "lmaj", "time_to_target_s"),
]
SCORE_COLUMNS = ["subject", "decoder", "selector", "fold", "dof", "r2", "rmse"]

SEEN = "training data"
"""In place of a fold's name: a stored model was scored on EMG that it had been trained on."""

ARRANGEMENT = ("zone_deg", "hand", "task_settings", "signal")
"""How a live trial was set. Trials that differ in these are neither pooled nor ranked together."""
EXTRA_TABLES = ("movements", "confusion", "contractions", "postures", "costs", "terms", "match")
RESULT_FILES = (
    "scores.csv",
    "trials.csv",
    *(f"{name}.csv" for name in EXTRA_TABLES),
    "report.html",
)
SETUP = (*COLUMNS, "train_fraction", "calibration", "disturbance", "tested", "scored_on")
"""A condition's columns, and those by which a job varies its training or its test."""


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Held-out labels and what was decoded, in the labels' units."""

    key: Row
    dofs: tuple[str, ...]
    truth: np.ndarray
    estimates: np.ndarray


@dataclass
class Rows:
    """What one job found. Jobs' rows are joined into `Tables`."""

    scores: list[Row] = field(default_factory=list)
    trials: list[Row] = field(default_factory=list)
    costs: list[Row] = field(default_factory=list)
    terms: list[Row] = field(default_factory=list)
    match: list[Row] = field(default_factory=list)
    movements: list[Row] = field(default_factory=list)
    confusion: list[Row] = field(default_factory=list)
    contractions: list[Row] = field(default_factory=list)
    postures: list[Row] = field(default_factory=list)
    prints: list[int] = field(default_factory=list)
    """Fingerprints of the EMG, by which a benchmark finds a person who is there twice."""
    excerpts: list[Excerpt] = field(default_factory=list)
    traces: list[Trace | None] = field(default_factory=list)
    """One for each of `trials`."""

    def add_trial(self, key: Row, trace: Trace) -> None:
        named = {"task": trace.task.name, "movement": trace.goal.movement}
        self.trials.append(key | named | trace.score())
        self.traces.append(trace)

    def add_movements(self, key: Row, found: Confusion, expected: Sequence[str] = ()) -> None:
        self.movements += [key | row for row in found.rows(expected)]
        self.confusion += [key | row for row in found.counts()]

    def extend(self, others: Iterable["Rows"]) -> "Rows":
        for other in others:
            for name, items in vars(other).items():
                getattr(self, name).extend(items)
        return self
