"""Scoring a model that has already been trained."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bench.jobs.evaluation.fold_job import Plan
from bench.jobs.evaluation.replay import score_held_out
from bench.tables.rows import SEEN, Rows
from decoders import Model
from decoders.control.decoding import check_levels
from decoders.recalibration.checking import warn_of_misfit
from decoders.scoring.held_out import whole
from decoders.scoring.overlap import was_trained_on
from decoders.scoring.splits import within
from recordings import InputError, Recording
from recordings.core.subsets import LEFT_OUT
from recordings.support.errors import listing, warn


def score_stored(
    model: Model, recording: Recording, hold_out: Sequence[int] | None, plan: Plan
) -> Rows:
    """On the whole recording, or on the runs or repetitions in `hold_out`."""
    check_levels(model, recording)
    name, spans, scored = "all", whole(recording).spans, recording
    if hold_out:
        (fold,) = within(recording, hold_out=hold_out)
        name, spans, scored = fold.name, fold.tests[0].spans, fold.tests[0].cropped
    warn_of_misfit(model, scored)
    if was_trained_on(model, recording if model.fingerprints is None else scored):
        name = SEEN
        warn(
            f"{recording.name} is NOT held out: the model was trained on some or all of this EMG, "
            "which flatters its scores. Score it on another recording."
        )
    elif "imported" in model.meta:
        warn("This network was trained elsewhere. Make sure that it saw none of this EMG.")
    elif model.fingerprints is None:
        warn(
            "This model is too old to recognise a part of its training data. Make sure that it is none."
        )
    if left_out := [
        m for m in model.meta.get(LEFT_OUT, ()) if m not in recording.meta.get(LEFT_OUT, ())
    ]:
        warn(
            f"The model never makes {listing(left_out)}. Where that is cued it counts as missed, "
            f"unless you pass --dof {','.join(model.meta['movements'])}."
        )
    key = {"subject": recording.subject, "recording": recording.name, "fold": name}
    test = replace(whole(_with_dofs(recording, model.dofs)), spans=spans)
    return score_held_out(model, test, key, plan.smoothers, plan.hand, tasks=plan.tasks)


def _with_dofs(recording: Recording, dofs: Sequence[str]) -> Recording:
    """With a label for each of the model's DoFs. One that is never cued is meant to rest."""
    absent = [dof for dof in dofs if dof not in recording.dofs]
    if len(absent) == len(dofs) or (absent and not recording.cued):
        raise InputError(
            f"{recording.name} has labels for {listing(recording.dofs)}, and none for the model's "
            f"{listing(absent)}. If one has another name, map it with --dof LABEL={absent[0]}."
        )
    if extra := [dof for dof in recording.dofs if dof not in dofs]:
        warn(
            f"{recording.name}: the model does not decode {listing(extra)}. While only that moves, "
            "the hand is scored as meant to rest."
        )
    if not absent:
        return recording
    warn(f"{recording.name} never cues {listing(absent)}, which is scored as meant to rest.")
    labels = np.pad(np.asarray(recording.require_labels()), ((0, 0), (0, len(absent))))
    return replace(recording, labels=labels, dofs=(*recording.dofs, *absent))
