"""Basis expansions of the rows (equations 4.2, 4.3 and 6.1)."""

from dataclasses import dataclass

import numpy as np

from decoders.selection.safe.basis import CONSTANT, Basis
from decoders.selection.safe.rows import Rows


@dataclass(frozen=True, eq=False)
class Design:
    """A group of columns for each channel.

    With `additive`, effects do not depend on position, and a last group holds α(z) instead.
    """

    lag_basis: Basis
    position_basis: Basis
    additive: bool
    mean_history: np.ndarray
    low: float
    high: float
    """The range of positions, which is mapped onto 0…1."""

    @classmethod
    def of(cls, rows: Rows, lag_basis: Basis, position_basis: Basis, additive: bool) -> "Design":
        if rows.kind == "position":  # it cannot also be a predictor
            position_basis, additive = CONSTANT, False
        low, high = float(rows.position.min()), float(rows.position.max())
        mean = rows.history.mean(axis=0)
        return cls(lag_basis, position_basis, additive, mean, low, max(high, low + 1e-9))

    @property
    def channels(self) -> int:
        return len(self.mean_history)

    @property
    def lag_weights(self) -> np.ndarray:
        """Lag × function: the integral over the past, as a sum."""
        lags = self.mean_history.shape[1]
        return self.lag_basis(np.linspace(0, 1, lags)) / lags

    def at(self, position: np.ndarray) -> np.ndarray:
        return self.position_basis((position - self.low) / (self.high - self.low))

    def columns(self, rows: Rows) -> np.ndarray:
        """Row × group × coefficient."""
        past, place = (rows.history - self.mean_history) @ self.lag_weights, self.at(rows.position)
        if self.additive:
            # Unscaled, α(z) would be far cheaper than any channel for the same fit.
            return np.concatenate([past, 0.25 * place[:, None]], axis=1)
        return (past[..., None] * place[:, None, None]).reshape(len(rows), self.channels, -1)

    @property
    def curvatures(self) -> np.ndarray:
        """(along the past, along position) × group × coefficient."""
        lag, place = self.lag_basis.curvature, self.position_basis.curvature
        if self.additive:
            both = np.zeros((2, self.channels + 1, len(lag)))
            both[0, :-1], both[1, -1] = lag, place
            return both
        both = np.array([np.repeat(lag, len(place)), np.tile(place, len(lag))])
        return np.repeat(both[:, None], self.channels, axis=1)
