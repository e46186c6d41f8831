"""The selectors beside each other and beside random picks, on four public data sets."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bench.jobs.datasets.public.combined_movements import read_steady
from bench.jobs.datasets.public.three_dc import ThreeDc, read_grips
from bench.jobs.reproductions.base import Outcome, Request
from bench.jobs.reproductions.channels import channel_picks
from bench.jobs.reproductions.people.public_sets import dense_day, people_in
from bench.report.reproduction_page import Account, Plot
from bench.tables.rows import Row
from decoders import Selection
from decoders.control.recipe import Recipe
from decoders.models import make_decoder
from decoders.scoring.frames import held_out_frames
from decoders.scoring.held_out import Fold, whole
from decoders.scoring.splits import last_quarter, within
from decoders.training.fitting import fit_model
from recordings import import_recording
from recordings.support.errors import listing, require

SELECTORS = ("safe-fitted", "fitted", "safe", "forward", "even")
OWN = "its own"

_RANDOM_PICKS = 20
"""At each count of a data set, shared among its people. `repeats` gives each that many instead."""
_QUICK_GRADED = "graded:steps=500"
_QUICK_KRR = "krr:width=1,penalty=0.0001,centres=300"
_LEGEND = {
    "channels": f"How many the decoder was given. With '{OWN}', the selector decided.",
    "selector columns": "On held-out data, as a mean over people: accuracy for cues, and R² for "
    "Ninapro's glove. The channels were chosen on the training part alone.",
    "random": "The mean of the random picks from each person.",
    "all": "With every channel.",
    "kept": "The mean number that the first selector kept.",
}


def single_movements(person: Path) -> Fold:
    """From `combined-movements`: the steady part of each file. Trials 4 and 5 are the test."""
    steady = read_steady(sorted(person.glob("M[1-8]T*.csv")), 8, person.name)
    return within(steady, hold_out=[4, 5])[0]


def _grips_people(folder: Path) -> list[Path]:
    copies = [f"Participant{person}" for person in ThreeDc.copies]
    return [path for path in people_in(folder) if path.name not in copies]


def _grips(person: Path) -> Fold:
    training, test = (read_grips(person / part / "EMG", person.name) for part in ("train", "test"))
    return Fold("test", [training], [whole(test)])


def _dense(day: Path) -> Fold:
    return last_quarter(dense_day(day))


def _ninapro(file: Path) -> Fold:
    return last_quarter(import_recording(file))


class _DataSet(NamedTuple):
    people: Callable[[Path], list[Path]]
    fold: Callable[[Path], Fold]
    counts: tuple[int, ...]
    decoder: str
    """With short training, as it is trained dozens of times for each person."""


_SETS = {
    "combined-movements": _DataSet(
        lambda at: people_in(at / "data"), single_movements, (2, 3, 4, 6), _QUICK_GRADED
    ),
    "grips": _DataSet(_grips_people, _grips, (2, 4, 6), _QUICK_GRADED),
    "dense-64": _DataSet(lambda at: [*at.glob("day1")], _dense, (2, 4, 8), _QUICK_GRADED),
    "ninapro-db1": _DataSet(lambda at: sorted(at.glob("*.mat")), _ninapro, (2, 4, 6), _QUICK_KRR),
}


def _score(fold: Fold, decoder: str, channels: Sequence[str]) -> float:
    features = make_decoder(decoder).features
    model = fit_model(
        fold.training, Recipe(decoder, features).resolved(), Selection(tuple(channels))
    )[0]
    frames = held_out_frames(model, fold.tests)
    return frames.confusion(model).accuracy if frames.cued else frames.r2


def _measure(name: str, person: Path, decoder: str, request: Request) -> list[Row]:
    fold, rows = _SETS[name].fold(person), []
    scores: dict[frozenset[str], float] = {}
    request = replace(request, selectors=request.selectors or SELECTORS)
    picks = channel_picks(fold.training, [None, *_SETS[name].counts], decoder, request)
    for selector, count, picked in picks:
        if (key := frozenset(picked)) not in scores:
            scores[key] = _score(fold, decoder, picked)
        row: Row = {"data": name, "decoder": decoder, "person": person.stem, "selector": selector}
        row |= {"channels": count or OWN, "kept": len(picked), "picked": " ".join(picked)}
        rows.append(row | {"score": scores[key]})
    return rows


def run(request: Request) -> Outcome:
    """A row for each pick. The folder holds the data sets, and any that is absent is left out."""
    folder, work = request.folder or Path(), []
    for name, one in _SETS.items():
        people = one.people(folder / name)
        for decoder, person in product(request.decoders or [one.decoder], people):
            each = request.repeats or -(-_RANDOM_PICKS // len(people))
            own = replace(request, repeats=each, progress=None)
            work.append(partial(_measure, name, person, decoder, own))
    require(bool(work), f"{folder} holds none of {listing(_SETS)}.")
    picks = pd.DataFrame([row for rows in request.run(work, "Scoring picks") for row in rows])
    return Outcome(picks, _account(picks))


def _account(picks: pd.DataFrame) -> Account:
    by, first = ["data", "decoder", "channels"], picks["selector"].iloc[0]
    each = picks.groupby([*by, "selector", "person"], sort=False)[["score", "kept"]].mean()
    each = each.reset_index()
    table = each.pivot_table("score", by, "selector", sort=False).rename_axis(columns=None)
    kept = each[each["selector"] == first].groupby(by)["kept"].mean()
    counted = table.drop(index=OWN, level="channels").drop(columns="all")
    gaps = counted.drop(columns=first).rsub(counted[first], axis=0)
    leads = ", ".join(f"{gap:+.3f} on {name}" for name, gap in gaps.mean().items())
    (data, _, count), rival = gaps.min(axis=1).idxmin(), gaps.min().idxmin()
    finding = (
        f"Over all data sets and counts, the mean lead of {first} is {leads}. Its least is "
        f"{gaps.min().min():+.3f}, on {rival} with {count} channels of {data}."
    )
    plots = [
        Plot(own.astype({"channels": int}), "channels", "selector", {"score": "Score"}, caption)
        for (name, decoder), own in each[each["channels"] != OWN].groupby(by[:2], sort=False)
        for caption in [f"{name}, with {decoder}: mean and standard error over people."]
    ]
    absent = [name for name in _SETS if name not in set(picks["data"])]
    notes = [f"Not in the folder: {listing(absent)}."] if absent else []
    summary = table.assign(kept=kept).reset_index()
    return Account("Selectors on public data", finding, summary, _LEGEND, plots, notes)
