"""Training a model again, from the calibration that it keeps."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decoders.calibration.placements import Placement
from decoders.calibration.signature import Signature, calibration_signature, held_in
from decoders.calibration.sittings import Calibration, calibration_of, kept, weighted
from decoders.control.model import Model
from decoders.control.model_file import ModelLike, load_model
from decoders.data.preparation import live_channels
from decoders.recalibration.alignment import align, typical_levels
from decoders.recalibration.channels import LOST, successors_of, wanted_by
from decoders.recalibration.checking import as_calibrated
from decoders.recalibration.findings import UNLIKE_LABELS
from decoders.recalibration.refitting import refitted
from decoders.scoring.overlap import remembering, was_trained_on
from decoders.selection.base import Selection
from decoders.training.summarising import Refits, as_kept
from decoders.training.train import Recordings, open_all, train_like
from recordings import DataWarning, InputError, Recording
from recordings.support.errors import listing, require, warn

CANNOT_RETRAIN = "this network was trained elsewhere, so it cannot be trained again here."


def with_earlier(model: ModelLike, earlier: Recordings | None) -> Model:
    """A model that keeps these recordings, so that it can be checked and reseated. It is not trained.

    Parameters
    ----------
    model
        A model, or the path of a model or session file.
    earlier
        Labelled recordings. If the model keeps no calibration, as before format version 3, the first
        is the one that it was trained on. The others are brought into line with the calibration.

    Returns
    -------
    Model
        It decodes just as `model` does.
    """
    model = load_model(model)
    if not earlier:
        return model
    require("imported" not in model.meta, CANNOT_RETRAIN)
    given = [one.in_unit(model.unit) for one in open_all(earlier)]
    for one in given:
        one.require_labels()
        model.locate(one.name, one.channels, one.rate_hz, one.envelope)
    given = [one.pick_dofs(model.dofs) for one in given]
    calibration = model.calibration
    if calibration is None:
        first, *given = given
        if not was_trained_on(model, first):
            warn(f"{first.name} is not what the model was trained on, but is taken to be like it.")
        calibration = calibration_of([first], model.scale, model.lag_frames)
        if missing := set(model.channels) - set(calibration.channels):
            raise InputError(f"{first.name} has no signal on {listing(sorted(missing))}.")
        calibration = as_kept(model, calibration)
    sittings = []
    for one in given:
        one = as_calibrated(model, calibration, one)
        require(one.cued == calibration.cued, f"{one.name} {UNLIKE_LABELS}")
        one = one.pick_channels(live_channels([one]))
        now, was = levels_of(calibration, one)
        found = align(was, now, calibration.layout, one.envelope)
        sittings += [found.sitting(kept([one], one.channels))] if found.explains_enough else []
        warn(f"{one.name} {found.outcome}.")
    return replace(model, calibration=as_kept(model, calibration.after(sittings)))


def levels_of(calibration: Calibration, other: Recording) -> list[Signature | None]:
    """Of a calibration and of a labelled recording, measured in the same way."""
    if calibration.holds_emg:
        anchor = calibration.anchor.heard(calibration.layout, calibration.channels)
        return [typical_levels(anchor), typical_levels(other)]
    held = held_in(other.pick_dofs(calibration.dofs), calibration.scale, calibration.lag_s)
    return [calibration.signature, calibration_signature([held], other.channels, calibration.dofs)]


def retrained(
    model: Model,
    calibration: Calibration,
    sources: Sequence[Recording],
    placement: Placement,
    former: Calibration | None = None,
) -> Model:
    """With the same decoder, features and response. The latest sitting counts for a third at least.

    `sources` are the new recordings that went into `calibration`, whose electrodes have moved by
    `placement`. The sittings of `former` are trained on as well, but are not kept.
    """
    # Moments are of the model's own channels, so they say nothing of what others heard before.
    follows = calibration.holds_emg or former is None
    successors = successors_of(model, calibration, placement if follows else Placement())
    channels = tuple(name for name in calibration.channels if name in successors.values())
    calibration = as_kept(model, calibration, channels)
    former = former and former.on(calibration.channels)
    if isinstance(model.decoder, Refits):
        new = refitted(model, calibration, channels, sources[0], former)
    else:
        used = [tuple(successors.get(model.channels[at]) for at in one) for one in model.columns]
        used += [(now,) for was, now in successors.items() if was not in model.channels]
        columns = tuple(dict.fromkeys(tuple(filter(None, one)) for one in used if all(one)))
        if len(used) > len(model.columns):  # a channel is back, and takes its place again
            columns = () if set(channels) == set(calibration.channels) else columns
        latest, *earlier = calibration.recordings
        pool = weighted(latest, earlier) if earlier else [latest]
        pool = [*pool, *pool, *former.recordings] if former else pool  # today comes first
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # said at first
            new = train_like(model, pool, Selection(channels, features=columns))
    kept_emg = [
        one.recording for one in calibration.sittings if isinstance(one.recording, Recording)
    ]
    if new.channels == model.channels and model.fingerprints is not None:
        added = np.asarray(remembering(new, sources).fingerprints)
        new = replace(new, fingerprints=np.union1d(model.fingerprints, added))
    else:
        whole = [one for one in kept_emg if set(new.channels) <= set(one.channels)]
        new = remembering(new, [*sources, *whole])
    meta = model.meta | new.meta | {LOST: [n for n in wanted_by(model) if n not in successors]}
    meta["trained_on"] = [*model.meta.get("trained_on", []), *([r.name, r.digest] for r in sources)]
    meta["training_s"] = sum(one.recording.duration_s for one in calibration.sittings)
    return replace(
        new, calibration=calibration, recorded_channels=model.recorded_channels, meta=meta
    )
