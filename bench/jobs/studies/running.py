"""The engine of studies and benchmarks: run the cells that are not on disk, then read them all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

import pandas as pd

from bench.jobs.studies.cache import load_cell, save_cell
from bench.jobs.studies.scheduling import Runnable, run_locally, run_on_cluster
from bench.report.page import Section, TableBlock
from bench.running.outputs import write_csv
from bench.running.parallel import Progress
from bench.tables.rows import Rows

C = TypeVar("C", bound=Runnable)
FAILURES = "failures.csv"


@dataclass(frozen=True)
class CellRun(Generic[C]):
    cells: Sequence[C]
    folder: Path
    failures: dict[str, str]
    ran: int

    @property
    def reused(self) -> int:
        return len(self.cells) - self.ran

    def finished(self) -> Iterator[tuple[C, Rows, list[str]]]:
        """From disk and in the plan's order, so that the tables do not depend on who ran what."""
        for cell in self.cells:
            if found := load_cell(_path(self.folder, cell), cell.hand):
                yield cell, *found


def run_cells(
    cells: Sequence[C], folder: Path, jobs: int, scheduler: str | None, progress: Progress | None
) -> CellRun[C]:
    todo = [cell for cell in cells if load_cell(_path(folder, cell), cell.hand) is None]
    reused, errors = len(cells) - len(todo), {}
    if progress and cells:
        progress("Cells", reused, len(cells))
    (folder / "cells").mkdir(parents=True, exist_ok=True)
    running = run_on_cluster(todo, scheduler) if scheduler and todo else run_locally(todo, jobs)
    for done, (place, outcome) in enumerate(running, reused + 1):
        if isinstance(outcome, str):
            errors[place] = outcome
        else:
            save_cell(_path(folder, todo[place]), *outcome)
        if progress:
            progress("Cells", done, len(cells))
    return CellRun(cells, folder, {str(todo[n]): errors[n] for n in sorted(errors)}, len(todo))


def about_failures(
    failures: dict[str, str],
) -> tuple[list[str], list[Section], dict[str, pd.DataFrame]]:
    """The note, the report's section and the table by its file's name, if any cell failed."""
    if not failures:
        return [], [], {}
    table = pd.DataFrame(failures.items(), columns=["cell", "error"])
    note = f"{len(failures)} cells failed, so the tables are incomplete."
    return [note], [Section("Failed cells", [TableBlock(table)])], {FAILURES: table}


def record_failures(failures: dict[str, str], folder: Path) -> tuple[list[str], list[Section]]:
    """Write their table, or remove an old one. Returns the note and the report's section, if any."""
    notes, sections, tables = about_failures(failures)
    if tables:
        write_csv(tables[FAILURES], folder / FAILURES, force=True)
    else:
        (folder / FAILURES).unlink(missing_ok=True)
    return notes, sections


def _path(folder: Path, cell: Runnable) -> Path:
    return folder / "cells" / f"{cell.key}.npz"
