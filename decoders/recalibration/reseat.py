"""A model for today from an earlier one: by `reseat` from free use, or by `top_up` from cues."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from decoders.calibration.placements import Placement
from decoders.calibration.sittings import Calibration, Sitting, kept, stated_subject
from decoders.control.decoding import check_levels
from decoders.control.model import Model
from decoders.control.model_file import ModelLike, load_model
from decoders.data.excerpts import excerpted
from decoders.recalibration.alignment import Alignment, align
from decoders.recalibration.channels import channel_changes, channels_today, wanted_by, widened
from decoders.recalibration.checking import as_calibrated
from decoders.recalibration.findings import UNLIKE_LABELS, Findings, examine, with_every_dof
from decoders.recalibration.guard import IN_DOUBT, keeping
from decoders.recalibration.retraining import CANNOT_RETRAIN, levels_of, retrained, with_earlier
from decoders.recalibration.top_up import harm
from decoders.training.train import Recordings
from recordings import InputError, Recording, open_recording
from recordings.core.layout import LayoutLike, as_layout
from recordings.opening import RecordingLike
from recordings.support.errors import listing, require, warn

LEAST_USE_S, _MOST_USE_S = 10, 300
_ODD_GAIN = 3.0


@dataclass(frozen=True, eq=False)
class Reseating:
    """What `reseat` found. It prints as a sentence or two.

    Parameters
    ----------
    model : Model or None
        The model for today. None if that would have been a guess, or no better than the old one.
    account : str
        What had changed, or why there is no model.
    cue : tuple of str
        One or two movements that are in doubt. A cued recording of them, as `cued`, would settle it.
    turn, flipped
        Electrode k now lies where k + `turn` lay, after any flip. They are None without a model.
    """

    model: Model | None
    account: str
    cue: tuple[str, ...] = ()
    turn: float | None = None
    flipped: bool | None = None

    def __repr__(self) -> str:
        cue = f" To be sure, cue {listing(self.cue, between=' and ')}." if self.cue else ""
        return f"{'Reseated' if self.model else 'Not reseated'}: {self.account}.{cue}"


def reseat(
    model: ModelLike,
    use: RecordingLike | None,
    *,
    cued: RecordingLike | None = None,
    earlier: Recordings | None = None,
    electrodes: LayoutLike | None = None,
) -> Reseating:
    """Find how the electrodes have moved since a model was trained, and train it for today.

    Parameters
    ----------
    model : Model or path
    use : Recording or path or None
        Half a minute or more of today's EMG, in which most trained movements are held for a
        second or two. Any labels are ignored. It may be None if there is `cued`.
    cued : Recording or path, optional
        Today's EMG with cues, of any of the movements.
    earlier : Recording or path, or several, optional
        Labelled sittings to pool. A model from before format version 3 needs the one that it was
        trained on, as the first.
    electrodes : str or ElectrodeLayout, optional
        How they lie, as for `import_recording`. The default is what the recordings say.

    Returns
    -------
    Reseating
        Its `model` is None if there would have to be a guess. The given model is never changed.
    """
    old = with_earlier(model, earlier)
    given = [None if one is None else open_recording(one) for one in (use, cued)]
    sources = [one for one in given if one is not None]
    require(bool(sources), "give a recording of today's use, or one with cues.")
    before = widened(_laid_out(old, sources, electrodes))
    if stranger := _another_subject(before, sources):
        return Reseating(None, stranger)
    for one in sources:
        check_levels(old, one)
    if given[0] is not None and given[1] is None and given[0].duration_s < LEAST_USE_S:
        raise InputError(
            f"{given[0].name} lasts {given[0].duration_s:.1f} s. Give half a minute of use or more."
        )
    if given[0] is not None and given[0].labels is not None and given[1] is None:
        warn(f"the labels of {given[0].name} are ignored. To use them, give it as --cued.")
    heard = [one and as_calibrated(old, before, excerpted(one, _MOST_USE_S)) for one in given]
    channels, faults = channels_today(old, before, [one for one in heard if one])
    free, asked = (one and one.pick_channels(channels) for one in heard)
    # Cues teach something, and a channel may be lost or back, even if nothing has moved.
    same = set(old.channels) == set(wanted_by(old)) & set(channels)
    found = examine(before, free, asked, old.dofs, must_differ=same and asked is None)
    if found.objection:
        return Reseating(None, found.objection, found.cue)

    now = before.moved(found.placement, found.gains, channels)
    if found.labelled:
        now = now.adding(Sitting(kept(found.labelled, channels), inferred=found.cued_share < 1))
    train = partial(retrained, old, now, list(filter(None, heard)), found.placement)
    # Cues of most movements are evidence of their own. They may still be another person's.
    trusted = found.cued_share > 0.5
    in_doubt = not (found.clear or (trusted and not found.placement.moved))
    new, lost = keeping(old, before, train) if in_doubt else (train(None), "")
    if lost and not trusted:
        doubt = "this use does not clearly match the calibration, and if it were learned"
        return Reseating(None, f"{doubt}, {lost}", found.telling)
    if lost:
        new, in_doubt = train(None), False
    account = "; ".join([*_account(found, now, in_doubt), *channel_changes(old, new, faults)])
    new.meta["reseated"] = [*old.meta.get("reseated", []), f"{sources[0].name}: {account}"]
    return Reseating(new, account, found.cue, found.placement.turn, found.placement.flipped)


def top_up(model: ModelLike, today: RecordingLike) -> Reseating:
    """Train a model on today's calibration, and on its own sittings where they help.

    It always gives a model, with the same decoder, features and response.
    """
    old, given = load_model(model), open_recording(today)
    before = widened(_laid_out(old, [given], None))
    given.require_labels()
    require(given.cued == before.cued, f"{given.name} {UNLIKE_LABELS}")
    present = tuple(name for name in old.channels if name in given.channels) or old.channels
    heard = as_calibrated(replace(old, channels=present), before, given)
    heard = replace(
        with_every_dof(heard, old.dofs, before.scale.rest), repetitions=given.repetitions
    )
    channels, faults = channels_today(old, before, [heard])
    heard = heard.pick_channels(channels)

    def aligned(part: Recording) -> Alignment:
        was, now = levels_of(before, part)
        return align(was, now, before.layout, part.envelope)

    def trained(part: Recording, pooled: bool) -> Model:
        own, sitting = aligned(part), Sitting(kept([part], channels))
        now = before.moved(own.placement, own.gains, channels).adding(sitting)
        now = now if pooled else replace(now, sittings=(sitting,))
        return retrained(old, now, [part], own.placement if own.explains_enough else Placement())

    found = aligned(heard)
    why = _another_subject(before, [given])
    if found.explains_enough and not why:
        why = harm(heard, before.layout, *(partial(trained, pooled=one) for one in (False, True)))
    new = trained(heard, found.explains_enough and not why)
    outcome = f"was left out: {why}" if why else found.outcome
    account = "; ".join([f"the earlier calibration {outcome}", *channel_changes(old, new, faults)])
    new.meta["earlier"] = [f"{account[0].upper()}{account[1:]}."]
    return Reseating(new, account, (), found.placement.turn, found.placement.flipped)


def _another_subject(calibration: Calibration, sources: list[Recording]) -> str:
    own = stated_subject(calibration.anchor.recording)
    for one in sources:
        if own and stated_subject(one) not in ("", own):
            return f"the model was calibrated on {own}, and {one.name} is of {one.subject}"
    return ""


def _laid_out(model: Model, sources: list[Recording], electrodes: LayoutLike | None) -> Calibration:
    require("imported" not in model.meta, CANNOT_RETRAIN)
    if (calibration := model.calibration) is None:
        raise InputError(
            "this model keeps nothing of its calibration, as it is old or without EMG. Name the "
            "recording that it was trained on with --earlier."
        )
    if calibration.signature is None:
        raise InputError("no movement is held in this model's calibration, so none can be found.")
    stated = [one.electrodes for one in sources if one.electrodes]
    stated = [layout for layout in stated if set(calibration.channels) <= set(layout.names)]
    if electrodes:
        stated = [as_layout(electrodes, calibration.layout.names)]
    elif stated and calibration.electrodes not in (None, stated[0]):
        raise InputError(
            f"the model was calibrated on {calibration.electrodes}, and today's recording is of "
            f"{stated[0]}. Say which is right with --electrodes."
        )
    if stated and stated[0] != calibration.electrodes:
        return replace(calibration, electrodes=stated[0])
    if calibration.electrodes is None:
        warn(f"the channels are taken to be {calibration.layout}. If not, give --electrodes.")
    return calibration


def _account(found: Findings, calibration: Calibration, in_doubt: bool) -> list[str]:
    parts = [
        f"the electrodes are {found.placement.said(calibration.layout)}, with gains of "
        f"{np.min(found.gains):.2g} to {np.max(found.gains):.2g}"
    ]
    for name, gain in zip(calibration.channels, found.gains / np.median(found.gains), strict=True):
        if not 1 / _ODD_GAIN < gain < _ODD_GAIN:
            parts.append(f"{name} is far {'louder' if gain > 1 else 'fainter'} than it was")
    if found.unseen:
        parts.append(f"{listing(found.unseen)} could be learned only from earlier sittings")
    return [*parts, IN_DOUBT] if in_doubt else parts
