"""Learning between trials, from what the targets show that the person meant."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decoders.calibration.placements import Placement
from decoders.calibration.sittings import Calibration, Sitting, kept
from decoders.control.model import Model
from decoders.recalibration.channels import channels_today, successors_of
from decoders.recalibration.checking import as_calibrated, check_fit
from decoders.recalibration.findings import examine
from decoders.recalibration.labelling import with_targets
from decoders.recalibration.retraining import retrained
from decoders.scoring.frames import held_out_frames
from decoders.scoring.held_out import whole
from recordings import FRAME_HZ, InputError, Recording
from recordings.core.control import Control
from recordings.core.samples import Span, constant_spans

TRIALS_PER_UPDATE = 4
_REACTION_S, _RELAXING_S, _SHORTEST_S, _LONGEST_S = 0.6, 1.0, 1.0, 4.0
_FAR, _NEAR, _USUAL_SPEED = 0.12, 0.06, 0.6
"""Under velocity control, a person means to move a DoF that is this far from its target, and to keep
one still that is this near. The target does not say how fast."""
_GOOD_ENOUGH, _ALLOWANCE = 0.95, 0.05
"""The accuracy that needs no update, and how much of it one may lose on earlier data."""


class Update(NamedTuple):
    model: Model | None
    """None if the old one stays."""
    account: str
    refused: bool = False


def intended(
    edges: np.ndarray, targets: np.ndarray, positions: np.ndarray, control: Control
) -> list[tuple[Span, np.ndarray]]:
    """The spans of samples in which it is plain what a person meant, each with that as a label.

    Frame k lies between the samples `edges[k]` and `edges[k + 1]`.
    """
    meant, gaps = targets, targets - positions
    if control.integrates:
        meant = np.where(np.abs(gaps) > _FAR, _USUAL_SPEED * np.sign(gaps), 0)
        meant[((np.abs(gaps) > _NEAR) & (meant == 0)).any(axis=1)] = np.nan
    parts = []
    for start, stop in constant_spans(meant):
        first = start + round(FRAME_HZ * (_REACTION_S if meant[start].any() else _RELAXING_S))
        if stop - first >= _SHORTEST_S * FRAME_HZ:
            last = min(stop, first + round(_LONGEST_S * FRAME_HZ))
            parts.append(((int(edges[first]), int(edges[last])), meant[start]))
    return parts


def adapt(model: Model, recording: Recording, parts: Sequence[tuple[Span, np.ndarray]]) -> Update:
    """Learn from `parts` of a recording, as `intended` gives them, in the model's DoFs."""
    before = model.calibration
    if before is None or before.signature is None:
        return Update(None, "the model keeps no calibration to learn beside")
    if not any(target.any() for _, target in parts):
        return Update(None, "no movement was kept up for long enough to learn from")
    trials = with_targets(recording, list(parts), model.dofs, before.scale)
    trials = replace(as_calibrated(model, before, trials), cued=before.sittings[0].recording.cued)
    # A person can steer round a misfit in some movements, and the others will still need mending.
    if (had := _accuracy(model, [trials])) >= _GOOD_ENOUGH and not check_fit(model, trials).cause:
        return Update(None, f"the model's accuracy in these trials was {had:.0%} already")

    channels = channels_today(model, before, [trials])
    trials = trials.pick_channels(channels)
    found = examine(before, None, trials, model.dofs, must_differ=True)
    placement, now = Placement() if found.objection else found.placement, before
    if not found.objection or len(channels) < len(before.channels):
        now = before.moved(placement, found.gains * np.ones(len(channels)), channels)
    pooled = now.adding(Sitting(kept([trials], channels), inferred=True))
    try:
        new = retrained(model, pooled, [trials], successors_of(model, now, placement))
    except InputError as error:
        return Update(None, f"training failed: {error}", refused=True)

    # Each model is judged on the earlier data as its own electrodes would have heard them.
    for what, inferred in (("its calibration", False), ("earlier use", True)):
        was, become = (_accuracy(m, _part(c, inferred)) for m, c in ((model, before), (new, now)))
        if become < was - _ALLOWANCE:
            return Update(
                None, f"accuracy on {what} would fall from {was:.0%} to {become:.0%}", True
            )
    if (has := _accuracy(new, [trials])) < had:
        return Update(
            None, f"accuracy in these trials would fall from {had:.0%} to {has:.0%}", True
        )
    moved = f"; the electrodes are {placement.said(now.layout)}" if placement.moved else ""
    return Update(new, f"accuracy in the trials learned from, {had:.0%} to {has:.0%}{moved}")


def _part(calibration: Calibration, inferred: bool) -> list[Recording]:
    pairs = zip(calibration.sittings, calibration.recordings, strict=True)
    return [recording for sitting, recording in pairs if sitting.inferred == inferred]


def _accuracy(model: Model, recordings: list[Recording]) -> float:
    """NaN for none."""
    if not recordings:
        return np.nan
    return held_out_frames(model, list(map(whole, recordings))).confusion(model).accuracy
