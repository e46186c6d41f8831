"""SAFE or a competitor on one DoF, from rows to a fitted model."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from decoders.selection.safe import guard
from decoders.selection.safe.basis import spline_basis
from decoders.selection.safe.competitors import GroupScad, LeastAbsolute
from decoders.selection.safe.design import Design
from decoders.selection.safe.rows import Rows
from decoders.selection.safe.search import PAPER_GRID, QUICK_GRID, Grid, MakeEstimator, column_scale
from decoders.selection.safe.smooth import smooth_refit
from decoders.selection.safe.solver import GroupLasso
from decoders.selection.safe.stages import run_stages
from recordings import InputError

MethodName = Literal["quick", "paper", "agl", "lad", "far"]


@dataclass(frozen=True)
class Method:
    estimator: MakeEstimator
    grid: Grid
    splines: int = 10
    kept: tuple[int | None, int | None] = (None, None)
    """How many of the smoothest functions are used, along the past and along position."""
    additive: bool = False
    adaptive: bool = True
    most_stages: int = 5


_COMPETITOR_GRID = Grid(PAPER_GRID.log_phis, crossed=False, step=0.5, depth=20, stop_early=True)
METHODS: dict[str, Method] = {
    "quick": Method(GroupLasso, QUICK_GRID, kept=(4, 5)),
    "paper": Method(GroupLasso, PAPER_GRID),
    "agl": Method(GroupLasso, _COMPETITOR_GRID, additive=True),
    "lad": Method(LeastAbsolute, _COMPETITOR_GRID, additive=True),
    "far": Method(
        GroupScad,
        Grid((0,), False, 0.25, 10, True),
        5,
        additive=True,
        adaptive=False,
        most_stages=2,
    ),
}


@dataclass(frozen=True, eq=False)
class SafeFit:
    design: Design
    stages: list[list[int]]
    """The channels kept by each stage."""
    channels: list[int]
    """Those kept in the end, after the guard if there is one."""
    frequencies: np.ndarray | None
    coefficients: np.ndarray
    """Group × coefficient, in the response's units."""
    intercept: float
    response_sd: float
    ape: float
    """Cross-validated one-step error as a share of the response's variance. The same folds tuned the
    fit, so it is a little optimistic."""

    def predict(self, rows: Rows) -> np.ndarray:
        """One step: the response, given the true position."""
        return np.tensordot(self.design.columns(rows), self.coefficients, 2) + self.intercept

    def effect(self, channel: int, past: np.ndarray, position: np.ndarray) -> np.ndarray:
        """γ(s, z) as past × position, where `past` runs from 0 (oldest) to 1 (now)."""
        over_past = self.design.lag_basis(past)
        place = np.ones((len(position), 1)) if self.design.additive else self.design.at(position)
        return over_past @ self.coefficients[channel].reshape(over_past.shape[1], -1) @ place.T

    def offset(self, position: np.ndarray) -> np.ndarray:
        """The response to average EMG: the intercept, and α(z) if the model has it."""
        mean = np.broadcast_to(
            self.design.mean_history, (len(position), *self.design.mean_history.shape)
        )
        return self.predict(Rows(mean, position, position, position))

    def conformal_radius(self, calibration: Rows, level: float = 0.9) -> float:
        """Half the width of a split-conformal interval, from rows that the fit has not seen.

        Coverage is guaranteed for exchangeable rows, and only approximate for a time series.
        """
        errors = np.sort(np.abs(calibration.response - self.predict(calibration)))
        rank = int(np.ceil((len(errors) + 1) * level))
        if rank > len(errors):
            raise InputError(f"{len(errors)} rows are too few for a {level:.1%} interval.")
        return float(errors[rank - 1])


def make_design(rows: Rows, method: Method) -> Design:
    bases = (spline_basis(method.splines, kept) for kept in method.kept)
    return Design.of(rows, next(bases), next(bases), method.additive)


def fit_safe(
    rows: Rows, name: MethodName = "quick", stages: int = 5, refit: bool = False, seed: int = 0
) -> SafeFit:
    method, quick = METHODS[name], name == "quick"
    design = make_design(rows, method)
    x, curvatures, fold = design.columns(rows), design.curvatures, rows.folds(by_group=quick)
    mean, spread = float(rows.response.mean()), float(rows.response.std())
    coefficients = np.zeros(x.shape[1:])
    if np.ptp(rows.position) == 0 or spread == 0:
        return SafeFit(design, [], [], None, coefficients, mean, 0.0, np.nan)
    y = (rows.response - mean) / spread
    count = min(stages, method.most_stages)
    found = run_stages(
        method.estimator,
        x,
        y,
        fold,
        curvatures,
        method.grid,
        count,
        adaptive=method.adaptive,
        quick=quick,
    )
    last, kept, frequencies = found[-1], found[-1].kept, None
    coefficients[last.groups], intercept, ape = last.coefficients, last.intercept, last.ape
    scale = column_scale(curvatures, np.ones((3, x.shape[1])), found[0].phi)
    if quick:
        kept = kept[guard.confirmed(x[:, kept], y, fold, scale[kept])] if len(kept) else kept
        frequencies, pool = np.zeros(x.shape[1]), found[min(1, len(found) - 1)].kept
        if len(pool):
            chosen, rng = np.isin(pool, kept), np.random.default_rng(seed)
            frequencies[pool] = guard.selection_frequencies(
                x[:, pool], y, fold, scale[pool], chosen, rng
            )
        kept = kept[frequencies[kept] >= guard.MIN_FREQUENCY]
    if refit:  # curvature alone is penalised; the small constant keeps the problem solvable
        scale = 1 / np.sqrt(1e-3 + np.tensordot(found[0].phi / found[0].phi.max(), curvatures, 1))
    if refit or len(kept) < len(last.kept):
        coefficients[:], intercept, ape = 0, 0.0, 1.0
        if len(kept):
            coefficients[kept], intercept, ape = smooth_refit(x[:, kept], y, fold, scale[kept])

    def channels(groups: np.ndarray) -> list[int]:
        return groups[groups < design.channels].tolist()

    by_stage = [channels(stage.kept) for stage in found]
    fitted = coefficients * spread, intercept * spread + mean
    return SafeFit(design, by_stage, channels(kept), frequencies, *fitted, spread, ape)
