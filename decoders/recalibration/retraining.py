"""Training a model again, from the calibration that it keeps."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from decoders.calibration.sittings import Calibration, calibration_of, weighted
from decoders.control.model import Model
from decoders.control.model_file import ModelLike, load_model
from decoders.data.preparation import check_alike
from decoders.recalibration.alignment import align
from decoders.recalibration.checking import as_calibrated
from decoders.scoring.overlap import remembering, was_trained_on
from decoders.selection.base import Selection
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
        calibration = calibration_of([first], [], model.scale, model.lag_frames)
        if missing := set(model.channels) - set(calibration.channels):
            raise InputError(f"{first.name} has no signal on {listing(sorted(missing))}.")
    latest = replace(calibration.recordings[0], electrodes=calibration.layout)
    for one in given:
        one = as_calibrated(model, calibration, one)
        check_alike([latest, one])
        found = align(one, latest)
        if found.explains_enough:
            calibration = replace(calibration, sittings=(*calibration.sittings, found.sitting))
        warn(f"{one.name} {found.outcome}.")
    return replace(model, calibration=calibration)


def retrained(
    model: Model,
    calibration: Calibration,
    sources: Sequence[Recording],
    successors: Mapping[str, str],
) -> Model:
    """With the same decoder, features and response.

    `sources` are the new recordings that went into `calibration`. `successors` has the channel that
    takes the place of each of the model's, and leaves out any that is lost. The latest sitting counts
    for a third at least.
    """
    used = [tuple(successors.get(model.channels[at]) for at in one) for one in model.columns]
    columns = tuple(dict.fromkeys(tuple(filter(None, one)) for one in used if all(one)))
    selection = Selection(tuple(dict.fromkeys(successors.values())), features=columns)
    latest, *earlier = calibration.recordings
    pool = weighted(latest, earlier) if earlier else [latest]
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # said at first training
        new = train_like(model, pool, selection)
    if new.channels == model.channels and model.fingerprints is not None:
        added = np.asarray(remembering(new, sources).fingerprints)
        new = replace(new, fingerprints=np.union1d(model.fingerprints, added))
    else:
        new = remembering(new, [*sources, *(one.recording for one in calibration.sittings)])
    meta = model.meta | new.meta
    meta["trained_on"] = [*model.meta.get("trained_on", []), *([r.name, r.digest] for r in sources)]
    meta["training_s"] = sum(one.recording.duration_s for one in calibration.sittings)
    return replace(
        new, calibration=calibration, recorded_channels=model.recorded_channels, meta=meta
    )
