"""From recordings to a model that keeps its calibration, topped up with earlier ones if given."""

from dataclasses import replace
from typing import Any

from decoders.calibration.sittings import Sitting, calibration_of
from decoders.control.keywords import takes_settings
from decoders.control.model import Model
from decoders.control.recipe import DECODER, Recipe
from decoders.data.preparation import check_alike
from decoders.features import FEATURES
from decoders.models import DecoderLike
from decoders.recalibration.top_up import topped_up
from decoders.scoring.overlap import remembering
from decoders.selection.base import Selection, Selector
from decoders.training.fitting import fit_model
from decoders.training.summarising import as_kept
from decoders.training.train import Recordings, open_all, pooled, selection_for, train_on, with_lag
from recordings import InputError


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
    selector
        What chooses the channels. Default: all of them, or SAFE if `channels` is given.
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
    pool = with_lag(pooled(recordings), recipe)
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
    before = with_lag(open_all(earlier), recipe) if earlier else []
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
