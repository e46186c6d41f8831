"""The report of `check`."""

from typing import TYPE_CHECKING

import pandas as pd

from bench.report.page import Picture, Section, Table, grid, picture, plot_style, provenance, render
from recordings import FRAME_HZ

if TYPE_CHECKING:
    from bench.regression.results import Case, CheckResults

_MOST_PICTURES = 12


def check_page(results: "CheckResults") -> str:
    rows = [(c.recording, c.controller, "FAILED" if c.differences else "ok") for c in results.cases]
    failing = [case for case in results.cases if case.differences]
    with plot_style():
        pictures = [
            found for case in failing[:_MOST_PICTURES] if (found := _first_difference(case))
        ]
    sections = [
        Section("Differences", [Table(results.table()), *pictures] if failing else []),
        Section(
            "Checks", [Table(pd.DataFrame(rows, columns=["Recording", "Controller", "Result"]))]
        ),
        provenance(
            {}, {case.recording: case.now.input_sha256 for case in results.cases if case.now}
        ),
    ]
    return render("Regression check", results.finding, [], sections)


def _first_difference(case: "Case") -> Picture | None:
    was, now = (outcome and outcome.traces for outcome in (case.baseline, case.now))
    if not isinstance(was, pd.DataFrame) or not isinstance(now, pd.DataFrame):
        return None
    first = next((d for d in case.differences if "." in d.metric and d.frame is not None), None)
    if first is None or first.frame is None:
        return None
    near = slice(max(0, first.frame - 2 * FRAME_HZ), first.frame + 8 * FRAME_HZ)
    figure, axes = grid(1, 1, 1.9)
    axes[0, 0].plot(was[first.metric][near], color="black", label="baseline")
    axes[0, 0].plot(now[first.metric][near], color="#d9531e", linewidth=1, label="now")
    axes[0, 0].axvline(first.frame, color="#b8c1cc", linestyle="--")
    axes[0, 0].set(xlabel="Frame", ylabel=first.metric)
    axes[0, 0].legend()
    return picture(figure, f"{case}, around the first frame that differs.")
