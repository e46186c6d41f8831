"""Learning between trials, from what the targets show that the person meant."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decoders.calibration.holds import cut_pieces
from decoders.calibration.sittings import Calibration, Sitting, kept
from decoders.control.model import Model
from decoders.recalibration.channels import channel_changes, channels_today, wanted_by, widened
from decoders.recalibration.checking import as_calibrated, check_fit
from decoders.recalibration.findings import examine
from decoders.recalibration.following import following
from decoders.recalibration.guard import IN_DOUBT, accuracy, as_it_was, loss
from decoders.recalibration.labelling import with_targets
from decoders.recalibration.retraining import retrained
from decoders.recalibration.segments import holds_of
from recordings import FRAME_HZ, InputError, Recording
from recordings.core.control import Control
from recordings.core.samples import Span, constant_spans
from recordings.support.errors import require

TRIALS_PER_UPDATE = 4
_REACTION_S, _RELAXING_S, _SHORTEST_S, _LONGEST_S = 0.6, 1.0, 1.0, 4.0
_FAR, _NEAR, _USUAL_SPEED = 0.12, 0.06, 0.6
"""Under velocity control, a person means to move a DoF that is this far from its target, and to keep
one still that is this near. The target does not say how fast."""
_GOOD_ENOUGH = 0.95
"""The accuracy that needs no update."""
_CONFIRMED = 0.75
"""The share of the movements that must be recognised with no labels, for a move to be trusted."""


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
    if model.calibration is None or model.calibration.signature is None:
        return Update(None, "the model keeps no calibration to learn beside")
    if not any(target.any() for _, target in parts):
        return Update(None, "no movement was kept up for long enough to learn from")
    try:
        return _adapted(model, widened(model.calibration), recording, parts)
    except InputError as error:
        return Update(None, str(error).rstrip("."), refused=True)


def _adapted(
    model: Model,
    before: Calibration,
    recording: Recording,
    parts: Sequence[tuple[Span, np.ndarray]],
) -> Update:
    """Raises InputError with the reason for a refusal."""
    trials = with_targets(recording, list(parts), model.dofs, before.scale)
    trials = replace(as_calibrated(model, before, trials), cued=before.cued)
    channels, faults = channels_today(model, before, [trials])
    had, same = accuracy(model, trials), set(model.channels) == {*wanted_by(model)} & {*channels}
    # A person can steer round a misfit in some movements, and the others will still need mending.
    if same and had >= _GOOD_ENOUGH and not check_fit(model, trials).cause:
        return Update(None, f"the model's accuracy in these trials was {had:.0%} already")

    trials, confirmed = _as_asked(before, trials, channels)
    heard = trials.pick_channels(channels)
    found = examine(before, None, heard, model.dofs, must_differ=True)
    placement, moved = found.placement, before.on(channels)
    if not found.objection:
        moved = before.moved(placement, found.gains, channels)
    now = moved.adding(Sitting(kept([heard], channels), inferred=True))
    clear = found.clear and confirmed >= _CONFIRMED
    in_doubt, former = not (clear or found.objection), as_it_was(model, before)
    # Where nothing was moved, the sittings that `before` has are in `now` already.
    extra = tuple(one for one in former.sittings if in_doubt or one not in before.sittings)
    beside = replace(former, sittings=extra) if extra and not clear else None
    new = retrained(model, now, [heard], placement, beside)

    # Only a move that was found with no labels, and that the targets confirm, may move the check.
    lost = loss(model, before, new, moved) if clear else loss(model, former, new, former)
    require(not lost, lost)
    has, had = accuracy(new, trials), accuracy(model, trials)
    require(not has < had, f"accuracy in these trials would fall from {had:.0%} to {has:.0%}")
    said = [f"accuracy in the trials learned from, {had:.0%} to {has:.0%}"]
    said += [f"the electrodes are {placement.said(now.layout)}"] * placement.moved
    said += [IN_DOUBT] * in_doubt + channel_changes(model, new, faults)
    return Update(new, "; ".join(said))


def _as_asked(
    calibration: Calibration, trials: Recording, channels: Sequence[str]
) -> tuple[Recording, float]:
    """Without the runs that look like something else, and the share that were surely followed."""
    pieces = cut_pieces(trials, channels)
    require(len(pieces.spans) > 0, "these trials hold no usable EMG")
    spans = constant_spans(pieces.stretch)
    firsts = np.array([pieces.samples_of(span)[0] for span in spans])
    targets = calibration.scale.normalise(trials.require_labels()[firsts])
    found = following(calibration, channels, holds_of(pieces, spans), targets)
    require(
        not found.objection, f"the person seems not to have followed the targets: {found.objection}"
    )
    require(
        found.confirmed > 0.5, "most movements cannot be recognised as those that were asked for"
    )
    wrong = firsts[found.contrary]
    runs = [(a, b) for a, b in trials.runs if not ((a <= wrong) & (wrong < b)).any()]
    return trials.crop(runs), found.confirmed
