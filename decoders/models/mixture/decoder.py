"""One likelihood gives the movement, its probability, a lost electrode and what is unfamiliar."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import ClassVar

import numpy as np

from decoders.data.classes import as_classes
from decoders.data.moments import LOUDEST, Moments, as_logs, is_logarithmic, moments_from, softened
from decoders.data.training_set import TrainingSet
from decoders.models.base import Assessment, Decoder
from decoders.models.mixture.components import components_of, slips_of
from decoders.models.mixture.electrodes import ElectrodeWatch, slack_for
from decoders.models.mixture.likelihood import Distances, Likelihood
from decoders.models.mixture.memory import Memory
from decoders.models.mixture.spread import narrow_distances, narrow_precisions, wide_precision
from recordings import FRAME_HZ, ElectrodeLayout
from recordings.core.dofs import one_at_a_time
from recordings.support.errors import require

TAILS = 10.0
"""The degrees of freedom of Student's t. A frame that is far from everything decides little."""
RELUCTANCE = 8.0
"""A factor on the components' costs in rejection, which should not lightly take a slip for an excuse."""
REST_ODDS, RISE_ODDS, FAINT = 1.0, 8.0, 0.3
"""The log odds on rest, and against it for each unit by which log(1 + strength / FAINT) has risen.
Faint EMG that grows is a contraction's start. If it fades or stays, it is more often what is left of one."""
SHARPNESS = 4.0
"""The power to which probabilities are raised. It commits to the likeliest, yet without a jump."""
_ACCEPTED = 1.24
"""Rejection accepts this many times the median distance of repetitions that were held out."""
_BLOCK, _MOST_LOST = 500, 8


