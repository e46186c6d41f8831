"""`reproduce`: rerun what lies behind a figure in the docs, by name."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bench.jobs.inputs import as_list, open_with_dofs
from bench.jobs.reproductions.base import Outcome, Request
from bench.jobs.reproductions.catalogue import REPRODUCTIONS
from bench.jobs.results import Results
from bench.report.page import Section, first_figure
from bench.report.reproduction_page import Account, account_blocks, reproduction_page
from bench.running.outputs import write_outputs
from bench.running.parallel import Progress, collected_warnings
from bench.tables.overview import counted
from decoders.training.train import Recordings
from recordings import InputError
from recordings.support.display import Displayed, Overview
from recordings.support.errors import require, unknown, warn
from recordings.support.files import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(eq=False, repr=False)
class Reproduction(Displayed):
    name: str
    summary: pd.DataFrame
    details: pd.DataFrame | Results
    settings: dict[str, object]
    _account: Account = field(repr=False)

    @property
    def finding(self) -> str:
        return self._account.finding

    @property
    def notes(self) -> list[str]:
        return list(self._account.notes)

    def _overview(self) -> Overview:
        facts = {"finding": self.finding, "notes": counted(self.notes)}
        return Overview(self._account.title, facts, [self.summary])

    def plot(self) -> "Figure":
        """The report's first plot, as a Matplotlib figure."""
        return first_figure(Section("", account_blocks(self._account)))

    def write(self, out: PathLike, *, force: bool = False) -> Path:
        account = self._account
        if isinstance(self.details, Results):
            section = Section(account.title, [account.finding, *account_blocks(account)])
            return replace(self.details, _sections=[section, *self.details._sections]).write(
                out, force=force
            )
        tables = {"scores.csv": self.details}
        return write_outputs(out, tables, lambda: reproduction_page(account, self.settings), force)


def reproduce(
    experiment: str,
    recordings: Recordings | None = None,
    *,
    selectors: Sequence[str] | None = None,
    decoders: Sequence[str] | None = None,
    repeats: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    progress: Progress | None = None,
) -> Reproduction:
    """Reproduce one of the documented results.

    Parameters
    ----------
    experiment
        Its name, as `handbench reproduce --help` lists them.
    recordings
        The recordings or the folder of data that it needs.
    selectors
        In place of its own.
    decoders
        In place of its own.
    repeats
        How many simulated subjects, fits or random picks.
    seed
        The same seed gives the same scores.
    jobs
        How many processes to use. 0 is one for each core.
    progress
        Called with what is being done, the steps finished and the steps in all.

    Returns
    -------
    Reproduction
        Its `summary`, `details` and `finding`. `write` makes the report.
    """
    if experiment not in REPRODUCTIONS:
        raise unknown("reproduction", experiment, REPRODUCTIONS)
    require(repeats is None or repeats > 0, "repeats must be at least 1.")
    entry = REPRODUCTIONS[experiment]
    if entry.data != "folder" and bool(recordings) != (entry.data == "recordings"):
        raise InputError(
            f"the {experiment} reproduction {'takes no' if recordings else 'needs'} recordings."
        )
    folder = _folder(experiment, recordings) if entry.data == "folder" else None
    opened = open_with_dofs(recordings, None) if recordings and not folder else []
    options = {"selectors": selectors, "decoders": decoders, "repeats": repeats}
    for name, value in options.items():
        if value and name not in entry.options:
            warn(f"the {experiment} reproduction has no use for {name}, and ignores them.")
    request = Request(
        opened, folder, as_list(selectors), as_list(decoders), repeats, seed, jobs, progress
    )
    with collected_warnings():  # one for each of hundreds of fits would bury the result
        outcome: Outcome = import_module(f"{__package__}.{experiment}").run(request)
    settings = {"experiment": experiment, "seed": seed, **options, "folder": folder}
    digests = {recording.name: recording.digest for recording in opened}
    details, account = outcome
    return Reproduction(experiment, account.summary, details, {**settings, **digests}, account)


def _folder(name: str, given: Recordings | None) -> Path:
    paths = as_list(given)
    if len(paths) != 1 or not isinstance(paths[0], str | os.PathLike):
        raise InputError(f"the {name} reproduction needs one folder of data.")
    require(Path(paths[0]).is_dir(), f"{paths[0]}: no such folder.")
    return Path(paths[0])
