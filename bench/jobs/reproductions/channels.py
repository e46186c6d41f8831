"""Held-out accuracy against the number of channels, for selectors and for random picks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from bench.jobs.channel_sets import best_channels
from bench.jobs.reproductions.base import Outcome, Request, means
from bench.jobs.selection import held_out_scores
from bench.report.reproduction_page import Account, Plot
from bench.running.seeds import stream_of
from bench.tables.rows import Row
from decoders.data.preparation import live_channels
from decoders.models import make_decoder
from decoders.scoring.held_out import Fold
from decoders.scoring.splits import within
from recordings import Recording
from recordings.core.structure import fold_units
from recordings.support.errors import require

COUNTS = (2, 3, 4, 6, 8, 16)
SELECTORS = ("safe", "forward", "even")
DECODER = "ridge"

_LEGEND = {
    "channels": "How many the decoder was given. They were chosen on the training part alone.",
    "selector columns": "Held-out R², as a mean over DoFs and recordings.",
    "random": "The mean of several random picks from each recording.",
    "all": "With every channel.",
}


def _split(recording: Recording) -> Fold:
    """The test set that the recording names, or else the last quarter of its runs or repetitions."""
    units = np.unique(fold_units(recording)[0]).tolist()
    last = None if "test_repetitions" in recording.meta else units[-max(1, len(units) // 4) :]
    return within(recording, hold_out=last)[-1]


def channel_picks(
    training: Sequence[Recording], counts: Sequence[int | None], decoder: str, request: Request
) -> Iterator[tuple[str, int | None, Sequence[str]]]:
    """Each selector's channels at each count, then the random picks, then every channel."""
    live, features = live_channels(training), make_decoder(decoder).features
    counts = [count for count in counts if (count or 0) < len(live)]
    require(any(counts), f"{training[0].name} has too few channels to choose among.")
    for selector in request.selectors:
        picks = best_channels(training, selector, counts, features, decoder)
        yield from ((selector, *pair) for pair in zip(counts, picks, strict=True) if pair[1])
    for draw in range(request.repeats or 0):
        order = stream_of(request.seed, training[0].name, draw).permutation(live).tolist()
        yield from (("random", count, order[:count]) for count in counts if count)
    yield "all", None, live


def _measure(recording: Recording, decoder: str, request: Request) -> list[Row]:
    fold, rows = _split(recording), []
    scores: dict[frozenset[str], dict[str, float]] = {}
    for selector, _, picked in channel_picks(fold.training, COUNTS, decoder, request):
        if (key := frozenset(picked)) not in scores:
            scores[key] = held_out_scores(fold.training, fold.tests, decoder, picked)
        row = {"decoder": decoder, "recording": recording.name, "held_out": fold.name}
        row |= {"selector": selector, "picked": " ".join(picked)}
        rows.append(row | {"channels": len(picked), **scores[key]})
    return rows


def run(request: Request) -> Outcome:
    own = Request(selectors=request.selectors or SELECTORS, repeats=request.repeats or 5)
    work = [
        partial(_measure, one, decoder, replace(own, seed=request.seed))
        for decoder in request.decoders or [DECODER]
        for one in request.recordings
    ]
    fits = pd.DataFrame([row for rows in request.run(work, "Scoring picks") for row in rows])
    each = means(fits, ["decoder", "recording", "selector", "channels"], "picks")
    summary = each.pivot_table("r2", ["decoder", "channels"], "selector", sort=False)
    summary = summary.sort_index().rename_axis(columns=None).reset_index()
    caption = "{}: mean and standard error over recordings and random picks."
    plots = [
        Plot(own, "channels", "selector", {"r2": "Held-out R²"}, caption.format(name), log_x=True)
        for name, own in fits.groupby("decoder", sort=False)
    ]
    finding = " ".join(_finding(str(name), own) for name, own in each.groupby("decoder"))
    return Outcome(
        fits, Account("Accuracy against channel count", finding, summary, _LEGEND, plots)
    )


def _finding(decoder: str, each: pd.DataFrame) -> str:
    picked = each[each["selector"] != "all"]
    count = min(4, picked["channels"].max())
    scores = picked[picked["channels"] == count].groupby("selector")["r2"].mean()
    ranked = ", ".join(f"{r2:.2f} by {n}" for n, r2 in scores.sort_values(ascending=False).items())
    whole = each["r2"][each["selector"] == "all"].mean()
    return f"From {count} channels {decoder} has R² {ranked}. From all it has {whole:.2f}."
