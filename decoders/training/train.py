"""Choosing channels and training a model."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from decoders.calibration.sittings import Sitting, calibration_of
from decoders.control.familiar import fit_familiar
from decoders.control.keywords import takes_settings
from decoders.control.model import Model
from decoders.control.recipe import DECODER, IF_NEEDED, Recipe
from decoders.data.excerpts import excerpted
from decoders.data.preparation import check_alike, live_channels, prepare
from decoders.data.training_set import TrainingSet
from decoders.features import FEATURES
from decoders.models import DecoderLike, make_decoder
from decoders.models.base import assessing
from decoders.recalibration.top_up import topped_up
from decoders.scoring.frames import HeldOutFrames, held_out_frames
from decoders.scoring.held_out import whole
from decoders.scoring.overlap import remembering
from decoders.selection import SELECTORS
from decoders.selection.base import USUAL_DECODER, Destination, FitsDecoder, Selection, Selector
from decoders.selection.fixed import All
from decoders.training.fitting import decode_training_frames, fit_model
from decoders.training.gains import gains_help, with_gains
from decoders.training.summarising import as_kept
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


@takes_settings()
def train(
    recordings: Recordings,
    decoder: DecoderLike = DECODER,
    *,
    features: str | None = None,
    selector: str | Selector | Selection | None = None,
    channels: int | None = None,
    earlier: Recordings | None = None,
    **settings: Any,
) -> Model:
    """Train on everything in `recordings`.

    Parameters
    ----------
    recordings
        One recording or several, as objects or paths.
    decoder
        A name with settings, such as "ridge", a `Decoder` or a scikit-learn estimator.
    features
        Such as "mav:pairs=true". Default: the decoder's own.
    selector
        What chooses the channels. Default: all of them, or SAFE if `channels` is given.
    channels
        How many channels the selector keeps. Default: as many as it sees fit.
    earlier
        Recordings from before the electrodes were put on again. They are brought into line with
        these and added, unless they do not help.

    Returns
    -------
    Model
        Save it with `save_model`.
    """
    return train_model(
        recordings, Recipe(decoder, features, selector, channels, **settings), earlier
    )


def _lagging(pool: Sequence[Recording], recipe: Recipe) -> list[Recording]:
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
    pool = _lagging(open_all(recordings), recipe)
    served = {"features": recipe.features, "decoder": recipe.decoder}
    return select_channels(pool, selector, channels=recipe.channels, **served)  # type: ignore[arg-type]


def train_model(
    recordings: Recordings,
    recipe: Recipe,
    earlier: Recordings | None = None,
    only_to_score: bool = False,
    selection: Selection | None = None,
) -> Model:
    """One that is `only_to_score` keeps nothing of its training data, which saves time.

    `selection` is the recipe's own, if that has been made already.
    """
    pool = _lagging(pooled(recordings), recipe)
    recipe.check(pool[0].dofs)
    recipe = recipe.resolved()
    FEATURES.create(str(recipe.features))
    selection = selection or selection_for(pool, recipe)
    if not selection.channels:
        raise InputError(
            f"{pool[0].name}: no channel predicts the movement, so the selector kept none. "
            "Check the labels, or insist with --channels N."
        )
    facts: dict[str, object] = {}
    before = _lagging(open_all(earlier), recipe) if earlier else []
    sources, today = [*pool, *before], pool
    sittings: list[Sitting] = []
    if before:
        check_alike(sources)
        facts["trained_on"] = [[one.name, one.digest] for one in sources]
        facts["training_s"] = sum(one.duration_s for one in pool)
        pool, sittings, facts["earlier"] = topped_up(
            pool, before, lambda part: fit_model(part, recipe, selection)[0]
        )
    model = train_on(pool, recipe, selection, only_to_score, today)
    model.meta.update(facts)
    if only_to_score:
        return model
    calibration = calibration_of(today, model.scale, model.lag_frames).after(sittings)
    calibration = as_kept(model, calibration, fitted=not sittings)
    return replace(remembering(model, sources), calibration=calibration)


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
    pool = _lagging(pool, recipe)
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
