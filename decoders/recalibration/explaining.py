"""Which placement of the electrodes, and which movement for each hold, explain a use.

    hold = calibrated movement, as the placement hears it + gains + the movement's drift + noise

The gains are shared by all holds, and a drift by the holds of one movement. All are normal, so they
are integrated out, hold by hold, as in a Kalman filter. Repeating a movement therefore adds little
evidence: that comes from different movements, which keeps the odds honest. A hold may also be rest,
or a movement that was never trained.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from decoders.calibration.holds import pattern, shape
from decoders.calibration.placements import Placement, distances, possible_placements, shares
from decoders.calibration.signature import Signature
from decoders.recalibration.sample import Sample
from decoders.recalibration.segments import UNKNOWN, Holds
from recordings import ElectrodeLayout

_GAIN, _COMMON_GAIN = 0.17, 0.4
_DRIFTS = (0.12, 0.19, 0.3)
"""Of a channel's share in a movement, between sittings. Some people repeat themselves far better."""
_SAME_SITTING = 0.06
_BRIEF_S = 1.0
"""A hold this short varies twice as much as a long one, since it may be part of a transition."""
_REST_NOISE = 0.22
_LEVEL_DRIFT, _LEVEL_NOISE = 0.25, 0.2
_REST_DRIFT, _REST_LEVEL_DRIFT = 0.35, 0.6
_NEIGHBOURS = 0.35
"""The correlation between what two neighbouring electrodes hear of a change."""
_STRANGERS = 4
"""How many untrained movements are allowed for."""
_FLIPPED, _CHANGED, _USUAL_TURN = 0.15, 0.02, 1.5
_GROSS = 0.6
"""The logarithm of a change in one electrode that is more than the usual change of gain."""


@dataclass(frozen=True, eq=False)
class Explanations:
    """A weighted sample. After the trained movements' numbers come rest, and then untrained ones."""

    placements: list[Placement]
    expected: np.ndarray
    """Placement × movement × channel patterns."""
    placed: np.ndarray
    """Each explanation's number in `placements`."""
    made: np.ndarray
    """Explanation × hold."""
    gains: np.ndarray
    """Explanation × channel, as logarithms."""
    chances: np.ndarray
    evidence: float
    """The logarithm of the holds' probability."""
    changes: np.ndarray
    """Placement × channel: the logarithm of a gross change, which `expected` allows for. It is zero
    but for one electrode of the last placement."""

    @property
    def by_placement(self) -> np.ndarray:
        return np.bincount(self.placed, self.chances, len(self.placements))

    @property
    def likeliest(self) -> int:
        return int(self.by_placement.argmax())

    def near(self, layout: ElectrodeLayout) -> np.ndarray:
        """Which placements lie less than an electrode from the likeliest."""
        best = self.placements[self.likeliest]
        return np.array([one.apart(best, layout) < 1 for one in self.placements])

    def chance_near(self, layout: ElectrodeLayout) -> float:
        return float(self.by_placement @ self.near(layout))


