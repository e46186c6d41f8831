"""Every decoder, with its defaults, on real people's held-out EMG from five public data sets."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bench.jobs.datasets.public.armband_shift import TESTED_TRIALS
from bench.jobs.datasets.public.graded_effort import CALIBRATED_PERCENT, TESTED_PERCENTS
from bench.jobs.datasets.public.myo_wrist import read_sitting
from bench.jobs.evaluation.replay import score_held_out
from bench.jobs.reproductions.base import Outcome, Request
from bench.jobs.reproductions.people import public_sets
from bench.report.reproduction_page import Account, Plot
from bench.tables.rows import Row
from decoders import Model, train
from decoders.control.recipe import DEAD_ZONE
from decoders.scoring.held_out import whole
from decoders.scoring.splits import within
from decoders.training.train import Recordings
from recordings import InputError, Recording, open_recording
from recordings.support.errors import listing

DECODERS = (
    *("graded", "temporal", "krr", "lda", "lda on logbands", "lda:proportional=false"),
    *("mlp", "elastic", "experts", "ridge", "single", "safe"),
    *("kalman:noise_scale=auto", "kalman"),
)
_LEGEND = {
    "efforts": "graded-effort: share of right effort at 20 to 70% of effort, trained at 50% alone",
    "gained_efforts": "The same, with --gain auto",
    "shifted": "armband-shift: share of firm movement after the shift, trained before it",
    "fresh": "The same, trained on one repetition after the shift",
    "topped_up": "The same, with the data from before the shift as --earlier",
    "gained_shifted": "shifted, with --gain auto",
    "gained_fresh": "fresh, with --gain auto",
    "gained_topped_up": "topped_up, with --gain auto",
    "next_r2": "myo-wrist: R² on the second sitting, trained on the first",
    "holds": "The same: share of replayed holds that succeed, with latch:c=1",
    "hold_s": "The same: mean hold time, in which a failure counts as 0",
    "gained_hold_s": "The same, with --gain auto",
    "ninapro_r2": "ninapro-db1: R² on repetitions 2, 5 and 7. This one is a median over people",
    "dense_r2": "dense-64: R² on runs 7 and 8",
}

Scores = dict[str, float]


def _train(recordings: Recordings, decoder: str, **options: Any) -> Model:
    """`decoder` may name other features than its own, as in "lda on logbands"."""
    name, _, features = decoder.partition(" on ")
    return train(recordings, name, features=features or None, **options)


def _with_and_without_gains(name: str, fitted: Model, measure: Callable[[Model], float]) -> Scores:
    """With no gains, and with those of `--gain auto`. Decoders differ in which serves them better."""
    return {name: measure(_ungained(fitted)), f"gained_{name}": measure(fitted)}


def _ungained(model: Model) -> Model:
    return model.adjusted(gain=1, dead_zone=DEAD_ZONE)


def _efforts(person: Path, decoder: str) -> Scores:
    calibration = public_sets.at_effort(person, CALIBRATED_PERCENT)
    tests = {n: public_sets.at_effort(person, n) for n in TESTED_PERCENTS}

    def measure(model: Model) -> float:
        return float(
            np.mean([public_sets.right_effort(model, test, n) for n, test in tests.items()])
        )

    return _with_and_without_gains("efforts", _train(calibration, decoder, gain="auto"), measure)


def _shift(person: Path, decoder: str) -> Scores:
    before, after = (within(public_sets.myo_files(person, n))[-1] for n in ("training", "trial_1"))
    fit = partial(_train, decoder=decoder, gain="auto")
    models = {
        "shifted": fit(before.training),
        "fresh": fit(after.training),
        "topped_up": fit(after.training, earlier=before.training),
    }
    test = public_sets.myo_files(person, *TESTED_TRIALS)
    measure = partial(public_sets.firm_movement, recording=test)
    both = (_with_and_without_gains(name, model, measure) for name, model in models.items())
    return {name: value for scores in both for name, value in scores.items()}


def _next_sitting(second: Path, decoder: str) -> Scores:
    training, test = (
        read_sitting(sorted(sitting.glob("[1-7].txt")))
        for sitting in (second.with_name(second.name[:-1] + "1"), second)
    )
    fitted = _train(training, decoder, gain="auto")
    plain, gained = (
        score_held_out(model, whole(test), {}, ["latch:c=1"])
        for model in (_ungained(fitted), fitted)
    )
    held, longer = (pd.DataFrame(rows.trials)["hold_time_s"].dropna() for rows in (plain, gained))
    return {
        "next_r2": pd.DataFrame(plain.scores)["r2"].mean(),
        "holds": (held > 0).mean(),
        "hold_s": held.mean(),
        "gained_hold_s": longer.mean(),
    }


def _held_out_r2(recording: Recording, hold_out: list[int], decoder: str) -> float:
    fold = within(recording, hold_out=hold_out)[0]
    rows = score_held_out(_train(fold.training, decoder), fold.tests[0], {})
    return pd.DataFrame(rows.scores)["r2"].mean()


def _ninapro(file: Path, decoder: str) -> Scores:
    return {"ninapro_r2": _held_out_r2(open_recording(file), [2, 5, 7], decoder)}


def _dense(day: Path, decoder: str) -> Scores:
    return {"dense_r2": _held_out_r2(public_sets.dense_day(day), [7, 8], decoder)}


_SETS: dict[str, Callable[[Path, str], Scores]] = {
    "graded-effort/S*": _efforts,
    "armband-shift/subject*": _shift,
    "myo-wrist/*-2": _next_sitting,
    "ninapro-db1/*.mat": _ninapro,
    "dense-64/day1": _dense,
}


def _measure(pattern: str, person: Path, decoder: str) -> list[Row]:
    named = {"decoder": decoder, "person": person.stem}
    return [named | {"measure": m, "value": v} for m, v in _SETS[pattern](person, decoder).items()]


def run(request: Request) -> Outcome:
    assert request.folder
    found = {pattern: sorted(request.folder.glob(pattern)) for pattern in _SETS}
    if not any(found.values()):
        raise InputError(f"{request.folder} holds none of {listing(_SETS)}.")
    work = [
        partial(_measure, pattern, person, decoder)
        for decoder in request.decoders or DECODERS
        for pattern, people in found.items()
        for person in people
    ]
    table = pd.DataFrame([row for rows in request.run(work, "Decoding") for row in rows])
    wide = table.pivot_table("value", ["decoder", "person"], "measure", sort=False).reset_index()
    legend = {name: meaning for name, meaning in _LEGEND.items() if name in wide}
    averages = {name: "median" if name == "ninapro_r2" else "mean" for name in legend}
    summary = wide.groupby("decoder", sort=False).agg(averages)
    leads = summary.idxmax().value_counts()
    finding = (
        f"{leads.index[0]} has the highest average in {leads.iloc[0]} of {len(legend)} measures. "
        "Each rests on a few people, too few to rank close scores."
    )
    finding = finding if len(summary) > 1 else f"{summary.index[0]} was scored alone, on real EMG."
    notes = [
        "Real EMG, held out from training. People in each set: "
        + listing(f"{pattern.partition('/')[0]} {len(people)}" for pattern, people in found.items())
        + ". Each decoder has its own features."
    ]
    panels = {
        "efforts": "Right effort, other efforts",
        "topped_up": "Firm movement, after a top-up",
    }
    panels |= {"hold_s": "Hold time, next sitting (s)", "ninapro_r2": "R², Ninapro"}
    shown = {name: title for name, title in panels.items() if name in legend} or {"dense_r2": "R²"}
    plot = Plot(
        wide.assign(data="real"), "decoder", "data", shown, "Mean and standard error over people."
    )
    account = Account("Decoders on real EMG", finding, summary.reset_index(), legend, [plot], notes)
    return Outcome(table, account)
