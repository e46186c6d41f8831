"""Labels made ready for training: scaled to −1…1, and aligned with the EMG."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from recordings import FRAME_HZ
from recordings.core.samples import constant_spans

MAX_LAG_FRAMES = round(2 / 3 * FRAME_HZ)
STILL = 0.1
"""A normalised label this near to rest, or to another, is the same position."""
TOLERANCE = 0.25
"""Of full movement. A label further than this from rest is a movement."""
_SETTLING_FRAMES, _LEAVING_FRAMES = FRAME_HZ // 2, FRAME_HZ // 4


@dataclass(frozen=True, eq=False)
class LabelScale:
    """normalised = (label − rest) / span, for each DoF."""

    rest: np.ndarray
    span: np.ndarray

    def normalise(self, labels: np.ndarray) -> np.ndarray:
        return (labels - self.rest) / self.span

    def restore(self, positions: np.ndarray) -> np.ndarray:
        return positions * self.span + self.rest


def fit_label_scale(labels: np.ndarray, rest: np.ndarray) -> LabelScale:
    """Keep labels that are already normalised; scale others by their furthest reach from rest."""
    reach = np.abs(labels - rest)
    span = np.quantile(reach, 0.999, axis=0)
    span = np.where(span > 0, span, reach.max(axis=0))
    # Measured positions are noisy, so allow them a little past ±1 and a little off 0.
    normalised = (np.abs(labels).max(axis=0) <= 1.1) & (np.abs(rest) <= 0.1 * span)
    return LabelScale(np.where(normalised, 0, rest), np.where(normalised | (span == 0), 1, span))


def quiet_frames(features: np.ndarray) -> np.ndarray:
    """The tenth of the frames in which the muscles do least, which is taken to be rest."""
    spread = features.std(axis=0)
    activity = features @ (1 / np.where(spread > 0, spread, np.inf))
    return activity <= np.quantile(activity, 0.1)


def delayed(frames: np.ndarray, stretch: np.ndarray, lag: int) -> np.ndarray:
    """Each frame's value from `lag` frames earlier, without crossing a break."""
    return next(_delays(frames, stretch, [lag]))


def _delays(frames: np.ndarray, stretch: np.ndarray, lags: Iterable[int]) -> Iterator[np.ndarray]:
    starts, stops = np.transpose(constant_spans(stretch))
    first, last = np.repeat([starts, stops - 1], stops - starts, axis=1)
    now = np.arange(len(frames))
    return (frames.take(np.minimum(np.maximum(now - lag, first), last), axis=0) for lag in lags)


def steady_frames(targets: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """The frames whose labels have stood for half a second, and stay for another quarter."""
    steady = np.ones(len(targets), dtype=bool)
    for start, _ in constant_spans(stretch):
        steady[start : start + _SETTLING_FRAMES] = False
    still = np.ones(targets.shape, dtype=bool)
    for shifted in _delays(targets, stretch, range(-_LEAVING_FRAMES, _SETTLING_FRAMES + 1, 2)):
        still &= np.abs(shifted - targets) <= STILL
    return steady & still.all(axis=1)


def settled(frames: np.ndarray, steady: np.ndarray) -> np.ndarray:
    """The steady ones of these frames, or all if hardly any are, as in a quick gesture."""
    return frames & steady if np.sum(frames & steady) >= 0.2 * frames.sum() else frames


def distinct_rows(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `np.unique` along the frames with its inverse, and far quicker where rows seldom change."""
    changed = np.ones(len(frames), dtype=bool)
    changed[1:] = (frames[1:] != frames[:-1]).any(axis=1)
    rows, index = np.unique(frames[changed], axis=0, return_inverse=True)
    return rows, index.ravel()[np.cumsum(changed) - 1]


def cue_lag(features: np.ndarray, cues: np.ndarray, stretch: np.ndarray) -> int:
    """The delay of the cues, in frames, with the least regression error (Nieveen, section II-C)."""
    centred = features - features.mean(axis=0)
    if centred.shape[1] > 600:  # a spread of the features finds the same lag far sooner
        centred = centred[:, np.linspace(0, centred.shape[1] - 1, 600).astype(int)]
    spread = centred.std(axis=0)
    centred /= np.where(spread > 0, spread, np.inf)
    # A little ridge, so that more features than frames do not fit every shift perfectly.
    gram = centred.T @ centred + 1e-3 * len(centred) * np.eye(centred.shape[1])
    lags = sorted(range(-MAX_LAG_FRAMES, MAX_LAG_FRAMES + 1), key=abs)
    # Rows where a delayed cue differs from the cue itself are few, so only those are multiplied.
    inverse, unshifted, errors, shares = np.linalg.inv(gram), centred.T @ cues, [], []
    for shifted in _delays(cues, stretch, lags):
        rows = np.flatnonzero(shifted != cues) // cues.shape[1]
        rows = rows[np.diff(rows, prepend=-1) > 0]
        cross = unshifted + centred[rows].T @ (shifted[rows] - cues[rows])
        total = np.vdot(shifted, shifted) - np.sum((np.ones(len(cues)) @ shifted) ** 2) / len(cues)
        errors.append(total - np.sum(cross * (inverse @ cross)))
        shares.append(errors[-1] / total if total > 0 else 1.0)
    # A delay that pushes short cues out of their runs leaves less to explain, and explains it worse.
    best = int(np.argmin(errors))
    return lags[best if shares[best] <= shares[0] else int(np.argmin(shares))]
