"""The tidy tables that the rows of all jobs are joined into."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bench.tables.rows import Rows


@dataclass(eq=False, repr=False)
class Tables:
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
    _correlations: dict[str, pd.DataFrame] = field(repr=False, default_factory=dict)
    """Channel × channel, for each recording that was evaluated."""
    movements: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    """A row per subject, condition, fold and movement."""
    confusion: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    """The same, for each thing that the movement was taken for."""
    contractions: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    """A row per cued contraction, with what the vote of its frames took it for."""
    primary: str | None = None
    """The score that names the winner. By default R² does, and each task's first metric."""
    postures: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    """A row per subject, condition, fold and arm posture."""
