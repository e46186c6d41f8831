"""Does EMG look like the calibration? It needs no labels.

Each hold is set against the nearest trained movement or pair of movements, at any effort, in units of
how much the calibration's repetitions differ. A typical hold should lie about one unit away.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, compress

import numpy as np

from decoders.calibration.holds import Pieces, pattern, shape
from decoders.calibration.signature import Signature
from decoders.calibration.sittings import Calibration
from decoders.recalibration.explaining import explain
from decoders.recalibration.matching import match
from decoders.recalibration.segments import Holds, holds_of, segment_holds
from decoders.recalibration.verdict import weigh

_LIMIT, _FEW_HOLDS, _ONE_REPETITION = 1.7, 1.5, 1.3
"""The distance that is too far, what is added to it over the number of holds, and a factor on it
for a calibration that cannot show how repetitions differ."""
_SUSPECT, _STRONG_EVIDENCE = 1.4, 20.0
"""From this distance on, it is enough that a move of the electrodes explains the holds far better."""
_EFFORTS = (0.25, 0.5, 1, 2)
_SHARES = (0.25, 0.5, 0.75)
"""Of the power of two movements at once, that which the first one has."""
_FAINT, _FIRM = 0.25, 0.7
"""Of the calibration's effort. Below the first is rest, and below the second a pattern strays more."""
_REPETITION_S, _LEAST_CONTRACTIONS = 3.0, 4
"""The most that one contraction counts for, and the fewest that can show a misfit with no cause."""
_MOST_HOLDS, _EXPLAINED_HOLDS, _LEAST_S = 200, 20, 2.0
_SURE_OF_CAUSE = 0.95


@dataclass(frozen=True)
class MismatchCheck:
    distance: float
    """NaN if there was too little movement to judge."""
    cause: str = ""
    """Of a misfit: turned, upside down, one electrode changed, or unknown. Empty if it fits."""
    detail: str = ""

    @property
    def judged(self) -> bool:
        return bool(np.isfinite(self.distance))

    def __str__(self) -> str:
        return (
            f"its movements lie {self.distance:.1f} times as far from the calibration's as those lay "
            f"from each other. Likely cause: {self.detail}"
        )


def distances(signature: Signature, amplitudes: np.ndarray, paired: bool = False) -> np.ndarray:
    """From each hold to the nearest movement at any effort or, if `paired`, to any two at once.

    The unit is the difference between the calibration's repetitions, which grows as effort falls.
    """
    count = len(signature.channels)
    strays = shape(pattern(signature.holds) - signature.means[signature.made])
    free, borrowed = len(strays) - len(signature.movements), 2 * count
    scatter = strays.T @ strays + borrowed * signature.spread**2 * np.eye(count)
    whitening = np.linalg.cholesky(np.linalg.inv(scatter / (free + borrowed)))
    quiet = np.minimum(signature.amplitudes, signature.rest) ** 2
    added = signature.amplitudes**2 - quiet
    if paired:
        pairs = [(a, b, share) for a, b in _pairs(signature) for share in _SHARES]
        quiet = np.array([*quiet, *(quiet[a] for a, _, _ in pairs)])
        added = np.array([*added, *(w * added[a] + (1 - w) * added[b] for a, b, w in pairs)])
    powers = np.square(_EFFORTS)[:, None, None] * added + quiet
    likenesses = shape(pattern(np.sqrt(powers))).reshape(-1, count) @ whitening
    held = shape(pattern(amplitudes)) @ whitening
    squares = np.sum(held**2, axis=1)[:, None] - 2 * held @ likenesses.T + np.sum(likenesses**2, 1)
    full = np.sqrt(added + quiet).mean(axis=1)[squares.argmin(axis=1) % len(added)]
    firmness = np.clip(amplitudes.mean(axis=1) / full / _FIRM, 0.3, 1)
    return firmness * np.sqrt(squares.min(axis=1).clip(0) / max(count - 1, 1))


