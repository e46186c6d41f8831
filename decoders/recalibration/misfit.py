"""Does EMG look like the calibration? It needs no labels.

Each hold is set against the nearest trained movement, at any effort, in units of how much the
calibration's own repetitions differ. The person's typical hold should lie about one unit away.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from decoders.calibration.holds import Pieces, pattern, shape
from decoders.calibration.signature import Signature
from decoders.calibration.sittings import Calibration
from decoders.recalibration.explaining import explain
from decoders.recalibration.segments import Holds, segment_holds

_LIMIT, _FEW_HOLDS, _ONE_REPETITION = 1.7, 1.5, 1.3
"""The distance that is too far, what is added to it over the number of holds, and a factor on it
for a calibration that cannot show how repetitions differ."""
_SUSPECT, _STRONG_EVIDENCE = 1.4, 20.0
"""From this distance on, it is enough that a move of the electrodes explains the holds far better."""
_EFFORTS = (0.25, 0.5, 1, 2)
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


def distances(signature: Signature, amplitudes: np.ndarray) -> np.ndarray:
    """Hold × movement, in units of the differences between the calibration's repetitions."""
    count = len(signature.channels)
    strays = shape(pattern(signature.holds) - signature.means[signature.made])
    free, borrowed = len(strays) - len(signature.movements), 2 * count
    scatter = strays.T @ strays + borrowed * signature.spread**2 * np.eye(count)
    whitening = np.linalg.cholesky(np.linalg.inv(scatter / (free + borrowed)))
    usual, efforts = signature.amplitudes, np.array(_EFFORTS)[:, None, None]
    quiet = np.minimum(usual, signature.rest)
    likenesses = shape(pattern(np.sqrt(efforts**2 * (usual**2 - quiet**2) + quiet**2))) @ whitening
    gaps = (shape(pattern(amplitudes)) @ whitening)[:, None, None] - likenesses
    return np.sqrt(np.sum(gaps**2, axis=3).min(axis=1) / max(count - 1, 1))


def judge_fit(
    calibration: Calibration, pieces: Pieces, channels: Sequence[str], needed: Sequence[str]
) -> MismatchCheck:
    """`pieces` are of `channels`. A change in one that is not `needed` by the model is no misfit."""
    if calibration.signature is None or len(channels) < 2:
        return MismatchCheck(np.nan)
    own = calibration.signature.of(channels)
    holds = segment_holds(pieces, own, _MOST_HOLDS).holds
    if holds.seconds.sum() < _LEAST_S:
        return MismatchCheck(np.nan)
    distance = _typical(distances(own, holds.amplitudes).min(axis=1), holds)
    limit = _LIMIT + _FEW_HOLDS / len(holds.seconds)
    limit *= _ONE_REPETITION if len(own.holds) < 2 * len(own.movements) else 1
    if distance < _SUSPECT:
        return MismatchCheck(distance)

    layout, holds = calibration.layout, segment_holds(pieces, own, _EXPLAINED_HOLDS).holds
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
        if placement.moved:
            cause = "upside down" if placement.flipped else "turned"
            return MismatchCheck(distance, cause, f"the electrodes are {placement.said(layout)}")
    guesses = "the electrodes, the arm's posture or the movements themselves may differ"
    return MismatchCheck(distance, "unknown", f"unknown; {guesses}")


def _typical(values: np.ndarray, holds: Holds) -> float:
    """The median over the time in holds."""
    order = np.argsort(values)
    passed = np.cumsum(holds.seconds[order])
    return float(values[order][np.searchsorted(passed, passed[-1] / 2)])
