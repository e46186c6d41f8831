"""The movements that a person can use: the best set of each size."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np
import pandas as pd

from bench.jobs.recommending.candidates import Entry, try_entry
from bench.jobs.recommending.parts import thinned
from bench.running.parallel import Progress, collected_warnings, run_jobs
from bench.tables.rows import Row
from decoders import Model
from decoders.control.directions import as_setting
from decoders.data.classes import as_classes
from decoders.data.labels import distinct_rows
from decoders.data.preparation import prepare
from decoders.features import FEATURES
from decoders.features.neighbours import layout_of
from decoders.models.lda import discriminant
from decoders.scoring.frames import HeldOutFrames, join_frames, score
from decoders.scoring.held_out import Fold, whole
from decoders.training.summarising import Refits
from recordings import InputError, Recording
from recordings.core.dofs import combination_name, parse_movement
from recordings.core.subsets import with_movements
from recordings.support.errors import listing, require, warn

_FOLDS, _SCORED_S = 4, 200
_MOST_SETS = 500
"""Of one size. Beyond that, only the sets within the best larger one are tried."""


class MovementSet(NamedTuple):
    movements: tuple[str, ...]
    accuracy: float
    """Of the discriminant that chose it, cross-validated."""

    def scored(self, entry: Entry, every: Fold, like: Model) -> Row:
        """Trained and tested on these movements of `every`, with the gains and dead zone of `like`."""
        try:
            training = [with_movements(one, self.movements) for one in every.training]
            tests = [whole(with_movements(test.cropped, self.movements)) for test in every.tests]
            model, frames = try_entry(entry, Fold(every.name, training, tests))
        except InputError:  # too little is left of a part, so the set has no score
            return self._named
        gains = like.gains[list(map(like.dofs.index, model.dofs))]
        return self.row(model.adjusted(gain=as_setting(gains), dead_zone=like.dead_zone), frames)

    def row(self, model: Model, frames: HeldOutFrames) -> Row:
        return self._named | frames.control_scores(model)

    @property
    def _named(self) -> Row:
        named = {"size": len(self.movements), "movements": " ".join(self.movements)}
        return named | {"accuracy_when_choosing": self.accuracy}


class _Refitting:
    """Scores sets for a decoder that learns from moments, with no new training and no new features."""

    def __init__(self, model: Model, fold: Fold) -> None:
        with collected_warnings():  # the choice has said the same
            tests = thinned([test.cropped for test in fold.tests], _SCORED_S)
            scored = [score(model, whole(test), details=True) for test in tests]
        features = np.vstack([np.transpose([*one.played.features.values()]) for one in scored])
        self._model, self._layout = model, layout_of(fold.training)
        self._features = np.fmax(features, model.floor)
        self._frames = join_frames([one.frames for one in scored])

    def row(self, one: MovementSet) -> Row:
        model, frames, fitted = self._model, self._frames, self._model.decoder
        assert isinstance(fitted, Refits)

        def among(positions: np.ndarray) -> np.ndarray:
            kinds, index = distinct_rows(np.sign(np.nan_to_num(positions)))
            names = (combination_name(model.dofs, kind).split() for kind in kinds)
            return np.array([{*own} <= {"rest", *one.movements} for own in names])[index]

        moments = fitted.moments.of_classes(among(fitted.moments.positions))
        decoder, kept = (
            fitted.refitted(moments, self._layout, model.channels),
            among(frames.targets),
        )
        decoder.reset()
        estimates = decoder.predict(self._features[kept])
        stretch = np.cumsum(~kept | (np.diff(frames.stretch, prepend=-1) != 0))[kept]
        return one.row(model, HeldOutFrames(frames.targets[kept], stretch, estimates))


def with_best_set(
    pool: Sequence[Recording], training: Sequence[Recording], channels: Sequence[str], size: int
) -> list[Recording]:
    """The recordings with only the `size` movements that do best in their `training` parts."""
    require(training[0].cued, "choosing movements needs cues. With measured labels, use --dof.")
    sets = best_sets(training, channels)
    require(1 <= size <= len(sets), f"there are {len(sets)} movements, so {size} cannot be kept.")
    kept = sets[-size].movements
    warn(f"Of {len(sets)} movements, only the best {size} are used: {listing(kept, 24)}.")
    return [with_movements(recording, kept) for recording in pool]


def best_sets(training: Sequence[Recording], channels: Sequence[str]) -> list[MovementSet]:
    """The largest first. A discriminant scores every set at once, by looking at only its classes."""
    features, meant, folds = map(
        np.concatenate, zip(*(_examples(one, channels) for one in thinned(training)), strict=True)
    )
    names = [name for name in dict.fromkeys(meant.tolist()) if " " not in name]
    scores = np.full((len(meant), len(names)), -np.inf)
    for fold in np.unique(folds):
        seen = (folds != fold) & np.isin(meant, names)
        if len(np.unique(meant[seen])) > 1:
            known, classes = np.unique(meant[seen], return_inverse=True)
            weights, offsets = discriminant(features[seen], classes, 0.05)
            found = features[folds == fold] @ weights + offsets
            scores[np.ix_(folds == fold, list(map(names.index, known)))] = found
    return _search(names, [scores[meant == name] for name in names], training[0].dofs)


def _examples(recording: Recording, channels: Sequence[str]) -> tuple[np.ndarray, ...]:
    """Of each clear frame: its features, its movement and its fold."""
    with collected_warnings():  # training says the same
        data = prepare([recording], FEATURES.create("logbands"), channels).data
    frames, numbers, positions = as_classes(data)
    names = np.array([combination_name(data.dofs, row) for row in positions])
    folds = np.unique(data.group, return_inverse=True)[1] % _FOLDS
    return data.features[frames], names[numbers], folds[frames]


def _search(names: list[str], scores: list[np.ndarray], dofs: Sequence[str]) -> list[MovementSet]:
    """`scores` has each class's frames × classes. A near tie goes to the set with fewer DoFs."""
    rest = [place for place, name in enumerate(names) if name == "rest"]
    every = sorted(
        (place for place in range(len(names)) if place not in rest),
        key=lambda place: (dofs.index(parse_movement(names[place])[0]), names[place]),
    )
    beaten = [own > own[:, [place]] for place, own in enumerate(scores)]
    patterns = [np.unique(own, axis=0, return_counts=True) for own in beaten]

    def merit(places: tuple[int, ...]) -> tuple[float, int, float]:
        among = [*places, *rest]
        right = [
            np.average(~patterns[n][0][:, among].any(axis=1), weights=patterns[n][1]) for n in among
        ]
        moved = {parse_movement(names[place])[0] for place in places}
        return round(float(np.mean(right)), 2), -len(moved), float(np.mean(right))

    found, best = [], tuple(every)
    for size in range(len(every), 0, -1):
        best = max(
            combinations(every if comb(len(every), size) <= _MOST_SETS else best, size), key=merit
        )
        found.append(MovementSet(tuple(names[place] for place in best), merit(best)[2]))
    return found


def sets_table(
    entry: Entry,
    final: Fold,
    channels: Sequence[str],
    tested: tuple[Model, HeldOutFrames],
    jobs: int,
    progress: Progress | None,
) -> pd.DataFrame:
    """`tested` is the choice with every movement, which needs no second training."""
    sets, model = best_sets(final.training, channels), tested[0]
    if len(sets) > 1 and isinstance(model.decoder, Refits) and not model.reject:
        return pd.DataFrame(map(_Refitting(model, final).row, sets))
    work = [partial(one.scored, entry, final, model) for one in sets[1:]]
    with collected_warnings():  # the choice has said the same
        rows = run_jobs(work, jobs, progress, "Trying fewer movements") if work else []
    return pd.DataFrame([sets[0].row(*tested), *rows] if rows else [])
