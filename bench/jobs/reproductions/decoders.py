"""Every decoder, with its defaults, in the benchmarks of four public data sets."""

from tempfile import TemporaryDirectory

import pandas as pd

from bench.jobs.benchmarking.benchmark import benchmark
from bench.jobs.datasets import DATASETS
from bench.jobs.datasets.copies import NotInCopy
from bench.jobs.reproductions.base import Outcome, Request
from bench.report.reproduction_page import Account, Plot
from recordings.support.errors import listing, require

DECODERS = (
    *("mixture", "graded", "temporal", "krr", "lda", "lda on logbands", "lda:proportional=false"),
    *("mlp", "elastic", "experts", "ridge", "single", "safe"),
    *("kalman:noise_scale=auto", "kalman"),
)
_SETS = {
    "graded-effort": ["none"],
    "armband-shift": ["none", "fresh", "top-up"],
    "myo-wrist": ["none"],
    "ninapro": ["none"],
}
"""Each one's ways to recalibrate."""


def _scores(name: str, decoder: str, request: Request, notes: list[str]) -> pd.DataFrame:
    """`decoder` may name other features than its own, as in "lda on logbands"."""
    own, _, features = decoder.partition(" on ")
    with TemporaryDirectory() as out:
        done = benchmark(
            name,
            out=out,
            data=request.folder,
            decoders=own,
            features=features or None,
            recalibrate=_SETS[name],
            jobs=request.jobs,
            progress=request.progress,
        )
    notes += [f"{cell} failed: {error}" for cell, error in done.failures.items()]
    scores = done.scores.reindex(columns=["subject", "recalibration", "score"])
    each = scores.groupby(["subject", "recalibration"], sort=False)["score"].mean()
    rows = [(decoder, person, f"{name}, {way}", score) for (person, way), score in each.items()]
    table = pd.DataFrame(rows, columns=["decoder", "person", "measure", "value"])
    return table.astype({"value": float}).replace({"measure": {f"{name}, none": name}})


def run(request: Request) -> Outcome:
    parts, legend, notes = [], {}, list[str]()
    for name in _SETS:
        try:
            parts += [_scores(name, one, request, notes) for one in request.decoders or DECODERS]
        except NotInCopy:
            notes.append(f"{name} is not in the folder.")
        else:
            about = DATASETS.lookup(name)()
            legend[name] = f"Its {about.measure.replace('_', ' ')}. {about.method}"
    require(bool(parts), f"{request.folder} holds none of {listing(_SETS)}.")
    table = pd.concat(parts, ignore_index=True)
    require(len(table) > 0, " ".join(notes))
    summary = table.pivot_table("value", "decoder", "measure", sort=False).rename_axis(columns=None)
    leads = summary.idxmax().value_counts()
    finding = (
        f"{leads.index[0]} has the highest mean in {leads.iloc[0]} of {summary.shape[1]} measures. "
        "handbench benchmark tests whether a lead is more than chance."
    )
    finding = finding if len(summary) > 1 else f"{summary.index[0]} was scored alone, on real EMG."
    counts = table.groupby("measure", sort=False)["person"].nunique()
    notes.append(
        f"People: {listing(f'{name} {counts[name]}' for name in legend if name in counts)}."
    )
    caption = "Mean and standard error over people."
    plot = Plot(table, "decoder", "measure", {"value": "Score"}, caption)
    account = Account("Decoders on real EMG", finding, summary.reset_index(), legend, [plot], notes)
    return Outcome(table, account)
