"""Running the three checks, and telling what they found."""

from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import NamedTuple

import pandas as pd

from bench.jobs.reproductions.base import Outcome, Request
from bench.jobs.reproductions.people.cursor import cursor
from bench.jobs.reproductions.people.open_loop import efforts, shift
from bench.jobs.reproductions.people.public_sets import people_in
from bench.report.reproduction_page import Account, Plot
from decoders.models import make_decoder
from recordings import InputError
from recordings.support.errors import listing

DECODERS = ("graded", "lda", "temporal", "krr", "ridge", "kalman")
_CURSOR_ROUNDS = 5

_LEGEND = {
    "predicted": "By a simulated subject, whose EMG is rebuilt from a calibration alone.",
    "real": "From the person's own EMG, or their own trials.",
    "right effort": "The share of frames with the cued DoF within 0.25 of the effort, and the "
    "others still. scores.csv has it under its older name, on_target.",
    "loss": "The share of firm movement (the cued DoF above 0.5, and the others still) before the "
    "armband was turned, less the share after.",
    "time (s)": "From a target's appearance to the start of the 3 s dwell that ended the trial.",
    "path efficiency": "The straight distance to where that dwell began, over the distance travelled.",
}
_NOTES = [
    "Predictions are by simulated subjects. The real side rests on very few people, so a good match "
    "here is no proof for the next person.",
    "On the public data these checks are not blind. The model of low effort was set on the ramp "
    "files of the same three people, and both it and the steering were revised once after a first "
    "run. docs/predictions.md has the details.",
]


class _Told(NamedTuple):
    finding: str
    summary: pd.DataFrame
    plots: list[Plot]


def run(request: Request) -> Outcome:
    decoders, seed = request.decoders or DECODERS, request.seed
    for decoder in decoders:
        make_decoder(decoder)
    checks: dict[str, tuple[Callable[..., list[dict[str, object]]], Callable[..., _Told]]] = {
        "graded-effort": (partial(efforts, decoders=decoders), _efforts),
        "armband-shift": (partial(shift, decoders=decoders), _shift),
        "cursor-control": (partial(cursor, rounds=request.repeats or _CURSOR_ROUNDS), _cursor),
    }
    tables, told, notes = [], [], list(_NOTES)
    for name, (measure, tell) in checks.items():
        people = people_in(request.folder / name) if request.folder else []
        if not people:
            notes.append(f"The folder has no {name}, so that check was not run.")
            continue
        work = [partial(measure, person, seed=seed) for person in people]
        table = pd.DataFrame([row for rows in request.run(work, name) for row in rows])
        table = table.sort_values("source", kind="stable")  # the same colours in every plot
        told.append(tell(table))
        tables.append(table.assign(check=name)[["check", *table]])
    if not told:
        raise InputError(f"{request.folder} has none of the folders {listing(checks)}.")
    finding = " ".join(one.finding for one in told)
    summary = pd.concat([one.summary for one in told], ignore_index=True)
    plots = [plot for one in told for plot in one.plots]
    account = Account("Simulation beside real people", finding, summary, _LEGEND, plots, notes)
    return Outcome(pd.concat(tables, ignore_index=True), account)


def _paired(table: pd.DataFrame, value: str, by: str | list[str]) -> pd.DataFrame:
    """The columns `predicted` and `real`: means for each `by`."""
    return table.pivot_table(value, by, "source", sort=False)[["predicted", "real"]]


def _rows(paired: pd.DataFrame, measure: str, cases: list[str]) -> pd.DataFrame:
    rows = paired.reset_index(drop=True).rename_axis(columns=None).round(2)
    rows["difference"] = rows["predicted"] - rows["real"]
    return rows.assign(measure=measure, case=cases)[["measure", "case", *rows]]


def _efforts(table: pd.DataFrame) -> _Told:
    paired = _paired(table, "on_target", ["decoder", "effort_percent"])
    summary = _rows(paired, "right effort", [f"{name} at {n}%" for name, n in paired.index])
    worst = summary.loc[summary["difference"].abs().idxmax()]
    finding = (
        f"For {table['person'].nunique()} people, predicted and real shares of right effort differ by at "
        f"most {abs(worst['difference']):.2f} ({worst['case']} effort)"
    )
    overall = _paired(table, "on_target", "decoder")
    swapped = [
        f"{a} and {b}"
        for a, b in combinations(overall.index, 2)
        if (overall.loc[a] - overall.loc[b]).prod() < 0
    ]
    if len(overall) > 1:
        finding += ", and rank the decoders alike" + (
            f" except for {listing(swapped)}" if swapped else ""
        )
    wide = _paired(table, "on_target", ["person", "effort_percent", "decoder"]).stack().unstack(2)
    shown = wide.reset_index().rename(columns={"effort_percent": "Effort (%)"})
    caption = "Right effort, by effort: mean and standard error over people."
    rows = [overall.index[first : first + 3] for first in range(0, len(overall), 3)]
    plots = [Plot(shown, "Effort (%)", "source", {n: n for n in row}, caption) for row in rows]
    return _Told(finding + ".", summary, plots)


def _shift(table: pd.DataFrame) -> _Told:
    paired = _paired(table, "loss", "decoder")
    first = paired.iloc[0]
    finding = (
        f"For {table['person'].nunique()} people, turning the armband was predicted to cost "
        f"{first.name} {first['predicted']:.2f} of its share of firm movement, and cost {first['real']:.2f}."
    )
    values = {"before": "Firm movement before", "after": "Firm movement after", "loss": "Loss"}
    caption = "The armband's shift: mean and standard error over people."
    plot = Plot(table, "decoder", "source", values, caption)
    return _Told(finding, _rows(paired, "loss", list(paired.index)), [plot])


def _cursor(table: pd.DataFrame) -> _Told:
    own = table[table["decoder"] == "lda"].rename(columns={"person": "sitting"})
    times, paths = (_paired(own, value, "sitting") for value in ("time_s", "path_efficiency"))
    cases = [f"lda in {sitting}" for sitting in times.index]
    summary = pd.concat([_rows(times, "time (s)", cases), _rows(paths, "path efficiency", cases)])
    each = [
        f"{predicted:.1f} s against a real {real:.1f} s in {sitting} ({predicted / real - 1:+.0%})"
        for sitting, (predicted, real) in times.iterrows()
    ]
    values = {"time_s": "Time without the dwell (s)", "path_efficiency": "Path efficiency"}
    caption = "One person steering a cursor with lda: mean and standard error over trials."
    finding = f"For one person, the predicted cursor time is {' and '.join(each)}."
    return _Told(finding, summary, [Plot(own, "sitting", "source", values, caption)])
