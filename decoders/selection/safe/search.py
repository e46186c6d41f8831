"""One stage: block cross-validation over λ and φ, and the one-standard-error rule (section 4.3)."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Protocol

import numpy as np

_CV_TOLERANCE = 3e-3
_PATIENCE = 1.5
"""How far log λ may fall with no gain before a quick search stops."""
_MOST_ACTIVE = 40


class Estimator(Protocol):
    def largest_penalty(self, scale: np.ndarray) -> float: ...

    def intercept(self, coefficients: np.ndarray) -> float: ...

    def path(
        self, scale: np.ndarray, penalties: Iterable[float], tolerance: float = ...
    ) -> Iterator[np.ndarray]: ...


MakeEstimator = Callable[[np.ndarray, np.ndarray], Estimator]


@dataclass(frozen=True)
class Grid:
    log_phis: tuple[float, ...]
    crossed: bool
    """Every pair (φ_s, φ_z), or only φ_s = φ_z."""
    step: float
    depth: float
    """log λ falls by `step` from the λ that zeroes every group, to `depth` below it."""
    stop_early: bool

    def finer(self) -> "Grid":
        phis = np.linspace(self.log_phis[0], self.log_phis[-1], 2 * len(self.log_phis) - 1)
        return replace(self, log_phis=tuple(phis.tolist()), step=self.step / 2)

    def phis(self, curvatures: np.ndarray) -> list[np.ndarray]:
        crossed = self.crossed and curvatures[1].any()
        pairs = product(self.log_phis, repeat=2) if crossed else ((p, p) for p in self.log_phis)
        return [np.exp(pair) for pair in pairs]


PAPER_GRID = Grid((-10, -5, 0, 5, 10), crossed=True, step=0.25, depth=20, stop_early=False)
QUICK_GRID = Grid((-8, -3), crossed=False, step=0.7, depth=12, stop_early=True)


class Score(NamedTuple):
    """Average prediction error over the folds, and its standard error."""

    ape: float
    se: float


@dataclass(frozen=True, eq=False)
class Stage:
    groups: np.ndarray
    """Those that took part."""
    phi: np.ndarray
    scale: np.ndarray
    penalty: float
    coefficients: np.ndarray
    intercept: float
    ape: float
    best: Score
    """The best of this stage and all earlier ones."""

    @property
    def kept(self) -> np.ndarray:
        return self.groups[self.coefficients.any(axis=1)]


def column_scale(curvatures: np.ndarray, weights: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """Q^(−1/2) of equation 5.1, which is diagonal here. `weights` is (f, g, h) × group."""
    f, g, h = weights[..., None]
    return 1 / np.sqrt(f + g * phi[0] * curvatures[0] + h * phi[1] * curvatures[1])


def complexity(coefficients: np.ndarray, curvatures: np.ndarray) -> float:
    """Σ P_φ(γ) at φ = (1, 1)."""
    return float(np.sqrt((coefficients**2 * (1 + curvatures.sum(axis=0))).sum(axis=1)).sum())


def run_stage(
    make: MakeEstimator,
    x: np.ndarray,
    y: np.ndarray,
    fold: np.ndarray,
    curvatures: np.ndarray,
    groups: np.ndarray,
    weights: np.ndarray,
    grid: Grid,
    carried: Score | None,
    quick: bool,
) -> Stage | None:
    """The simplest fit within one standard error of the best. None if `carried` is out of reach.

    A `quick` stage differs in two ways. A setting must also be within one standard error of its own
    difference from the best, fold by fold, because the paper's standard error mostly measures how
    unlike the folds are and can excuse fitting nothing. And simplest means fewest channels, because
    the paper's measure prefers many flat effects to a few curved ones.
    """
    x, curvatures = x[:, groups], curvatures[:, groups]
    whole = make(x, y)
    held = [fold == number for number in np.unique(fold)]
    folds = [(make(x[~rows], y[~rows]), x[rows].reshape(rows.sum(), -1), y[rows]) for rows in held]
    settings = []
    for phi in grid.phis(curvatures):
        scale = column_scale(curvatures, weights, phi)
        top = max(whole.largest_penalty(scale), 1e-300) * (1 + 1e-9)
        penalties = top * np.exp(-np.arange(0, grid.depth + 1e-9, grid.step))
        settings.append((phi, scale, penalties, _fold_errors(folds, scale, penalties, grid)))

    every = np.concatenate([errors for *_, errors in settings])
    lowest = every[every.mean(axis=1).argmin()]
    best = Score(float(lowest.mean()), float(_standard_error(lowest)))
    if carried and carried.ape < best.ape:
        best = carried
    chosen: tuple[tuple[int, float], Stage] | None = None
    for phi, scale, penalties, errors in settings:
        eligible = errors.mean(axis=1) <= best.ape + best.se
        if quick:
            eligible &= errors.mean(axis=1) <= lowest.mean() + _standard_error(errors - lowest)
        if not eligible.any():
            continue
        reach = np.flatnonzero(eligible)[-1] + 1
        for index, coefficients in enumerate(whole.path(scale, penalties[:reach])):
            size = (quick * coefficients.any(axis=1).sum(), complexity(coefficients, curvatures))
            if eligible[index] and (chosen is None or size < chosen[0]):
                fit = coefficients, whole.intercept(coefficients), float(errors[index].mean())
                chosen = size, Stage(groups, phi, scale, penalties[index], *fit, best)
    return chosen[1] if chosen else None


def _standard_error(errors: np.ndarray) -> np.ndarray:
    return errors.std(axis=-1, ddof=1) / np.sqrt(errors.shape[-1])


def _fold_errors(
    folds: list[tuple[Estimator, np.ndarray, np.ndarray]],
    scale: np.ndarray,
    penalties: np.ndarray,
    grid: Grid,
) -> np.ndarray:
    """λ × fold mean squared errors. The quick grid stops once they have stopped falling."""

    def errors(estimator: Estimator, x: np.ndarray, y: np.ndarray) -> Iterator[tuple[float, int]]:
        for fit in estimator.path(scale, penalties, _CV_TOLERANCE):
            residual = y - x.dot(fit.ravel()) - estimator.intercept(fit)
            yield residual.dot(residual) / len(y), int(fit.any(axis=1).sum())

    if not grid.stop_early:  # a fold at a time keeps its matrices in cache
        return np.array([[error for error, _ in errors(*fold)] for fold in folds]).T
    found: list[list[float]] = []
    patience, lowest, since = round(_PATIENCE / grid.step), np.inf, 0
    for results in zip(*(errors(*fold) for fold in folds), strict=True):
        found.append([error for error, _ in results])
        mean = float(np.mean(found[-1]))
        lowest, since = (mean, 0) if mean < 0.998 * lowest else (lowest, since + 1)
        if since >= patience or max(active for _, active in results) > _MOST_ACTIVE:
            break
    return np.array(found)
