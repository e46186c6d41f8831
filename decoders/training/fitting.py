"""Fitting a decoder to chosen channels, and seeing what it makes of its own training data."""

import warnings
from collections.abc import Sequence

import numpy as np

from decoders.control.levels import measure_levels
from decoders.control.model import Model
from decoders.control.recipe import Recipe
from decoders.control.response import checked
from decoders.data.preparation import prepare
from decoders.data.training_set import TrainingSet
from decoders.features import FEATURES
from decoders.features.base import Signal
from decoders.guarding.limits import learn_limits
from decoders.models import DECODERS, make_decoder
from decoders.models.base import estimates_of, takes_windows
from decoders.selection.base import Selection
from recordings import FRAME_HZ, DataWarning, InputError, Recording
from recordings.core.dofs import movement_name
from recordings.core.quality import spread_excerpts
from recordings.core.subsets import LEFT_OUT

MAX_FEATURES = 5000
"""Decoders form feature × feature matrices."""
_SPARSE_FRAMES, _MOST_STEP = 800, 10
_MOST_FRAMES, _PIECE_FRAMES = 15_000, 7 * FRAME_HZ


def fit_model(
    pool: Sequence[Recording], recipe: Recipe, selection: Selection
) -> tuple[Model, TrainingSet]:
    """`recipe` has been resolved. Its response is left to `train_on`."""
    decoder, features, spelled = recipe.decoder, recipe.features, recipe.spelled()
    assert decoder is not None
    assert features
    first, fresh, extractor = pool[0], make_decoder(decoder), FEATURES.create(features)
    if extractor.windowed != takes_windows(fresh):
        raise InputError(
            f"the decoder {DECODERS.label(decoder)} cannot be given the features {features}: a "
            "network on raw windows takes only raw, and no other decoder takes that."
        )
    names = tuple(name for name in first.channels if name in selection.channels)
    several = extractor.kinds_of(Signal(first.rate_hz, first.envelope))
    chosen = () if several else selection.features  # a channel's kinds stay together
    prepared = prepare(pool, extractor, names, [tuple(map(names.index, c)) for c in chosen] or None)
    data = prepared.data
    if len(data.electrodes) > MAX_FEATURES:
        raise InputError(
            f"{len(data.electrodes)} features are too many to decode from (the limit is "
            f"{MAX_FEATURES}). Narrow them with --selector forward."
        )
    try:
        fresh.fit(data)
    except np.linalg.LinAlgError as error:
        raise InputError(f"{first.name}: the decoder could not be fitted ({error}).") from error
    if (used := getattr(fresh, "used_features", None)) is not None and len(used) < len(data.names):
        # The model is then no worse for a fault on an electrode that it never reads.
        kept = tuple(data.electrodes[column] for column in used)
        narrowed = Selection(tuple(dict.fromkeys(name for one in kept for name in one)), kept)
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            return fit_model(pool, recipe, narrowed)
    excerpts = [
        part[:, [recording.channels.index(name) for name in names]]
        for recording in pool
        for part in spread_excerpts(recording.emg, recording.rate_hz)
    ]
    model = Model(
        decoder=fresh,
        features=extractor,
        signal=prepared.signal,
        channels=names,
        recorded_channels=first.channels,
        columns=tuple(tuple(map(names.index, used)) for used in data.electrodes),
        floor=prepared.floor,
        dofs=first.dofs,
        scale=prepared.scale,
        lag_frames=prepared.lag_frames,
        limits=prepared.limits,
        levels=measure_levels(excerpts, first.rate_hz, first.envelope),
        guard=learn_limits(pool, names).array,
        unit=first.unit,
        recipe=spelled,
        meta={
            "decoder": spelled.decoder,
            "selector": spelled.selector,
            "features": features,
            "movements": [
                movement_name(dof, sign)
                for dof, positions in zip(first.dofs, data.targets.T, strict=True)
                for sign in (1, -1)
                if np.quantile(sign * positions, 0.995) >= 0.25 * np.abs(positions).max() > 0
            ],
            **({LEFT_OUT: first.meta[LEFT_OUT]} if first.meta.get(LEFT_OUT) else {}),
            "training_s": sum(recording.duration_s for recording in pool),
            "trained_on": [[recording.name, recording.digest] for recording in pool],
        },
    )
    return model, data


def decode_training_frames(
    model: Model, data: TrainingSet, most: int = _MOST_FRAMES, sparse: bool = False
) -> tuple[TrainingSet, np.ndarray]:
    """These frames, or evenly spread pieces of many, and the decoder's estimates for them.

    If they may be `sparse`, the decoder is given every few frames, and each estimate is repeated.
    """
    every = -(-len(data) // most)
    data = data.subset(np.arange(len(data)) // _PIECE_FRAMES % every == 0)
    decoder, estimates = make_decoder(model.decoder), []
    step = min(-(-len(data) // _SPARSE_FRAMES), _MOST_STEP) if sparse else 1
    for part in data.stretches():
        decoder.reset()
        given = (
            data.features[part][::step].copy()
            if data.windows is None
            else data.windows.subset(part)
        )
        found = np.array(estimates_of(decoder, given))
        found = checked("decoder", found, data.targets[part][::step].shape)
        estimates.append(found.repeat(step, axis=0)[: part.stop - part.start])
    return data, np.concatenate(estimates)
