"""`evaluate`: recordings in, scores out."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bench.jobs.evaluation.fold_job import Plan, run_fold
from bench.jobs.evaluation.stored import score_stored
from bench.jobs.evaluation.trials import REPLAY_HALF_WIDTH, replayed_tasks
from bench.jobs.inputs import Several, as_list, open_with_dofs
from bench.jobs.recipes import (
    Decoders,
    Selectors,
    Smoothers,
    make_recipes,
    sharing_selection,
)
from bench.running.conditions import Condition
from bench.running.loop import HandSettings
from bench.running.parallel import Progress, collected_warnings, run_jobs
from bench.tables.rows import Rows
from decoders import Model
from decoders.control.keywords import takes_settings
from decoders.control.model_file import ModelLike
from decoders.control.recipe import RESPONSE, Recipe
from decoders.features import FEATURES
from decoders.features.base import Signal
from decoders.features.extractor import Extractor
from decoders.recalibration.retraining import with_earlier
from decoders.scoring.held_out import Fold, whole
from decoders.scoring.overlap import check_distinct, warn_of_copies
from decoders.scoring.splits import across_postures, between, within
from decoders.smoothers import SMOOTHERS
from decoders.training.train import Recordings, open_all
from envs.devices.profiles import HandLike
from envs.tasks import Task
from recordings import FRAME_HZ, InputError, Recording
from recordings.core.control import Control
from recordings.core.samples import blocks
from recordings.support.defaults import default, left_out
from recordings.support.errors import Caveat, listing, require, reworded, warn

if TYPE_CHECKING:
    import pandas as pd

    from bench.jobs.results import Results

DEFAULT_DECODERS = default(("kalman", "ridge"))


@takes_settings()
def evaluate(
    recordings: Recordings,
    *,
    test: Recordings | None = None,
    model: ModelLike | None = None,
    earlier: Recordings | None = None,
    decoders: Decoders = DEFAULT_DECODERS,
    smoothers: Smoothers = None,
    selectors: Selectors = None,
    features: str | Sequence[str] | None = None,
    channels: int | Sequence[int] | None = None,
    dofs: Sequence[str] | None = None,
    split: str = "runs",
    folds: int | None = None,
    hold_out: Sequence[int] | None = None,
    hold_out_posture: str | None = None,
    train_fractions: Sequence[float] | None = None,
    mirrored: Mapping[str, str] | None = None,
    tasks: bool | Several[str | Task] = True,
    hand: HandLike = "ideal",
    zone_deg: float | None = None,
    jobs: int = 1,
    progress: Progress | None = None,
    **settings: Any,
) -> "Results":
    """Train on some data, replay the rest through the hand, and score both decoding and tasks.

    Every combination of the components is compared.

    Parameters
    ----------
    recordings
        One recording or several, as objects or paths.
    test
        Test on these, and train on all of `recordings` together.
    model
        Score this stored model on `recordings`, and train nothing.
    earlier
        What a `model` of an earlier release was trained on, to check that it fits.
    decoders
        One or several to compare: a name with settings, such as "ridge", or an object.
    smoothers
        One or several to compare, such as "latch:c=1".
    dofs
        The DoFs to keep. "label=joint" renames one, and "rotation+" keeps one direction.
    split
        "runs" splits each recording by itself. "sittings", "subjects" and "leave-one-out" test
        across recordings. "postures" holds out each of a person's arm postures in turn.
    folds
        Cross-validate each recording in this many folds.
    hold_out
        The runs or repetitions to test on.
    hold_out_posture
        The one arm posture to test on.
    train_fractions
        Shares of the training data to use, for a curve.
    mirrored
        For a DoF, the other hand's label that stands in for it in training, with a leading − if
        that one counts the other way.
    tasks
        Whether to replay through the hand, or to score only the decoding. True runs "hold" and
        "speed". These and "motion" can also be named.
    zone_deg
        The width of a target's zone, in degrees. Default: ±0.25 of full movement.

    Returns
    -------
    Results
        The tables, the finding and the notes. `write` makes the report.
    """
    if hold_out_posture:
        require(split in ("runs", "postures"), "--hold-out-posture is a split, so drop --split.")
        split = "postures"
    require(split != "postures" or not hold_out, "a whole posture is held out, so drop --hold-out.")
    plan = Plan([], HandSettings(hand, zone_deg), mirrored or {}, split, replayed_tasks(tasks))
    if model is not None:
        unused: dict[str, object] = {"test": test, "decoder": not left_out(decoders)}
        unused |= {"features": features, "selector": selectors, "channels": channels}
        unused |= {"split": split != "runs", "folds": folds, "train-fraction": train_fractions}
        unused |= {n.replace("_", "-"): True for n in Recipe(**settings).given if n not in RESPONSE}
        if given := [f"--{n}" for n, value in (unused | {"mirrored": mirrored}).items() if value]:
            raise InputError(
                f"--model is scored as it is, with no training, so drop {listing(given)}."
            )
        stored = with_earlier(model, earlier).responding(Recipe(**settings))
        plan = plan.with_smoothers(smoothers or stored.smoother, stored.dofs)
        results = _evaluate_stored(stored, recordings, dofs, hold_out, plan, jobs, progress)
        results.settings["model"] = None if isinstance(model, Model) else Path(model).name
        return results
    require(not earlier, "--earlier goes with --model. To top up, use handbench train --earlier.")
    recipes = make_recipes(decoders, features, selectors, channels, **settings)
    fractions = as_list(train_fractions, [1.0])
    if not all(0 < fraction <= 1 for fraction in fractions):
        raise InputError("a training fraction must be above 0 and at most 1.")
    if test and (split != "runs" or folds or hold_out):
        raise InputError("--test names the test data, so drop --split, --folds and --hold-out.")
    if folds and (hold_out or split != "runs"):
        raise InputError("--folds cross-validates each recording, so drop --hold-out and --split.")
    if mirrored and dofs:
        dofs = [*as_list(dofs), *(other.removeprefix("-") for other in mirrored.values())]

    with collected_warnings() as notes:
        training = open_all(recordings)
        opened = _labelled([*training, *(open_all(test) if test else [])], dofs)
        if split == "postures":
            chosen = across_postures(opened, hold_out_posture)
        else:
            chosen = _folds(opened, len(training), recipes, split, folds, hold_out)
        plan = plan.with_smoothers(smoothers, opened[0].dofs)
        groups = sharing_selection(recipes)
        work = [
            partial(run_fold, fold, fraction, group, plan)
            for fold in chosen
            for fraction in fractions
            for group in groups
        ]
        rows = Rows().extend(run_jobs(work, jobs, progress, "Training and replaying", len(groups)))

    notes += _method_notes(plan, recipes[0], bool(rows.trials))
    described = {
        "set-ups": [str(Condition(recipe)) for recipe in recipes],
        "smoothers": [SMOOTHERS.label(smoother) for smoother in plan.smoothers],
        "folds": list(dict.fromkeys(fold.name for fold in chosen)),
        "test": [recording.name for recording in opened[len(training) :]],
        "dofs": dofs,
        "train_fractions": train_fractions,
        "mirrored": mirrored,
        **plan.hand.described,
        **Recipe(**settings).given,
    }
    inputs = {recording.name: recording.digest for recording in opened}
    results = _gathered("Offline evaluation", rows, notes, described, inputs)
    results._correlations = {recording.name: _correlations(recording) for recording in opened[:6]}
    return results


def _folds(
    opened: list[Recording],
    trained_on: int,
    recipes: Sequence[Recipe],
    split: str,
    folds: int | None,
    hold_out: Sequence[int] | None,
) -> list[Fold]:
    """Any recordings after the first `trained_on` are the test."""
    if tests := opened[trained_on:]:
        check_distinct(opened)
        return [Fold("test", opened[:trained_on], list(map(whole, tests)))]
    if split != "runs":
        return between(opened, split, hold_out)
    warn_of_copies(opened)
    history_s = max(FEATURES.create(str(recipe.features)).window_s for recipe in recipes)
    return [fold for one in opened for fold in within(one, folds, hold_out, history_s)]


def _gathered(*found: Any) -> "Results":
    """pandas is imported late, so that workers have their jobs meanwhile."""
    from bench.jobs.results import gather

    return gather(*found)


def _labelled(recordings: Recordings, dofs: Sequence[str] | None) -> list[Recording]:
    opened = open_with_dofs(recordings, dofs)
    for recording in opened:
        recording.require_labels()
        for note in recording.notes:
            warn(reworded(note, f"{recording.name}: {note}"))
    return opened


def _evaluate_stored(
    model: Model,
    recordings: Recordings,
    dofs: Sequence[str] | None,
    hold_out: Sequence[int] | None,
    plan: Plan,
    jobs: int,
    progress: Progress | None,
) -> "Results":
    with collected_warnings() as notes:
        opened = _labelled(recordings, dofs)
        work = [partial(score_stored, model, recording, hold_out, plan) for recording in opened]
        rows = Rows().extend(run_jobs(work, jobs, progress, "Replaying"))
    notes += _method_notes(plan, model.response, bool(rows.trials))
    settings = {
        "trained on": [name for name, _ in model.meta.get("trained_on", [])],
        "smoothers": [SMOOTHERS.label(smoother) for smoother in plan.smoothers],
        "dofs": dofs,
        **plan.hand.described,
        **model.response.given,
    }
    inputs = {recording.name: recording.digest for recording in opened}
    return _gathered("Evaluation of a stored model", rows, notes, settings, inputs)


def _correlations(recording: Recording) -> "pd.DataFrame":
    import pandas as pd

    signal = Signal(recording.rate_hz, recording.envelope)
    extractor = Extractor(FEATURES.create("mav"), signal, len(recording.channels))
    frames = np.concatenate([extractor.process(block)[0] for block in blocks(recording.emg)])
    sparse = frames[:: max(1, len(frames) // (200 * FRAME_HZ))]
    return pd.DataFrame(sparse, columns=recording.channels).corr()


def _method_notes(plan: Plan, recipe: Recipe, trials: bool) -> list[str]:
    notes: list[str] = []
    if trials:
        zone = (
            f"±{REPLAY_HALF_WIDTH} of full movement (22.5° wide for a finger, 27.5° for the wrist)"
        )
        zone = f"{plan.hand.zone_deg:g}° wide" if plan.hand.zone_deg else zone
        notes.append(
            Caveat(
                "Task scores are from replay: recorded EMG cannot react to the hand. Each held-out "
                f"movement is a trial aimed at the level its label holds, and the zone is {zone}. "
                "They are not comparable with closed-loop scores."
            )
        )
    if plan.split in ("subjects", "leave-one-out"):
        notes.append(
            Caveat(
                "Across subjects, each person's labels are scaled by the rest and range of their own "
                "training part. The decoder sees none of the test subject's data."
            )
        )
    if recipe.fits_gain:
        notes.append(
            Caveat(
                "Gains and dead zones were fitted on each fold's training data. They act on the hand, "
                "on_target, false_activation and accuracy. R² is of the decoder's own estimates."
            )
        )
    if trials and Control.of(recipe.control).integrates:
        notes.append(
            "Under velocity control each replayed trial starts from rest. Nobody stopped at the "
            "target, so these task scores mean little unless it is the end of the range."
        )
    if plan.mirrored:
        notes.append("Training used the other hand's labels; scores are against this hand's.")
    return notes
