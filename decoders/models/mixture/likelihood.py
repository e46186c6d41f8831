"""How far a frame is from each component, with and without some of its channels.

With the precision P, the squared distance of x from a mean μ is (x − μ)ᵀ·g, where g = P·(x − μ).
Leaving out the features S takes g_Sᵀ·P_SS⁻¹·g_S from it, so a lost electrode needs no model of its own.
"""

from typing import NamedTuple

import numpy as np

TAILS = 10.0
"""The degrees of freedom of Student's t. A frame that is far from everything decides little."""
FAULT_EVIDENCE = 0.35
"""A channel is lost if it makes up more than this share of a frame's distance, plus `TAILS`."""
FAULT_DISTANCE = 60.0
"""Its part of the squared distance must also be at least this."""


class Distances(NamedTuple):
    squared: np.ndarray
    """Frame × component."""
    lost: np.ndarray
    """Frame × channel."""
    features: np.ndarray
    """For each frame, how many were used."""


class Likelihood:
    """`weights` is P·μ for each component, and `lengths` is μᵀ·P·μ."""

    def __init__(
        self,
        diagonal: np.ndarray,
        factors: np.ndarray,
        means: np.ndarray,
        neighbours: np.ndarray,
        firsts: np.ndarray,
    ) -> None:
        self._diagonal, self._factors, self.firsts = diagonal, factors, firsts
        self.weights = self._pulled(means)
        self.lengths = np.sum(self.weights * means, axis=1)
        self._neighbours, channels = neighbours, neighbours.shape[1]
        self._amplitudes = len(diagonal) - neighbours.size
        self._own = np.arange(self._amplitudes).reshape(-1, channels).T
        self.tests = np.array([self._whitening(own) for own in self._own])
        """Channel × kind × kind: it whitens the part of g that belongs to a channel's amplitudes."""
        self._expected = self._tested(self.weights)

    def __call__(self, x: np.ndarray, lost: np.ndarray, most_lost: int) -> Distances:
        """Channels that spoil a frame join those that are known to be `lost`, the worst first."""
        pulled = self._pulled(x)
        whole = np.sum(x * pulled, axis=1)[:, None] - 2 * x @ self.weights.T + self.lengths
        found = Distances(whole.copy(), lost.copy(), np.full(len(x), x.shape[1]))
        mended, rows = pulled.copy(), np.arange(len(x))
        while len(rows):
            for alike in _alike(found.lost, rows):
                self._leave_out(found, whole, pulled, mended, alike)
            rows = rows[found.lost[rows].sum(axis=1) <= most_lost]
            rows = rows[found.squared[rows].min(axis=1) > FAULT_DISTANCE]
            if len(rows):
                channel, spoilt = self._worst(found.squared[rows], mended[rows], found.lost[rows])
                rows = rows[spoilt]
                found.lost[rows, channel[spoilt]] = True
        return found

    def _leave_out(
        self,
        found: Distances,
        whole: np.ndarray,
        pulled: np.ndarray,
        mended: np.ndarray,
        rows: np.ndarray,
    ) -> None:
        """For frames that have lost the same channels. `mended` becomes P·x, with the lost features
        at the values that the nearest component expects."""
        lost = found.lost[rows[0]]
        pairs = (lost | lost[self._neighbours]).ravel()
        gone = np.flatnonzero(np.append(np.tile(lost, self._own.shape[1]), pairs))
        whitening = self._whitening(gone)
        frames, means = pulled[rows][:, gone] @ whitening.T, self.weights[:, gone] @ whitening.T
        part = np.sum(frames**2, axis=1)[:, None] - 2 * frames @ means.T + np.sum(means**2, axis=1)
        found.squared[rows] = squared = whole[rows] - part
        found.features[rows] = pulled.shape[1] - len(gone)
        excess = np.zeros((len(rows), pulled.shape[1]))
        excess[:, gone] = (frames - means[squared.argmin(axis=1)]) @ whitening
        mended[rows] = pulled[rows] - self._pulled(excess)

    def _worst(
        self, squared: np.ndarray, pulled: np.ndarray, lost: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each frame: the channel without which some class fits best, and whether it is lost."""
        tested, left = self._tested(pulled), np.full(lost.shape, np.inf)
        for first, stop in zip(self.firsts, [*self.firsts[1:], squared.shape[1]], strict=True):
            nearest = first + squared[:, first:stop].argmin(axis=1)
            gaps = tested - self._expected[nearest]
            own = squared[:, first:stop].min(axis=1)[:, None]
            np.minimum(left, own - np.einsum("fck,fck->fc", gaps, gaps), out=left)
        left[lost] = np.inf
        before = squared.min(axis=1)
        part = before - left.min(axis=1)
        return left.argmin(axis=1), part > np.maximum(
            FAULT_DISTANCE, FAULT_EVIDENCE * (before + TAILS)
        )

    def _tested(self, pulled: np.ndarray) -> np.ndarray:
        """Row × channel × kind."""
        return (self.tests @ pulled.T[self._own]).transpose(2, 0, 1).copy()

    def _pulled(self, x: np.ndarray) -> np.ndarray:
        return x * self._diagonal - x @ self._factors.T @ self._factors

    def _whitening(self, features: np.ndarray) -> np.ndarray:
        part = self._factors[:, features]
        return np.linalg.inv(np.linalg.cholesky(np.diag(self._diagonal[features]) - part.T @ part))


def _alike(lost: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    """Those of `rows` that have lost a channel, in groups that have lost the same ones."""
    rows = rows[lost[rows].any(axis=1)]
    if len(rows) < 2:
        return [rows] * len(rows)
    packed = np.packbits(lost[rows], axis=1)
    kinds = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1]
    return [rows[kinds == kind] for kind in range(kinds.max() + 1)]
