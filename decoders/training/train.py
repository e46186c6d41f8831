"""Choosing channels and training a model."""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decoders.control.familiar import fit_familiar
from decoders.control.model import Model
from decoders.control.recipe import IF_NEEDED, Recipe
from decoders.data.excerpts import excerpted
from decoders.data.preparation import check_alike, live_channels, prepare
from decoders.data.training_set import TrainingSet
from decoders.features import FEATURES
from decoders.models import DecoderLike, make_decoder
from decoders.models.base import assessing
from decoders.scoring.frames import HeldOutFrames, held_out_frames
from decoders.scoring.held_out import whole
from decoders.selection import SELECTORS
from decoders.selection.base import USUAL_DECODER, Destination, FitsDecoder, Selection, Selector
from decoders.selection.fixed import All
from decoders.training.fitting import decode_training_frames, fit_model
from decoders.training.gains import gains_help, with_gains
from recordings import InputError, Recording, open_recording
from recordings.opening import RecordingLike
from recordings.support.errors import listing, warn

Recordings = RecordingLike | Sequence[RecordingLike]

_CONSTANT, _GLIMPSE_FRAMES, _JUDGED_S = 1e-6, 400, 240


def open_all(recordings: Recordings) -> list[Recording]:
    if isinstance(recordings, Recording | str | os.PathLike):
        return [open_recording(recordings)]
    if not recordings:
        raise InputError("no recording was given.")
    return [open_recording(recording) for recording in recordings]


def pooled(recordings: Recordings) -> list[Recording]:
    """Recordings that can be trained on together, in the first one's unit."""
    pool = open_all(recordings)
    check_alike(pool)
    return [recording.in_unit(pool[0].unit) for recording in pool]


def select_channels(
    recordings: Recordings,
    selector: str | Selector = "safe",
    *,
    channels: int | None = None,
    features: str | None = None,
    decoder: DecoderLike | None = None,
) -> Selection:
    """Choose channels from all of `recordings`.

    Parameters
    ----------
    recordings : Recording, path, or a sequence of them
        Training data only, if the choice is to be scored.
    selector : str or Selector
        A name with settings, such as "safe-fitted".
    channels : int, optional
        How many. By default the selector decides.
    features : str, optional
        For selectors that have none of their own. Default: those of `decoder`, or else "mav".
    decoder : str or Decoder, optional
        The one that will get the channels. `safe-fitted` chooses for it, or else for `graded`.

    Returns
    -------
    Selection
        Its `channels` are best first.
    """
    pool = pooled(recordings)
    chooser = SELECTORS.create(selector) if isinstance(selector, str) else selector
    live = live_channels(pool)
    if isinstance(chooser, All):
        return Selection(tuple(live))
    if channels is not None and not 1 <= channels <= len(live):
        raise InputError(
            f"{pool[0].name} has {len(live)} usable channels; {channels} were asked for."
        )
    features = features or ("mav" if decoder is None else make_decoder(decoder).features)

    def frames(kind: str, names: Sequence[str]) -> TrainingSet:
        return prepare(pool, FEATURES.create(kind), names).data

    data = frames(chooser.features or features, live)
    if isinstance(chooser, FitsDecoder):
        served = make_decoder(USUAL_DECODER if decoder is None else decoder)
        selection = chooser.select_for(data, channels, Destination(served, features, frames))
    else:
        selection = chooser.select(data, channels)
    if strange := [name for name in selection.channels if name not in live]:
        raise InputError(f"the selector chose {listing(strange)}, which is not a usable channel.")
    for note in selection.notes:
        warn(f"{pool[0].name}: {note}")
    return selection


class ConstantModel(InputError):
    """The decoder learned nothing. A comparison may still want to score the `model`."""

    model: Model


