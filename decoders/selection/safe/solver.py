"""The group lasso (equation 4.7): minimise ‖y − Σ Wₖbₖ‖² / 2N + λ Σ ‖bₖ‖.

Writing ηₖ = ‖bₖ‖ turns it into a smooth convex problem with one unknown for each group:

    minimise  yᵀα + Σ ηₖ  over η ≥ 0,  where  α = (Σ ηₖWₖWₖᵀ + NλI)⁻¹ y  and  bₖ = ηₖWₖᵀα.

Projected Newton solves that in a step or two from the previous λ, however correlated the channels
are. Each step factorises a matrix over the rows or over the active coefficients, whichever is fewer.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrsm, dtrsv
from scipy.linalg.lapack import dpotrf, dtpttr
from scipy.optimize import nnls

_ENTERING = 4
"""Groups that may join in one step."""
_KERNEL_BYTES = 2**28


class _Point(NamedTuple):
    eta: np.ndarray
    value: float
    pull: np.ndarray
    """Wₖᵀα for each group. Its norm is 1 for an active group and at most 1 otherwise."""
    norms: np.ndarray
    hessian: Callable[[np.ndarray], np.ndarray]
    violation: float


def _point(
    eta: np.ndarray, value: float, pull: np.ndarray, hessian: Callable[[np.ndarray], np.ndarray]
) -> _Point:
    norms = np.sqrt(np.vecdot(pull, pull))
    excess = norms - 1
    return _Point(eta, value, pull, norms, hessian, np.abs(excess, out=excess, where=eta > 0).max())


class GroupLasso:
    """One data set, on which paths can be run under any scaling of the columns.

    `x` is row × group × coefficient. An intercept is fitted, without penalty.
    """

    def __init__(self, x: np.ndarray, y: np.ndarray, weights: np.ndarray | None = None) -> None:
        self.rows, self.groups, self.size = x.shape
        share = np.full(len(y), 1 / len(y)) if weights is None else weights / weights.sum()
        self._x_mean, self._y_mean = np.tensordot(share, x, 1), float(share @ y)
        root = 1.0 if weights is None else np.sqrt(weights)
        self._x = np.ascontiguousarray((x - self._x_mean).transpose(1, 2, 0) * root)
        self._y = (y - self._y_mean) * root
        self._cross = self._x @ self._y
        self._gram = np.empty((0, self.size, self.groups * self.size))
        self._slot = np.full(self.groups, -1)
        self._active: list[int] = []
        self._block = np.empty((0, 0))

    def intercept(self, coefficients: np.ndarray) -> float:
        return self._y_mean - float(np.vdot(self._x_mean, coefficients))

    def largest_penalty(self, scale: np.ndarray) -> float:
        """The smallest λ that zeroes every group."""
        return float(np.linalg.norm(self._cross * scale, axis=1).max() / self.rows)

    def path(
        self,
        scale: np.ndarray,
        penalties: Iterable[float],
        tolerance: float = 1e-4,
        start: np.ndarray | None = None,
    ) -> Iterator[np.ndarray]:
        """Group × coefficient for each λ in turn, where Wₖ is group k with its columns × `scale[k]`.

        The coefficients are for the unscaled columns, and so is `start`, a guess at the first.
        """
        kernels: list[np.ndarray] = []
        guess = np.zeros(self.groups) if start is None else np.linalg.norm(start / scale, axis=1)
        earlier: list[tuple[float, np.ndarray]] = []
        for penalty in penalties:
            ridge = self.rows * penalty

            def evaluate(eta: np.ndarray, ridge: float = ridge) -> _Point:
                if np.count_nonzero(eta) * self.size < self.rows:
                    return self._over_coefficients(eta, scale, ridge)
                return self._over_rows(eta, scale, ridge, kernels)

            point = _minimise(
                evaluate, _extrapolate(earlier, penalty) if earlier else guess, tolerance
            )
            earlier = [*earlier[-2:], (penalty, point.eta)]
            yield point.eta[:, None] * point.pull * scale

    def _slots(self, groups: np.ndarray) -> np.ndarray:
        """Where Xₖᵀ X is kept for these groups. Each is computed once, and serves every scaling."""
        new = groups[self._slot[groups] < 0]
        if len(new):
            flat = self._x.reshape(-1, self.rows)
            new = np.flatnonzero(self._slot < 0) if len(flat) <= 400 else new
            block = (
                flat @ flat.T
                if len(new) == self.groups
                else self._x[new].reshape(-1, self.rows) @ flat.T
            )
            self._slot[new] = len(self._gram) + np.arange(len(new))
            self._gram = np.concatenate([self._gram, block.reshape(len(new), self.size, -1)])
        return self._slot[groups]

    def _gram_times(self, groups: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """XᵀXₖvₖ for each of these groups, as len(groups) × group × coefficient."""
        slots = self._slots(groups)
        spread = np.zeros((len(self._gram), 1, self.size))
        spread[slots, 0] = vectors
        return (spread @ self._gram)[slots].reshape(len(groups), self.groups, self.size)

    def _active_gram(self, active: np.ndarray) -> np.ndarray:
        if self._active != active.tolist():
            slots, count = self._slots(active), len(active) * self.size
            blocks = self._gram.reshape(-1, self.size, self.groups, self.size)
            self._block = blocks[slots][:, :, active].reshape(count, count)
            self._active = active.tolist()
        return self._block

    def _over_coefficients(self, eta: np.ndarray, scale: np.ndarray, ridge: float) -> _Point:
        active = np.flatnonzero(eta)
        root = (np.sqrt(eta[active, None]) * scale[active]).ravel()
        target = solved = root * self._cross[active].ravel()
        if len(active):
            matrix = self._active_gram(active) * root
            matrix *= root[:, None]
            factor = _cholesky(matrix, ridge)
            solved = _solve(factor, target)
        fitted = self._gram_times(active, (root * solved).reshape(-1, self.size)).sum(axis=0)
        pull = scale * (self._cross - fitted) / ridge
        pull[active] = solved.reshape(-1, self.size) / np.sqrt(eta[active, None])  # no cancellation
        value = (self._y.dot(self._y) - solved.dot(target)) / ridge + eta.sum()

        def hessian(free: np.ndarray) -> np.ndarray:
            direction = pull[free] * scale[free]
            moved = self._gram_times(free, direction)
            curvature = np.einsum("fgp,gp->fg", moved[:, free], direction)
            if len(active):
                through = moved[:, active].reshape(len(free), -1) * root
                curvature -= _inverse_form(factor, through)
            return 2 / ridge * curvature

        return _point(eta, value, pull, hessian)

    def _over_rows(
        self, eta: np.ndarray, scale: np.ndarray, ridge: float, kernels: list[np.ndarray]
    ) -> _Point:
        if 8 * self.groups * self.rows**2 <= _KERNEL_BYTES:
            if not kernels:  # one triangle of each WₖWₖᵀ, to halve the memory that each step reads
                scaled, places = self._x * scale[..., None], np.flatnonzero(np.tri(self.rows).T)
                kernels.append(
                    (scaled.transpose(0, 2, 1) @ scaled)
                    .reshape(self.groups, -1)
                    .take(places, axis=1)
                )
            matrix = dtpttr(self.rows, eta.dot(kernels[0]), uplo="L")[0].T
        else:
            active = np.flatnonzero(eta)
            root = np.sqrt(eta[active, None]) * scale[active]
            scaled = (self._x[active] * root[..., None]).reshape(-1, self.rows)
            matrix = scaled.T @ scaled
        factor = _cholesky(matrix, ridge)
        alpha = _solve(factor, self._y)
        pull = scale * self._x.reshape(-1, self.rows).dot(alpha).reshape(scale.shape)

        def hessian(free: np.ndarray) -> np.ndarray:
            moved = ((pull * scale)[:, None] @ self._x)[free, 0]
            return 2 * _inverse_form(factor, moved)

        return _point(eta, self._y.dot(alpha) + eta.sum(), pull, hessian)


def _cholesky(matrix: np.ndarray, ridge: float) -> np.ndarray:
    """The lower factor of matrix + ridge·I, read from the upper triangle."""
    diagonal = np.einsum("ii->i", matrix)
    diagonal += ridge
    for attempt in range(12):
        factor, failed = dpotrf(matrix.T, lower=1, clean=0)
        if not failed:
            return factor
        diagonal += 10.0 ** (attempt - 15) * np.abs(diagonal).max()  # the ridge is below rounding
    raise np.linalg.LinAlgError("the group lasso met a matrix that is not positive definite")


def _solve(factor: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return dtrsv(factor, dtrsv(factor, vector, lower=1), lower=1, trans=1)


def _inverse_form(factor: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """rows · M⁻¹ · rowsᵀ, from the lower factor of M."""
    half = dtrsm(1.0, factor, rows, side=1, lower=1, trans_a=1)
    return half.dot(half.T)


def _extrapolate(earlier: list[tuple[float, np.ndarray]], penalty: float) -> np.ndarray:
    """A guess at η from the last three solutions, through which it is nearly a parabola in λ."""
    if len(earlier) < 3:
        return earlier[-1][1]
    (a, first), (b, second), (c, last) = earlier
    slope = (last - second) / (c - b)
    bend = (slope - (second - first) / (b - a)) / (c - a) * (first > 0)
    return np.maximum(last + (penalty - c) * (slope + bend * (penalty - b)), 0) * (last > 0)


def _minimise(
    evaluate: Callable[[np.ndarray], _Point], eta: np.ndarray, tolerance: float
) -> _Point:
    point = evaluate(eta)
    for _ in range(200):
        violation = point.violation
        if violation <= tolerance:
            break
        free = point.eta > 0
        outside = np.flatnonzero(~free & (point.norms > 1 + tolerance))
        free[outside[np.argsort(-point.norms[outside])[:_ENTERING]]] = True
        for step in _steps(point, np.flatnonzero(free)):
            trial = evaluate(np.maximum(point.eta + step, 0))
            # Near the end the gain is lost in rounding, and only the violation can show progress.
            level = trial.value <= point.value * (1 + 1e-7) and trial.violation < 0.5 * violation
            if trial.value < point.value * (1 - 1e-13) or level:
                point = trial
                break
        else:
            break
    return point


def _steps(point: _Point, free: np.ndarray) -> Iterator[np.ndarray]:
    """Steps to try, each minimising a quadratic model over η ≥ 0."""
    hessian, norms, eta = point.hessian(free), point.norms[free], point.eta[free]
    unit = 1 / np.sqrt(np.maximum(hessian.diagonal(), 1e-300))
    try:
        factor = _cholesky(hessian * unit * unit[:, None], 1e-10)
    except np.linalg.LinAlgError:
        return

    def step(descent: np.ndarray) -> np.ndarray:
        change = unit * _solve(factor, unit * descent)
        if (eta + change < 0).any():
            upper = np.tril(factor).T
            change = unit * nnls(upper, upper @ ((eta + change) / unit), maxiter=2000)[0] - eta
        full = np.zeros(len(point.eta))
        full[free] = change
        return full

    # 1/‖Wₖᵀα‖ is nearly linear in ηₖ, so aiming that at 1 beats the plain Newton step.
    yield step(np.where(norms > 0.7, 2 * norms**2 * (norms - 1), norms**2 - 1))
    newton = step(norms**2 - 1)
    yield from (newton / 3**shrink for shrink in range(7))
