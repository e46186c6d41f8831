"""Results to stdout, progress to stderr."""

import math
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from typing import TYPE_CHECKING

from typer import Exit

from bench.cli.groups import Reported

if TYPE_CHECKING:
    import pandas as pd

    from bench.jobs.benchmarking.benchmark import BenchmarkResults
    from bench.jobs.results import Results
    from bench.jobs.studies.study import StudyResults
    from bench.running.parallel import Progress


_MOST_BARS = 8
_SHORTEST_WAIT_S = 20
_BETWEEN_LINES_S = 10


@contextmanager
def progress_bars() -> Iterator["Progress"]:
    """Bars in a terminal, and a few plain lines in a log. Slow fits inside the block show too."""
    from recordings.support.progress import reporting_to

    with _bars() if sys.stderr.isatty() else nullcontext(_Log()) as show, reporting_to(show):
        yield show


class _Log:
    """A line when a step ends. A slow step also gets one at each tenth of the way, and one as soon
    as the time left is known to be long."""

    def __init__(self) -> None:
        self._started: dict[str, tuple[float, int]] = {}
        self._printed: dict[str, tuple[int, bool]] = {}
        self._last_line_s = -math.inf

    def __call__(self, label: str, done: int, total: int) -> None:
        if done == 0 or label not in self._started or done < self._started[label][1]:
            self._started[label], self._printed[label] = (time.monotonic(), done), (-1, False)
        (since, first), (tenth, estimated) = self._started[label], self._printed[label]
        left_s = (time.monotonic() - since) * (total - done) / (done - first) if done > first else 0
        long, now = left_s >= _SHORTEST_WAIT_S, 10 * done // max(total, 1)
        due = now > tenth and time.monotonic() - self._last_line_s >= _BETWEEN_LINES_S
        if due or done == total or (long and not estimated):
            self._last_line_s = time.monotonic()
            left = f"{left_s / 60:.0f} min" if left_s >= 90 else f"{left_s:.0f} s"
            tell(f"{label}: {done} of {total}" + (f", about {left} left" if long else ""))
            self._printed[label] = now, estimated or long
        if done == total:
            del self._started[label]


@contextmanager
def _bars() -> Iterator["Progress"]:
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TaskID

    tasks: dict[str, TaskID] = {}
    columns = SpinnerColumn(), *Progress.get_default_columns()
    console = Console(stderr=True)
    with Progress(*columns, console=console, speed_estimate_period=3600, transient=True) as bars:

        def show(label: str, done: int, total: int) -> None:
            if label not in tasks:
                tasks[label] = bars.add_task(label, completed=done)
            crowded = done == total and len(tasks) > _MOST_BARS
            bars.update(tasks[label], completed=done, total=total, visible=not crowded)

        yield show


def print_table(table: "pd.DataFrame") -> None:
    from bench.report.page import TableBlock

    if len(table):
        text = TableBlock(table)
        rows = [text.header, *text.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            print("  ".join(map(str.ljust, row, widths)).rstrip())
        print()


def tell(message: str) -> None:
    from recordings.support.errors import printable

    with suppress(OSError):  # a session must still end well if its terminal has gone
        print(printable(message), file=sys.stderr, flush=True)


def print_notes(notes: Sequence[str], most: int | None = None) -> None:
    """Those that matter to this run, each once. The report has the standing caveats."""
    from recordings.support.errors import Caveat

    news = [note for note in dict.fromkeys(notes) if not isinstance(note, Caveat)]
    for note in news[:most]:
        tell(f"note: {note}")
    if most and len(news) > most:
        tell(f"note: The report has {len(news) - most} more.")


def print_results(results: "Results", told: Sequence[str] = ()) -> None:
    """`told` is what the command has printed while it ran."""
    from bench.report.finding import finding
    from bench.tables.overview import printed_tables

    for table in printed_tables(results):
        print_table(table)
    print(finding(results.scores, results.trials, results.primary, brief=True), flush=True)
    print_notes([note for note in results.notes if note not in told])


def print_cells(done: "StudyResults | BenchmarkResults") -> None:
    """The exit status is 1 if any failed."""
    for cell, error in done.failures.items():
        tell(f"failed: {cell}: {error}")
    print(f"Cells: {done.ran} run, {done.reused} reused, {len(done.failures)} failed")
    print(f"Report: {done.report}")
    if done.failures:
        raise Exit(1)


def ranked(results: "Results", primary: str | None) -> "Results":
    """A score that turns out to have no values must not cost the work that has been done."""
    from recordings import InputError

    try:
        return results.ranked_by(primary)
    except InputError as error:
        results.notes.insert(0, f"The usual scores name the winner, since {error}")
        return results


def run_and_report(
    name: str,
    reported: Reported,
    run: Callable[["Progress"], "Results"],
    primary: str | None = None,
) -> "Results":
    """Check the output folder, do the work, print it, and write the report."""
    from bench.tables.primary import check_primary
    from bench.tables.rows import RESULT_FILES

    check_primary(primary)
    folder = reported.claim(name, RESULT_FILES)
    with progress_bars() as progress:
        results = ranked(run(progress), primary)
        progress("Writing the report", 0, 1)
        report = results.write(folder, force=reported.force)
        progress("Writing the report", 1, 1)
    print_results(results)
    print(f"Report: {report}")
    return results