def with_lag(pool: Sequence[Recording], recipe: Recipe) -> list[Recording]:
    """With the lag that the user set, so that no step of training searches for its own."""
    if recipe.lag_s is None:
        return list(pool)
    if not pool[0].cued:
        raise InputError(f"{pool[0].name} has measured labels, and a lag is for cues. Drop --lag.")
    return [replace(one, meta=one.meta | {"cue_lag_s": recipe.lag_s}) for one in pool]


def selection_for(recordings: Recordings, recipe: Recipe) -> Selection:
    recipe = recipe.resolved()
    if isinstance(selector := recipe.selector, Selection):
        return selector
    assert selector
    pool = with_lag(open_all(recordings), recipe)
    served = {"features": recipe.features, "decoder": recipe.decoder}
    return select_channels(pool, selector, channels=recipe.channels, **served)  # type: ignore[arg-type]


def train_on(
    pool: Sequence[Recording],
    recipe: Recipe,
    selection: Selection,
    only_to_score: bool = False,
    today: Sequence[Recording] = (),
) -> Model:
    """What is left of training once the data and the channels have been chosen.

    `today` is the part of `pool` that gains are judged on, if not all.
    """
    pool = with_lag(pool, recipe)
    model, data = fit_model(pool, recipe, selection)
    if recipe.switches:  # nobody switched in the calibration, so it can show no fit
        return model.responding(recipe.response)
    if only_to_score and not (recipe.fits_gain or recipe.reject):
        glimpse = decode_training_frames(model, data, _GLIMPSE_FRAMES)[1]
        if (np.ptp(glimpse, axis=0) >= _CONSTANT).all():
            return model.responding(recipe.response)
    sparse = bool(assessing(model.decoder)) and not recipe.fits_gain
    data, estimates = decode_training_frames(model, data, sparse=sparse)
    if recipe.fits_gain:
        plain, model = (
            model,
            with_gains(model, HeldOutFrames(data.targets, data.stretch, estimates)),
        )
        if recipe.gain == IF_NEEDED:
            seen = [whole(excerpted(one, _JUDGED_S)) for one in today or pool]
            model = (
                model if gains_help(plain, model, [held_out_frames(model, seen)], True) else plain
            )
    if recipe.reject and not assessing(model.decoder):
        model = replace(model, familiar=fit_familiar(pool, model.channels))
    model = model.responding(recipe.response)
    model.meta.update(_training_fit(model, data, estimates))
    _refuse_constant(pool[0].name, model, data, estimates)
    return model


def train_like(
    model: Model, pool: Sequence[Recording], selection: Selection | None = None
) -> Model:
    """The model's own choices and response, learned from other EMG. By default on its channels."""
    recipe = replace(model.recipe, **model.response.given, decoder=model.decoder)
    twin = train_on(pool, recipe, selection or Selection(model.channels)).responding_like(model)
    twin.meta.update(
        {name: model.meta[name] for name in ("decoder", "selector") if name in model.meta}
    )
    return twin


def _training_fit(model: Model, data: TrainingSet, estimates: np.ndarray) -> dict[str, float]:
    """Scores on the training data. They flatter, so only a poor one means anything."""
    frames = HeldOutFrames(data.targets, data.stretch, estimates)
    scores = {
        "r2_on_training_data": frames.r2,
        "on_target_on_training_data": frames.judged(model).on_target,
    }
    return {name: round(float(value), 2) for name, value in scores.items() if np.isfinite(value)}


def _refuse_constant(name: str, model: Model, data: TrainingSet, estimates: np.ndarray) -> None:
    decoder, constant = model.meta["decoder"], np.ptp(estimates, axis=0) < _CONSTANT
    if constant.all():
        error = ConstantModel(
            f"{name}: {decoder} learned nothing: its output is constant. Check that the labels "
            "belong to this EMG, or try another decoder."
        )
        error.model = model
        raise error
    if stuck := np.array(model.dofs)[constant & (np.ptp(data.targets, axis=0) > 0)].tolist():
        warn(
            f"{name}: {decoder} learned nothing for {listing(stuck)}: its output there is constant."
        )
