"""The recipes that a job compares, and the training of each."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from bench.jobs.inputs import Several, as_list
from bench.running.conditions import Condition
from bench.tables.rows import Row, Rows
from decoders import Controller, Model, Selection
from decoders.control.recipe import DECODER, Recipe
from decoders.entry.training import train_model
from decoders.features import FEATURES
from decoders.models import DecoderLike, make_decoder
from decoders.models.base import takes_windows
from decoders.selection import SELECTORS, SelectorLike
from decoders.selection.base import FitsDecoder
from decoders.smoothers import SmootherLike, make_smoother
from decoders.training.train import ConstantModel, selection_for
from recordings import FRAME_HZ, InputError, Recording
from recordings.core.control import Control
from recordings.core.frames import frame_end
from recordings.support.errors import warn

Decoders = Several[DecoderLike]
Selectors = Several[SelectorLike]
Smoothers = Several[SmootherLike]

DEFAULT_SMOOTHERS = ("none", "lowpass:a=0.97", "latch:c=1")
VELOCITY_SMOOTHERS = ("none", "lowpass:a=0.5")
"""Under velocity control the hand already sums its commands, and a slow smoother makes it run on."""


def make_recipes(
    decoders: Decoders = None,
    features: Several[str] = None,
    selectors: Selectors = None,
    channels: Several[int] = None,
    control: Several[str] = None,
    **settings: Any,
) -> list[Recipe]:
    """Every combination, resolved. A misspelt component is an error here, before any work."""
    counts, controls, recipes = as_list(channels, [None]), as_list(control, [None]), []
    integrating = [Control.of(one).integrates for one in controls]
    for selector, (decoder, chosen) in product(
        as_list(selectors, [None]), _with_features(as_list(decoders, [DECODER]), as_list(features))
    ):
        if isinstance(selector, str):
            SELECTORS.create(selector)
        for count, place in product([None] if selector == "all" else counts, range(len(controls))):
            recipe = Recipe(decoder, chosen, selector, count, control=controls[place], **settings)
            if any(integrating) and not integrating[place]:  # the top speed is for the others
                recipe = replace(recipe, top_speed=None)
            recipes.append(recipe.resolved())
    if len({tuple(Condition(recipe).key.items()) for recipe in recipes}) < len(recipes):
        raise InputError("two of the set-ups to compare have the same name and settings.")
    return recipes


def selection_key(recipe: Recipe) -> tuple[Any, ...]:
    """Recipes that agree on this get the same channels from the same data."""
    selector, spelled = recipe.selector, recipe.spelled()
    chooser = SELECTORS.create(selector) if isinstance(selector, str) else selector
    served = (spelled.decoder, recipe.features) if isinstance(chooser, FitsDecoder) else ()
    return (
        spelled.selector,
        recipe.channels,
        recipe.lag_s,
        (chooser and chooser.features) or recipe.features,
        *served,
    )


def _with_features(
    decoders: Sequence[DecoderLike], features: Sequence[str]
) -> list[tuple[DecoderLike, str]]:
    """Raw windows go to the networks and other features to the others. One with none has its own."""
    pairs = []
    for decoder in decoders:
        made = make_decoder(decoder)
        raw = takes_windows(made)
        suited = [name for name in features if FEATURES.create(name).windowed == raw]
        pairs += [(decoder, name) for name in suited or [made.features]]
    if unused := [name for name in features if name not in [chosen for _, chosen in pairs]]:
        raise InputError(
            f"no decoder here can be given the features {unused[0]}: a network on raw windows "
            "takes only raw, and no other decoder takes that."
        )
    return pairs


def check_smoothers(smoothers: Smoothers, dofs: Sequence[str]) -> list[SmootherLike]:
    chosen = as_list(smoothers, DEFAULT_SMOOTHERS)
    for smoother in chosen:
        make_smoother(smoother, dofs)
    return chosen


def sharing_selection(recipes: Sequence[Recipe]) -> list[list[Recipe]]:
    """Groups that are best trained together, since a slow selector then runs once for each."""
    groups: dict[Any, list[Recipe]] = {}
    for index, recipe in enumerate(recipes):
        alone = recipe.selector == "all"
        groups.setdefault(index if alone else selection_key(recipe)[0], []).append(recipe)
    return list(groups.values())


def train_recipes(
    training: Sequence[Recording], recipes: Sequence[Recipe], key: Row, **options: Any
) -> Iterator[tuple[Model, Rows]]:
    """A model of each. The rows hold its costs and chosen terms. `options` go to `train_model`."""
    chosen: dict[Any, tuple[Selection, float]] = {}
    for recipe in recipes:
        start = time.perf_counter()
        if (shared := selection_key(recipe)) not in chosen:
            chosen[shared] = selection_for(training, recipe), time.perf_counter() - start
        selection, selection_s = chosen[shared]
        start = time.perf_counter()
        try:
            model = train_model(training, recipe, selection=selection, **options)
        except ConstantModel as error:
            warn(f"{error} It is scored as it is.")  # leaving it out would flatter the decoder
            model = error.model
        cost = {"selection_s": selection_s, "training_s": time.perf_counter() - start}
        cost["frame_ms"] = _frame_cost_ms(model, training[0])
        terms: list[Any] = getattr(model.decoder, "terms", lambda *_: [])(
            model.feature_names, model.dofs
        )
        named = key | Condition(model).key
        columns = ("dof", "term", "coefficient")
        rows = [named | dict(zip(columns, term, strict=True)) for term in terms]
        yield model, Rows(costs=[named | cost], terms=rows)


def _frame_cost_ms(model: Model, recording: Recording) -> float:
    """The median time from one frame of samples to its command."""
    controller, times = Controller(model), []
    rate = model.signal.rate_hz
    emg = recording.emg[: frame_end(FRAME_HZ, rate)]
    for frame in range(FRAME_HZ):
        chunk = emg[frame_end(frame, rate) : frame_end(frame + 1, rate)]
        start = time.perf_counter()
        controller.process(chunk)
        times.append(time.perf_counter() - start)
    return 1000 * float(np.median(times))
