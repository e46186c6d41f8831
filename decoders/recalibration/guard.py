"""What a new model may not lose. It is judged on sittings as they were before the change."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from decoders.calibration.placements import Placement
from decoders.calibration.sittings import Calibration, Sitting
from decoders.control.model import Model
from decoders.recalibration.refitting import drawn_frames
from decoders.scoring.frames import held_out_frames
from decoders.scoring.held_out import whole
from recordings import Recording

IN_DOUBT = "the match is not clear, so the model also decodes the movements as they were before"
_ALLOWANCE, _STILL_KNOWN = 0.05, 0.8


def as_it_was(model: Model, calibration: Calibration) -> Calibration:
    """The latest sitting and the latest cued one, where the model now takes them to lie.

    They are also there as they were recorded, if it still decodes that. A chain of doubtful changes
    then cannot lose by steps what one alone may not.
    """
    sittings = list(dict.fromkeys([calibration.sittings[0], calibration.anchor]))
    for one in [one for one in sittings if one.gains is not None]:
        recorded = replace(one, placement=Placement(), gains=np.ones(len(calibration.channels)))
        if _accuracy_in(model, calibration, recorded) >= _STILL_KNOWN:
            sittings.append(recorded)
    return replace(calibration, sittings=tuple(sittings))


def keeping(
    model: Model, calibration: Calibration, train: Callable[[Calibration], Model]
) -> tuple[Model, str]:
    """A new model that is also trained on the sittings as they were, and what it still loses."""
    former = as_it_was(model, calibration)
    for copies in (1, 3):
        new = train(replace(former, sittings=former.sittings * copies))
        if not (lost := loss(model, former, new, former)):
            break
    return new, lost


def loss(old: Model, before: Calibration, new: Model, after: Calibration) -> str:
    """How `new` does worse on a sitting of `after` than `old` on the same of `before`, or ""."""
    for was, now in zip(before.sittings, after.sittings, strict=True):
        had, has = _accuracy_in(old, before, was), _accuracy_in(new, after, now)
        if has < had - _ALLOWANCE:
            what = "earlier use" if was.inferred else "its calibration"
            return f"accuracy on {what} would fall from {had:.0%} to {has:.0%}"
    return ""


def accuracy(model: Model, recording: Recording) -> float:
    return held_out_frames(model, [whole(recording)]).confusion(model).accuracy


def _accuracy_in(model: Model, calibration: Calibration, sitting: Sitting) -> float:
    if calibration.holds_emg:
        return accuracy(model, sitting.heard(calibration.layout, calibration.channels))
    frames = drawn_frames(model, calibration, sitting)
    return frames.confusion(model).accuracy if frames else np.nan
