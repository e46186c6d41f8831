"""`reseat`: a model for today, from an earlier one and some use that has no labels."""

from dataclasses import dataclass, replace

import numpy as np

from decoders.calibration.sittings import Calibration, Sitting, kept
from decoders.control.decoding import check_levels
from decoders.control.model import Model
from decoders.control.model_file import ModelLike
from decoders.recalibration.channels import channels_today, successors_of
from decoders.recalibration.checking import as_calibrated, excerpted
from decoders.recalibration.findings import Findings, examine
from decoders.recalibration.retraining import CANNOT_RETRAIN, retrained, with_earlier
from decoders.training.train import Recordings
from recordings import InputError, Recording, open_recording
from recordings.core.layout import LayoutLike, as_layout
from recordings.opening import RecordingLike
from recordings.support.errors import listing, require, warn

LEAST_USE_S, _MOST_USE_S = 10, 300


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
        Half a minute or more of today's EMG, in which several trained movements are held for a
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
    calibration = _laid_out(old, sources, electrodes)
    for one in sources:
        check_levels(old, one)
    if given[0] is not None and given[1] is None and given[0].duration_s < LEAST_USE_S:
        raise InputError(
            f"{given[0].name} lasts {given[0].duration_s:.1f} s. Give half a minute of use or more."
        )
    if given[0] is not None and given[0].labels is not None and given[1] is None:
        warn(f"the labels of {given[0].name} are ignored. To use them, give it as --cued.")
    heard = [one and as_calibrated(old, calibration, excerpted(one, _MOST_USE_S)) for one in given]
    channels = channels_today(old, calibration, [one for one in heard if one])
    free, asked = (one and one.pick_channels(channels) for one in heard)
    # Cues teach something, and a lost channel must be done without, even if nothing has moved.
    must_differ = asked is None and set(old.channels) <= set(channels)
    found = examine(calibration, free, asked, old.dofs, must_differ)
    if found.objection:
        return Reseating(None, found.objection, found.cue)

    calibration = calibration.moved(found.placement, found.gains, channels)
    if found.labelled:
        today = kept(found.labelled, channels)
        calibration = calibration.adding(Sitting(today, inferred=not found.all_cued))
    successors = successors_of(old, calibration, found.placement)
    new = retrained(old, calibration, [one for one in heard if one], successors)
    account = _account(found, calibration, successors)
    new.meta["reseated"] = [*old.meta.get("reseated", []), f"{sources[0].name}: {account}"]
    return Reseating(new, account, found.cue, found.placement.turn, found.placement.flipped)


def _laid_out(model: Model, sources: list[Recording], electrodes: LayoutLike | None) -> Calibration:
    require("imported" not in model.meta, CANNOT_RETRAIN)
    if (calibration := model.calibration) is None:
        raise InputError(
            "this model keeps nothing of its calibration, as it is from an earlier release. Name the "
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


def _account(found: Findings, calibration: Calibration, successors: dict[str, str]) -> str:
    parts = [
        f"the electrodes are {found.placement.said(calibration.layout)}, with gains of "
        f"{np.min(found.gains):.2g} to {np.max(found.gains):.2g}"
    ]
    if any(old != new for old, new in successors.items()):
        parts.append(f"the model now uses {listing(successors.values())}")
    if found.unseen:
        which = "the movements" if found.none_seen else listing(found.unseen)
        parts.append(f"{which} could be learned only from earlier sittings")
    return "; ".join(parts)
