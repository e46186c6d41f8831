"""Learning what the trained movements look like, and how far from that they stray."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decoders.control.rejection import RejectionModel
from decoders.data.classes import movement_directions
from decoders.data.labels import distinct_rows
from decoders.data.preparation import prepare
from decoders.data.training_set import TrainingSet
from decoders.features.logbands import LogBands
from recordings import Recording
from recordings.support.errors import require, warn

_OWN_SHARE = 0.85
"""Of a movement's covariance. The remainder is that of all movements."""
_SHRINKAGE, _EFFORT_SD = 0.1, 0.3
_SEEN_MARGIN, _UNSEEN_MARGIN = 1.85, 1.5
"""The limit is the wider of these: times the 95th percentile of the training frames' distances, and
times the median distance of repetitions that were held out. The second serves people who vary."""
_ONCE_MARGIN = 2.0
_EFFORTS = (1.0, 0.5)
"""A weaker contraction fades into rest, channel by channel. Independent signals add in power."""
_MOST_COMPONENTS = 48


def fit_familiar(pool: Sequence[Recording], channels: Sequence[str]) -> RejectionModel:
    features = LogBands()
    prepared = prepare(pool, features, channels)
    data = prepared.data
    directions, clear = movement_directions(data)
    moving = clear & directions.any(axis=1)
    require(bool(moving.any()), f"{pool[0].name}: --reject needs a movement to learn from.")
    kinds, classes = distinct_rows(directions[moving])
    x, axes = data.features[moving], _axes(data)

    def fitted(rows: np.ndarray) -> RejectionModel:
        """A movement that these rows lack is learned from all of its frames."""
        own = [classes == kind for kind in range(len(kinds))]
        shapes = _shapes([x[one & rows if (one & rows).any() else one] for one in own], axes)
        signs = np.hstack([kinds, -kinds]).clip(0)
        return RejectionModel(np.array(features.window_s), prepared.floor, signs, *shapes)

    def strays(familiar: RejectionModel, rows: np.ndarray) -> np.ndarray:
        return familiar.distances(x[rows])[np.arange(rows.sum()), classes[rows]]

    whole = fitted(every := np.ones(len(x), dtype=bool))
    unseen = [strays(fitted(seen[moving]), held[moving]) for seen, held in data.splits(3)]
    limit = max(
        _SEEN_MARGIN * np.quantile(strays(whole, every), 0.95),
        _UNSEEN_MARGIN * np.median(np.concatenate(unseen)),
    )
    if _shown_once(data, directions, moving):
        limit *= _ONCE_MARGIN
        warn(
            f"{pool[0].name} has most movements only once, which does not show how they vary. "
            "So --reject refuses only what is very unlike them."
        )
    resting = clear & ~moving
    rest = data.features[resting].mean(axis=0) if resting.any() else prepared.floor
    efforts = np.array(_EFFORTS)[:, None] ** 2
    powers = efforts * np.exp(2 * whole.means) + (1 - efforts) * np.exp(2 * rest)
    return replace(whole, means=np.log(powers) / 2, whitening=whole.whitening / limit)


def _shown_once(data: TrainingSet, directions: np.ndarray, moving: np.ndarray) -> bool:
    kind = distinct_rows(directions)[1]
    span = np.cumsum((np.diff(kind, prepend=-1) != 0) | (np.diff(data.stretch, prepend=-1) != 0))
    contractions = kind[moving][np.unique(span[moving], return_index=True)[1]]
    return bool(np.median(np.unique(contractions, return_counts=True)[1]) < 2)


def _axes(data: TrainingSet) -> np.ndarray:
    """Feature × component. A few seconds of a movement cannot give the covariance of more."""
    if (count := data.features.shape[1]) <= _MOST_COMPONENTS:
        return np.eye(count)
    return np.linalg.eigh(np.cov(data.features.T))[1][:, -_MOST_COMPONENTS:]


def _shapes(groups: Sequence[np.ndarray], axes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The means and whitenings. Effort moves all features alike, and so is allowed to vary more."""
    own = np.array([np.atleast_2d(np.cov((group @ axes).T, bias=True)) for group in groups])
    spreads = _OWN_SHARE * own + (1 - _OWN_SHARE) * own.mean(axis=0)
    sizes = np.trace(spreads, axis1=1, axis2=2)[:, None, None] / axes.shape[1] + 1e-12
    effort = _EFFORT_SD * axes.sum(axis=0)
    spreads = (1 - _SHRINKAGE) * spreads + _SHRINKAGE * sizes * np.eye(len(effort))
    precisions = np.linalg.inv(spreads + np.outer(effort, effort))
    return np.array([[group.mean(axis=0)] for group in groups]), axes @ np.linalg.cholesky(
        precisions
    )
