"""One likelihood gives the movement, its probability, a lost electrode and what is unfamiliar."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import ClassVar, NamedTuple

import numpy as np

from decoders.data.classes import as_classes
from decoders.data.moments import Moments, as_logs, is_logarithmic, moments_from, softened
from decoders.data.training_set import TrainingSet
from decoders.models.base import Decoder
from decoders.models.mixture.components import components_of, slips_of
from decoders.models.mixture.likelihood import TAILS, Likelihood
from decoders.models.mixture.spread import precision_of
from recordings import FRAME_HZ, ElectrodeLayout
from recordings.core.dofs import one_at_a_time
from recordings.support.errors import require

DEEPEST = 60.0
"""The most evidence that is held against a movement, so that a new one soon takes over."""
SHARPNESS = 4.0
"""The power to which probabilities are raised. It commits to the likeliest, yet without a jump."""
_BLOCK, _MOST_LOST, _UNSEEN = 1000, 8, 1.3


class Assessment(NamedTuple):
    """A row for each frame."""

    estimates: np.ndarray
    probabilities: np.ndarray
    """Of each class of the decoder's `positions_`. Rest is first."""
    lost: np.ndarray
    """For each channel, whether it was left out."""
    strangeness: np.ndarray
    """The distance from the chosen movement, where that of a held-out repetition is about 1."""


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
        self.typical_ = 1.0
        self._build(moments, data.layout, data.live_channels)
        self.typical_ = self._held_out_distance(data, frames, logs, numbers)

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
        fresh.typical_ = self.typical_
        fresh._build(moments, layout, channels)
        return fresh

    def _build(
        self, moments: Moments, layout: ElectrodeLayout | None, channels: Sequence[str]
    ) -> None:
        vars(self).update({f"kept_{name}_": array for name, array in vars(moments).items()})
        slips = slips_of(layout, channels, self.turn)
        parts = components_of(moments, slips, self.rivals_ if self.pairs else None)
        self.centre_ = parts.means.mean(axis=0)  # distances then lose no precision
        self.classes_, self.means_, self.costs_ = parts[0], parts.means - self.centre_, parts.costs
        self.positions_, self.rest_ = parts.positions, parts.amplitudes[0]
        self.added_ = np.maximum(parts.amplitudes - self.rest_, 0)
        self.diagonal_, self.factors_ = precision_of(moments)

    def _held_out_distance(
        self, data: TrainingSet, frames: np.ndarray, logs: np.ndarray, numbers: np.ndarray
    ) -> float:
        """The median squared distance for each feature, of movements that were not trained on."""
        moments, found = self.moments, []
        for seen, held in ((a[frames], b[frames]) for a, b in data.splits(2)):
            seen = seen | ~np.isin(numbers, numbers[seen])
            part = moments_from(data, logs[seen], numbers[seen], moments.positions, moments.floor)
            rows = np.flatnonzero(held & moments.positions.any(axis=1)[numbers])[::3]
            gaps = softened(logs[rows], part.floor)
            gaps -= part.means.reshape(len(part.means), -1)[numbers[rows]]
            diagonal, factors = precision_of(part)
            found.append(gaps**2 @ diagonal - np.sum((gaps @ factors.T) ** 2, axis=1))
        return max(float(np.median(np.concatenate(found))) / logs.shape[1], 1e-3)

    @property
    def most_lost(self) -> int:
        """With more channels lost than this, the hand rests."""
        return min(len(self.rest_) // 4, _MOST_LOST)

    @property
    def keep(self) -> float:
        """The share of the evidence that lasts from one frame to the next."""
        return float(np.exp(-1 / (self.memory_s * FRAME_HZ))) if self.memory_s else 0.0

    def reset(self) -> None:
        if getattr(self, "_built_from", None) is not self.means_:
            firsts = np.flatnonzero(np.diff(self.classes_, prepend=-1))
            parts = self.diagonal_, self.factors_, self.means_, self.moments.neighbours, firsts
            self.likelihood, self._built_from = Likelihood(*parts), self.means_
        self._evidence = np.zeros(len(self.positions_) - 1)

    def predict(self, features: np.ndarray) -> np.ndarray:
        return self.assess(features).estimates

    def assess(self, features: np.ndarray, lost: np.ndarray | None = None) -> Assessment:
        """For the next frames of a stream. `lost` is frame × channel: those known to be unfit."""
        if lost is None:
            lost = np.zeros((len(features), len(self.rest_)), dtype=bool)
        if len(features) <= _BLOCK:
            return self._assess(features, lost)
        blocks = (slice(at, at + _BLOCK) for at in range(0, len(features), _BLOCK))
        parts = [self._assess(features[block], lost[block]) for block in blocks]
        return Assessment(*map(np.concatenate, zip(*parts, strict=True)))

    def _assess(self, features: np.ndarray, lost: np.ndarray) -> Assessment:
        logs = as_logs(features, self.logarithmic_)
        x = softened(logs, self.kept_floor_) - self.centre_
        squared, lost, used = self.likelihood(x, lost, self.most_lost)
        # Student's t, to first order about the nearest component.
        trust = (TAILS + used) / (TAILS + np.maximum(squared.min(axis=1), 0)) / 2
        scores = -trust[:, None] * squared - self.costs_
        scores = np.maximum.reduceat(scores, self.likelihood.firsts, axis=1)
        best = scores[:, 1:].max(axis=1)
        odds = np.where(lost.sum(axis=1) > self.most_lost, -np.inf, best - scores[:, 0])
        moving = _logistic(SHARPNESS * odds)

        heard = ~lost
        above = np.maximum(np.exp(np.minimum(logs[:, : len(self.rest_)], 40)) - self.rest_, 0)
        due = heard @ self.added_[1:].T ** 2
        power = np.sum(heard * above**2, axis=1)[:, None]
        strengths = np.sqrt(power / np.where(due > 0, due, np.inf))
        rows, likeliest = np.arange(len(x)), scores[:, 1:].argmax(axis=1)
        weight = moving * np.minimum(strengths[rows, likeliest], 1)
        evidence = self._remembered(weight[:, None] * (scores[:, 1:] - best[:, None]), moving)
        evidence += (1 - weight[:, None]) * (scores[:, 1:] - best[:, None])

        chosen = _softmax(SHARPNESS * evidence)
        estimates = (moving[:, None] * chosen * strengths) @ self.positions_[1:]
        active = _logistic(odds)[:, None]
        probabilities = np.hstack([1 - active, active * _softmax(evidence)])
        nearest = np.minimum.reduceat(squared + 2 * self.costs_, self.likelihood.firsts, axis=1)
        distance = np.maximum(nearest[rows, 1 + evidence.argmax(axis=1)], 0)
        strangeness = np.sqrt(distance / (np.maximum(used, 1) * self.typical_))
        return Assessment(estimates, probabilities, lost, strangeness)

    def _remembered(self, news: np.ndarray, moving: np.ndarray) -> np.ndarray:
        """Frame × movement. Only the choice among movements is remembered, so starting and
        stopping wait for nothing."""
        last = self._evidence
        for row, keep in zip(news, (self.keep * moving).tolist(), strict=True):
            if keep > 1e-6:
                row += keep * last
                np.maximum(row, -DEEPEST, out=row)
            last = row
        self._evidence = last.copy()
        return news


def _logistic(odds: np.ndarray) -> np.ndarray:
    return (1 + np.tanh(odds / 2)) / 2


def _softmax(scores: np.ndarray) -> np.ndarray:
    chances = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -30))
    return chances / chances.sum(axis=1, keepdims=True)
