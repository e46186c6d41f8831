"""What a reproduction is given, and what it hands back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

import pandas as pd

from bench.jobs.results import Results
from bench.report.reproduction_page import Account
from bench.running.parallel import Progress, run_jobs
from recordings import Recording

R = TypeVar("R")


@dataclass(frozen=True)
class Request:
    """Options that the user left out are empty or None, and the reproduction fills them in."""

    recordings: Sequence[Recording] = ()
    folder: Path | None = None
    selectors: Sequence[str] = ()
    decoders: Sequence[str] = ()
    repeats: int | None = None
    seed: int = 0
    jobs: int = 1
    progress: Progress | None = None

    def run(self, work: Sequence[Callable[[], R]], label: str) -> list[R]:
        return run_jobs(work, self.jobs, self.progress, label)


class Outcome(NamedTuple):
    details: pd.DataFrame | Results
    """A row for each fit or trial."""
    account: Account


def means(details: pd.DataFrame, by: list[str], count: str) -> pd.DataFrame:
    """The mean of each group of rows, with their number in the column `count`."""
    groups = details.groupby(by, sort=False)
    return groups.mean(numeric_only=True).assign(**{count: groups.size()}).reset_index()