def explain(
    signature: Signature,
    layout: ElectrodeLayout,
    channels: Sequence[str],
    holds: Holds,
    moved: bool = True,
    gain_spread: float = _GAIN,
) -> Explanations:
    """Without `moved`, the electrodes and the movements are taken to be just as they were."""
    placements = possible_placements(layout, signature.channels) if moved else [Placement()]
    was = np.vstack([signature.means, pattern(signature.rest)])
    expected = np.array(
        [
            np.log(np.exp(was) @ shares(layout, one, signature.channels, channels))
            for one in placements
        ]
    )
    odds, changes = _prior(placements), np.zeros((len(placements), len(channels)))
    if moved:
        odd_one, factor = _changed_electrode(signature.of(channels), holds)
        changes = np.vstack([changes, factor * (np.arange(len(channels)) == odd_one)])
        own = signature.of(channels)
        changed = replace(own, holds=own.holds * np.exp(changes[-1]))
        expected = np.vstack([expected, [np.vstack([changed.means, pattern(own.rest)])]])
        placements, odds = [*placements, Placement()], np.append(odds, _CHANGED / len(channels))
    basis, weights = _directions(layout, channels)
    count, level = len(signature.movements), np.arange(len(channels)) == 0

    def variance(of_shape: float, of_level: float) -> np.ndarray:
        return np.where(level, len(channels) * of_level**2, weights * of_shape**2)

    usual = expected[:, :count].mean(axis=1, keepdims=True)
    centres = np.concatenate([expected, usual.repeat(_STRANGERS, axis=1)], axis=1) @ basis
    between = np.sqrt(np.mean(np.var(was[:count] - was[:count].mean(axis=0), axis=1)))
    stranger = variance(max(between, _DRIFTS[-1]) * 1.2, 2 * _LEVEL_DRIFT)
    rest = variance(_REST_DRIFT, _REST_LEVEL_DRIFT)
    sizes = _DRIFTS if moved else (_SAME_SITTING,)
    drifts = np.array(
        [
            [variance(size, _LEVEL_DRIFT)] * count + [rest] + [stranger] * _STRANGERS
            for size in sizes
        ]
    )
    gain = variance(gain_spread if moved else 1e-3, _COMMON_GAIN)
    noise = np.tile(variance(signature.spread, _LEVEL_NOISE), (centres.shape[1], 1))
    noise[count] = variance(_REST_NOISE, 1.5 * _LEVEL_NOISE)
    prior = np.repeat(odds, len(sizes)) / len(sizes)
    placed, drifting = np.divmod(np.arange(len(prior)), len(sizes))
    sample = Sample(prior, centres[placed], drifts[drifting], gain, count + 1)
    values = pattern(holds.amplitudes) @ basis
    order = _most_telling_first(values[:, 1:], holds.cued != UNKNOWN)
    for at in order:
        sample.add(values[at], noise * (1 + _BRIEF_S / holds.seconds[at]) / 1.3, holds.cued[at])
    made = sample.made[:, np.argsort(order)]
    gains = sample.gain @ basis.T
    placed = placed[sample.origin]
    return Explanations(
        placements, expected, placed, made, gains, sample.chances, sample.evidence, changes
    )


def _changed_electrode(signature: Signature, holds: Holds) -> tuple[int, float]:
    """The one channel, and the logarithm of the factor on it, that best explain the holds alone."""
    gaps = shape(pattern(holds.amplitudes))[:, None] - shape(signature.means)
    # What each hold's nearest movement leaves unexplained, once a channel is left out of it.
    left = np.sum(gaps**2, axis=2, keepdims=True) - gaps**2 / (1 - 1 / max(gaps.shape[2], 2))
    channel = int(np.argmin(holds.seconds @ left.min(axis=1)))
    nearest = left[:, :, channel].argmin(axis=1)
    ratios = np.log(np.clip(holds.amplitudes / signature.amplitudes[nearest], 1e-3, 1e3))
    factor = float(np.median(ratios[:, channel] - np.median(ratios, axis=1)))
    return channel, float(np.copysign(max(abs(factor), _GROSS), factor))


def _directions(layout: ElectrodeLayout, channels: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Directions in which patterns vary independently, the level first, and how much each varies."""
    at = [layout.names.index(name) for name in channels]
    centring = np.eye(len(at)) - 1 / len(at)
    alike = centring @ _NEIGHBOURS ** distances(layout)[np.ix_(at, at)] @ centring
    weights, basis = np.linalg.eigh(alike)
    return basis, weights / (weights[1:].mean() if len(at) > 1 else 1)


def _prior(placements: list[Placement]) -> np.ndarray:
    """People aim for the same place, and half of the time they come near it."""
    flipped = np.array([one.flipped for one in placements])
    off = np.array([np.hypot(one.turn, one.shift) for one in placements])
    near = np.exp(-0.5 * (off / _USUAL_TURN) ** 2) * ~flipped
    odds = np.where(flipped, _FLIPPED, (1 - _FLIPPED) / 2) / max(flipped.sum(), 1)
    odds += (1 - _FLIPPED) / 2 * near / near.sum()
    return odds / odds.sum()


def _most_telling_first(shapes: np.ndarray, cued: np.ndarray) -> np.ndarray:
    """The cued holds, and then always the one least like any so far."""
    gaps = np.sum((shapes - shapes.mean(axis=0)) ** 2, axis=1) + 1e6 * cued
    order: list[int] = []
    for _ in shapes:
        order.append(int(gaps.argmax()))
        fresh = np.sum((shapes - shapes[order[-1]]) ** 2, axis=1) + 1e6 * cued
        gaps = np.minimum(gaps, fresh) if len(order) > 1 else fresh
        gaps[order] = -1
    return np.array(order, dtype=int)