def _pairs(signature: Signature) -> list[tuple[int, int]]:
    """Of single movements of different DoFs. Two grips, which have no sign, exclude each other."""
    moved, signed = signature.targets != 0, [name[-1] in "+-" for name in signature.movements]
    return [
        (a, b)
        for a, b in combinations(np.flatnonzero(moved.sum(axis=1) == 1).tolist(), 2)
        if (moved[a] != moved[b]).any() and (signed[a] or signed[b])
    ]


def judge_fit(
    calibration: Calibration, pieces: Pieces, channels: Sequence[str], needed: Sequence[str]
) -> MismatchCheck:
    """`pieces` are of `channels`. A change in one that is not `needed` by the model is no misfit."""
    if calibration.signature is None or len(channels) < 2:
        return MismatchCheck(np.nan)
    own = calibration.signature.of(channels)
    holds, numbers = _contractions(pieces, own, _MOST_HOLDS)
    if holds.seconds.sum() < _LEAST_S:
        return MismatchCheck(np.nan)
    distance = _typical(distances(own, holds.amplitudes), holds, numbers)
    limit = _LIMIT + _FEW_HOLDS / (numbers.max() + 1)
    limit *= _ONE_REPETITION if len(own.holds) < 2 * len(own.movements) else 1
    if distance < _SUSPECT:
        return MismatchCheck(distance)

    distance = _typical(distances(own, holds.amplitudes, paired=True), holds, numbers)
    layout, holds = calibration.layout, _contractions(pieces, own, _EXPLAINED_HOLDS)[0]
    found = explain(calibration.signature, layout, channels, holds)
    lead = found.evidence - explain(calibration.signature, layout, channels, holds, False).evidence
    if distance < limit and lead < _STRONG_EVIDENCE:
        return MismatchCheck(distance)
    place, placement = found.likeliest, found.placements[found.likeliest]
    if found.chance_near(layout) >= _SURE_OF_CAUSE:
        if found.changes[place].any():
            channel = int(np.abs(found.changes[place]).argmax())
            how = "louder" if found.changes[place, channel] > 0 else "fainter"
            detail = f"one electrode changed, as {channels[channel]} is far {how}"
            changed = MismatchCheck(distance, "one electrode changed", detail)
            return changed if channels[channel] in needed else MismatchCheck(distance)
        verdict = weigh(found, -np.inf, holds, calibration.signature, layout)
        matched = match(found, verdict, holds, calibration.signature)
        if placement.moved and (matched.clear or (matched.most and matched.alike)):
            cause = "upside down" if placement.flipped else "turned"
            return MismatchCheck(distance, cause, f"the electrodes are {placement.said(layout)}")
    if distance < limit:
        return MismatchCheck(distance)
    if numbers.max() + 1 < _LEAST_CONTRACTIONS:
        return MismatchCheck(np.nan)
    guesses = "the electrodes, the arm's posture or the movements themselves may differ"
    return MismatchCheck(distance, "unknown", f"unknown; {guesses}")


def _contractions(pieces: Pieces, signature: Signature, most: int) -> tuple[Holds, np.ndarray]:
    """The holds, without any rest that has wandered, and the number of each one's contraction."""
    use = segment_holds(pieces, signature, most)
    loud = use.holds.amplitudes.mean(axis=1) >= _FAINT * signature.amplitudes.mean(axis=1).min()
    spans = list(compress(use.spans, loud))
    breaks = np.cumsum(use.resting) + pieces.stretch
    numbers = np.unique([breaks[start] for start, _ in spans], return_inverse=True)[1]
    return holds_of(pieces, spans), numbers


def _typical(values: np.ndarray, holds: Holds, numbers: np.ndarray) -> float:
    """The median over the time in holds. A long contraction is still only one repetition."""
    lengths = np.bincount(numbers, holds.seconds)[numbers]
    order = np.argsort(values)
    passed = np.cumsum((holds.seconds * np.minimum(_REPETITION_S / lengths, 1))[order])
    return float(values[order][np.searchsorted(passed, passed[-1] / 2)])