@dataclass
class Mixture(Decoder):
    features: ClassVar[str] = "spatial"
    turn: float = 1.5
    """How far the electrodes may have slipped since the calibration, in spacings."""
    memory_s: float = 0.3
    """How long the evidence for a movement lasts while it is held. Rest wipes it out."""
    pairs: bool = False
    """Whether it also makes pairs of movements that were only cued alone."""

    def __post_init__(self) -> None:
        require(0 <= self.turn <= 4, "turn must be from 0 to 4.")
        require(0 <= self.memory_s <= 5, "memory_s must be from 0 to 5.")

    def refusal(self, data: TrainingSet) -> str:
        """Why it cannot be trained on these frames, or nothing if it can."""
        if not data.cued and np.mean(data.targets == 0) <= 0.4:
            return (
                "mixture chooses among cued movements, and these labels are measured positions. "
                "Use graded, temporal or krr."
            )
        if any(len(used) > 1 for used in data.electrodes):
            return "mixture needs features of single channels, not of their differences."
        return ""

    def fit(self, data: TrainingSet) -> None:
        require(not (why := self.refusal(data)), why)
        frames, numbers, positions = as_classes(data)
        self.logarithmic_, self.rivals_ = is_logarithmic(data), one_at_a_time(data.dofs)
        logs = as_logs(data.features[frames], self.logarithmic_)
        moments = moments_from(data, logs, numbers, positions)
        self._build(moments, data.layout, data.live_channels)
        self.limit_ = _ACCEPTED**2 * self._held_out_distance(data, frames, logs, numbers)

    @property
    def moments(self) -> Moments:
        """All that it keeps of its calibration."""
        return Moments(*(getattr(self, f"kept_{part.name}_") for part in fields(Moments)))

    def refitted(
        self, moments: Moments, layout: ElectrodeLayout | None, channels: Sequence[str]
    ) -> "Mixture":
        """A copy that is fitted to other moments, which are of these `channels`."""
        fresh = replace(self)
        fresh.logarithmic_, fresh.rivals_ = self.logarithmic_, self.rivals_
        fresh.limit_ = self.limit_
        fresh._build(moments, layout, channels)
        return fresh

    def _build(
        self, moments: Moments, layout: ElectrodeLayout | None, channels: Sequence[str]
    ) -> None:
        vars(self).update({f"kept_{name}_": array for name, array in vars(moments).items()})
        self.kept_floor_, self.kept_neighbours_ = moments.floor, moments.neighbours
        slips = slips_of(layout, channels, self.turn)
        parts = components_of(moments, slips, self.rivals_ if self.pairs else None)
        self.centre_ = parts.means.mean(axis=0)  # distances then lose no precision
        self.classes_, self.means_, self.costs_ = parts[0], parts.means - self.centre_, parts.costs
        self.positions_, self.rest_ = parts.positions, parts.amplitudes[0]
        self.added_ = _above(parts.amplitudes, self.rest_)
        self.diagonal_, self.factors_ = wide_precision(moments)
        self.narrow_diagonal_, self.narrow_factors_, own = narrow_precisions(moments)
        self.own_factors_ = own[parts.sources]

    def _held_out_distance(
        self, data: TrainingSet, frames: np.ndarray, logs: np.ndarray, numbers: np.ndarray
    ) -> float:
        """The median squared distance for each feature, of movements that were not trained on."""
        moments, found = self.moments, []
        for seen, held in ((a[frames], b[frames]) for a, b in data.splits(2)):
            seen |= ~np.isin(numbers, numbers[seen])
            part = moments_from(data, logs[seen], numbers[seen], moments.positions, moments.floor)
            rows = np.flatnonzero(held & moments.positions[numbers].any(axis=1))[::3]
            gaps = softened(logs[rows], part.floor)
            gaps -= part.means.reshape(len(part.means), -1)[numbers[rows]]
            found.append(narrow_distances(gaps, numbers[rows], narrow_precisions(part)))
        return max(float(np.median(np.concatenate(found))) / logs.shape[1], 1e-3)

    @property
    def most_lost(self) -> int:
        """With more channels lost than this, the hand rests."""
        return min(len(self.rest_) // 4, _MOST_LOST)

    @property
    def slack(self) -> float:
        return slack_for(len(self.rest_), bool(self.kept_neighbours_.size))

    @property
    def keep(self) -> float:
        """The share of the evidence that lasts from one frame to the next."""
        return float(np.exp(-1 / (self.memory_s * FRAME_HZ))) if self.memory_s else 0.0

    def reset(self) -> None:
        if getattr(self, "_built_from", None) is not self.means_:
            parts = self.diagonal_, self.factors_, self.means_, self.classes_, self.kept_neighbours_
            self.likelihood, self._built_from = Likelihood(*parts), self.means_
        self._watch = ElectrodeWatch(
            len(self.rest_), self.most_lost, self.slack, self.likelihood.firsts[1]
        )
        self._memory = Memory(len(self.positions_) - 1, self.keep)

    def predict(self, features: np.ndarray) -> np.ndarray:
        return self.assess(features, rejecting=False).estimates

    def assess(
        self, features: np.ndarray, lost: np.ndarray | None = None, rejecting: bool = True
    ) -> Assessment:
        """For the next frames of a stream. `lost` is frame × channel: those known to be unfit.

        The strangeness is left at 0 for a stream that is not `rejecting`.
        """
        if lost is None:
            lost = np.zeros((len(features), len(self.rest_)), dtype=bool)
        if len(features) <= _BLOCK:
            return self._assess(features, lost, rejecting)
        blocks = (slice(at, at + _BLOCK) for at in range(0, len(features), _BLOCK))
        parts = [self._assess(features[block], lost[block], rejecting) for block in blocks]
        return Assessment(*map(np.concatenate, zip(*parts, strict=True)))

    def _assess(self, features: np.ndarray, known: np.ndarray, rejecting: bool) -> Assessment:
        logs, memory = as_logs(features, self.logarithmic_), self._memory
        distances = Distances(self.likelihood, softened(logs, self.kept_floor_) - self.centre_)
        lost = self._watch(distances, known)
        # Student's t, to first order about the nearest component.
        trust = (TAILS + distances.used) / (TAILS + distances.squared.min(axis=1)) / 2
        scores = -trust[:, None] * distances.squared - self.costs_
        scores = np.maximum.reduceat(scores, self.likelihood.firsts, axis=1)
        best = scores[:, 1:].max(axis=1)
        strengths = self._strengths(logs, ~distances.left_out)
        rise = memory.rise(np.log1p(strengths.mean(axis=1) / FAINT))
        odds = best - scores[:, 0] - REST_ODDS + RISE_ODDS * rise
        odds[lost.sum(axis=1) > self.most_lost] = -np.inf
        moving, scores = _logistic(SHARPNESS * odds), scores[:, 1:] - best[:, None]

        weights = moving * np.minimum(strengths[np.arange(len(logs)), scores.argmax(axis=1)], 1)
        evidence = memory.evidence(scores, weights, moving)
        chosen = _softmax(SHARPNESS * evidence)
        size = moving * memory.strength(np.sum(chosen * strengths, axis=1))
        active = _logistic(odds)[:, None]
        strangeness = np.zeros(len(logs))
        if rejecting:
            far = self._far(distances, 1 + evidence.argmax(axis=1))
            strangeness = memory.strangeness(far, weights)
        return Assessment(
            size[:, None] * chosen @ self.positions_[1:],
            np.concatenate([1 - active, active * _softmax(evidence)], axis=1),
            lost,
            strangeness,
        )

    def _strengths(self, logs: np.ndarray, heard: np.ndarray) -> np.ndarray:
        """Frame × movement: the sum of the amplitudes above rest, as a share of the calibration's.
        A sum is the same wherever the electrodes have slipped."""
        amplitudes = np.exp(np.minimum(logs[:, : len(self.rest_)], LOUDEST))
        due = heard @ self.added_[1:].T
        total = np.sum(heard * _above(amplitudes, self.rest_), axis=1, keepdims=True)
        return total / np.where(due > 0, due, np.inf)

    def _far(self, distances: Distances, chosen: np.ndarray) -> np.ndarray:
        """From the nearest component of each frame's class, under that class's own covariance."""
        members, rows = self.likelihood.members[chosen], np.arange(len(chosen))
        paid = distances.squared[rows[:, None], members] + RELUCTANCE * self.costs_[members]
        gaps = distances.filled - self.means_[members[rows, paid.argmin(axis=1)]]
        narrow = self.narrow_diagonal_, self.narrow_factors_, self.own_factors_
        limit = np.maximum(distances.used, 1) * self.limit_
        return np.sqrt(narrow_distances(gaps, chosen, narrow) / limit)


def _above(amplitudes: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """Independent signals add in power."""
    return np.sqrt(np.maximum(amplitudes**2 - rest**2, 0))


def _logistic(odds: np.ndarray) -> np.ndarray:
    return (1 + np.tanh(odds / 2)) / 2


def _softmax(scores: np.ndarray) -> np.ndarray:
    chances = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -30))
    return chances / chances.sum(axis=1, keepdims=True)
