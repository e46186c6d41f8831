"""The explanations of a use are too many to list, so a weighted sample is carried from hold to hold.

It is thinned by Fearnhead and Clifford's resampling, with no random numbers.
"""

import numpy as np

from decoders.recalibration.segments import UNKNOWN

_NEW_STRANGER = 0.1
"""The odds on a further untrained movement, against a given trained one."""
_TAILS = 8
"""Degrees of freedom of Student's t, so that one odd hold decides nothing."""
INDEPENDENT = 16
"""More channels than this hear the same few muscles, and are no further evidence."""
_KEPT, _MOST_VALUES, _NEGLIGIBLE = 400, 150_000, 1e-8


class Sample:
    """Explanations of the holds so far. Arrays are explanation × movement × direction."""

    def __init__(
        self,
        chances: np.ndarray,
        centres: np.ndarray,
        drifts: np.ndarray,
        gain_variance: np.ndarray,
        known: int,
    ) -> None:
        self.chances, self.evidence = chances, 0.0
        self.origin = np.arange(len(chances))
        self.made = np.empty((len(chances), 0), dtype=int)
        self.gain = np.zeros((len(chances), centres.shape[2]), "f4")
        self._gain_variance = np.tile(gain_variance.astype("f4"), (len(chances), 1))
        # Given the gain g, a movement is centre + follows × g, give or take its drift.
        self._centres, self._drifts = centres.astype("f4"), drifts.astype("f4")
        self._follows = np.ones(centres.shape, "f4")
        self._known = known
        self._kept = int(np.clip(_MOST_VALUES // centres[0].size, 100, _KEPT))

    def add(self, hold: np.ndarray, noise: np.ndarray, cued: int) -> None:
        hold, own = hold.astype("f4"), self._drifts + noise.astype("f4")
        variance = own + self._follows**2 * self._gain_variance[:, None]
        gaps = hold - self._centres - self._follows * self.gain[:, None]
        far = np.einsum("emd,emd->em", gaps, gaps / variance)
        widths = (np.log(variance) @ np.ones(len(hold), "f4")).astype(float)
        logs = -0.5 * (widths + (_TAILS + len(hold)) * np.log1p(far / _TAILS))
        logs *= min(1, INDEPENDENT / len(hold))
        odds = self._odds(cued)
        logs[odds == 0] = -np.inf
        chances = (np.exp(logs - logs.max()) * odds * self.chances[:, None]).ravel()
        self.evidence += float(logs.max() + np.log(chances.sum()))
        kept, self.chances = _thinned(chances / chances.sum(), self._kept)
        parent, movement = pair = np.divmod(kept, logs.shape[1])
        chosen = np.arange(len(kept)), movement

        follows, centre, learned = self._follows[pair], self._centres[pair], self._drifts[pair]
        step = self._gain_variance[parent] * follows / variance[pair]
        self.gain = self.gain[parent] + step * gaps[pair]
        self._gain_variance = self._gain_variance[parent] * (1 - step * follows)
        learned = learned / own[pair]
        self._centres, self._drifts = self._centres[parent], self._drifts[parent]
        self._follows, self.origin = self._follows[parent], self.origin[parent]
        self._centres[chosen] += learned * (hold - centre)
        self._follows[chosen] *= 1 - learned
        self._drifts[chosen] *= 1 - learned
        self.made = np.column_stack([self.made[parent], movement])

    def _odds(self, cued: int) -> np.ndarray:
        movements = np.arange(self._centres.shape[1])
        if cued != UNKNOWN:
            return np.tile(movements == cued, (len(self.chances), 1)).astype(float)
        fresh = np.maximum(self.made.max(axis=1, initial=0) + 1, self._known)[:, None]
        odds = (movements < fresh) + _NEW_STRANGER * (movements == fresh)
        return odds / odds.sum(axis=1, keepdims=True)


def _thinned(chances: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """At most so many, and their weights. The likely stay, and the others stand in for each other."""
    order = np.flatnonzero(chances > _NEGLIGIBLE)
    order = order[np.argsort(-chances[order], kind="stable")]
    if len(order) <= most:
        return order, chances[order] / chances[order].sum()
    left = np.cumsum(chances[order][::-1])[::-1][:most] / (most - np.arange(most))
    sure = int(np.argmax(chances[order][:most] < left))
    others = np.sort(order[sure:])
    marks = (np.arange(most - sure) + 0.5) * left[sure]
    drawn = others[np.searchsorted(np.cumsum(chances[others]), marks).clip(max=len(others) - 1)]
    weights = np.append(chances[order[:sure]], np.full(most - sure, left[sure]))
    return np.append(order[:sure], drawn), weights / weights.sum()
