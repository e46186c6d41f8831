"""How far a frame is from each component, with and without some of its channels.

With the precision P, the squared distance of x from a mean μ is (x − μ)ᵀ·g, where g = P·(x − μ).
Leaving out the features S takes g_Sᵀ·P_SS⁻¹·g_S from it, so a lost electrode needs no model of its own.
"""

import numpy as np


class Likelihood:
    """P is diag(`diagonal`) − `factors`ᵀ·`factors`. The components of a class follow each other."""

    def __init__(
        self,
        diagonal: np.ndarray,
        factors: np.ndarray,
        means: np.ndarray,
        classes: np.ndarray,
        neighbours: np.ndarray,
    ) -> None:
        self._diagonal, self._factors, self.neighbours = diagonal, factors, neighbours
        self.weights = self.pulled(means)
        """P·μ for each component."""
        self.lengths = np.sum(self.weights * means, axis=1)
        counts = np.bincount(classes)
        self.firsts = np.cumsum(counts) - counts
        """Each class's first component."""
        self.members = self.firsts[:, None] + np.minimum(
            np.arange(counts.max()), counts[:, None] - 1
        )
        """Class × its components. The last is repeated to fill the row."""
        self.own = np.arange(len(diagonal) - neighbours.size).reshape(-1, neighbours.shape[1]).T
        """Channel × kind: the places of its amplitudes among the features."""
        self.tests = np.array([self.whitening(own) for own in self.own])
        """Channel × kind × kind: it whitens the part of g that belongs to a channel's amplitudes."""
        self.expected = self.tested(self.weights)

    def pulled(self, x: np.ndarray) -> np.ndarray:
        """P·x for each row."""
        return x * self._diagonal - x @ self._factors.T @ self._factors

    def tested(self, pulled: np.ndarray) -> np.ndarray:
        """Row × kind × channel."""
        return (self.tests @ pulled.T[self.own]).T.copy()

    def whitening(self, features: np.ndarray) -> np.ndarray:
        """The inverse of the Cholesky factor of P_SS."""
        part = self._factors[:, features]
        return np.linalg.inv(np.linalg.cholesky(np.diag(self._diagonal[features]) - part.T @ part))


class Distances:
    """Of some frames from every component."""

    def __init__(self, likelihood: Likelihood, x: np.ndarray) -> None:
        self._model, self._x, self._pulled = likelihood, x, likelihood.pulled(x)
        self._whole = likelihood.lengths - 2 * x @ likelihood.weights.T
        self._whole += np.einsum("ij,ij->i", x, self._pulled)[:, None]
        self._mended = self._pulled.copy()
        self.filled = x.copy()
        """The frames, with the features that are left out at the values that fit best."""
        self.squared = self._whole.copy()
        """Frame × component, without the channels that are `left_out`."""
        self.left_out = np.zeros((len(x), len(likelihood.own)), dtype=bool)
        self.used = np.full(len(x), x.shape[1])
        """How many features each frame still has."""

    def leave_out(self, channels: np.ndarray) -> None:
        """From now on, each frame is without these too. They are a mask of frame × channel."""
        if not (new := channels & ~self.left_out).any():
            return
        self.left_out |= new
        rows = np.flatnonzero(new.any(axis=1))
        packed = np.packbits(self.left_out[rows], axis=1)
        kinds = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1]
        for kind in range(kinds.max() + 1):
            self._marginalise(rows[kinds == kind])

    def _marginalise(self, rows: np.ndarray) -> None:
        """For frames that lack the same channels. A correlation goes with either of its two."""
        model, out, pulled = self._model, self.left_out[rows[0]], self._pulled[rows]
        gone = np.flatnonzero([*[out] * model.own.shape[1], *(out | out[model.neighbours])])
        whitening = model.whitening(gone)
        frames, means = pulled[:, gone] @ whitening.T, model.weights[:, gone] @ whitening.T
        part = np.sum(frames**2, axis=1)[:, None] - 2 * frames @ means.T + np.sum(means**2, axis=1)
        self.squared[rows] = squared = self._whole[rows] - part
        self.used[rows] = pulled.shape[1] - len(gone)
        excess = np.zeros(pulled.shape)
        excess[:, gone] = (frames - means[squared.argmin(axis=1)]) @ whitening
        self.filled[rows] = self._x[rows] - excess
        self._mended[rows] = pulled - model.pulled(excess)

    def worst_channel(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each of these frames: the channel without whose amplitudes some class fits best,
        and the least squared distance with them and without them."""
        model = self._model
        by_class = self.squared[rows][:, model.members]
        nearest, least = model.firsts + by_class.argmin(axis=2), by_class.min(axis=2)
        gaps = model.expected[nearest]  # frame × class × kind × channel
        gaps -= model.tested(self._mended[rows])[:, None]
        left = (least[:, :, None] - np.einsum("fmkc,fmkc->fmc", gaps, gaps)).min(axis=1)
        left[self.left_out[rows]] = np.inf
        return left.argmin(axis=1), least.min(axis=1), left.min(axis=1)
