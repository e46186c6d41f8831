"""Fits with a quadratic penalty only: the optional refit, and the test of each channel's worth."""

import numpy as np

_STRENGTHS = np.logspace(-7, 0, 15)


class SmoothFit:
    """Ridge regression on scaled columns, from which groups can be dropped cheaply.

    Each fold is predicted from all other rows. Rows whose `fold` is negative are never predicted.
    `strength` is relative to the columns' total variance, and is cross-validated unless it is given.
    """

    def __init__(
        self, x: np.ndarray, y: np.ndarray, fold: np.ndarray, scale: np.ndarray, strength: float = 0
    ) -> None:
        self.groups, self._size = list(range(x.shape[1])), x.shape[2]
        self._y, self._fold = y[fold >= 0], fold[fold >= 0]
        flat = (x * scale).reshape(len(y), -1)
        flat -= flat.mean(axis=0)
        gram, cross = flat.T @ flat, flat.T @ y
        unit, problems = max(gram.trace(), 1e-300), []
        for number in np.unique(self._fold):
            check, truth = flat[fold == number], y[fold == number]
            count, level = len(y) - len(truth), y[fold != number].mean()
            mean = -check.sum(axis=0) / count
            own_gram = gram - check.T @ check - count * np.outer(mean, mean)
            own_cross = cross - check.T @ truth - count * level * mean
            problems.append((own_gram, own_cross, check - mean, level, truth))
        if not strength:
            error = np.zeros(len(_STRENGTHS))
            for own_gram, own_cross, check, level, truth in problems:
                values, vectors = np.linalg.eigh(own_gram)
                paths = vectors @ (
                    (own_cross @ vectors)[:, None] / (values[:, None] + unit * _STRENGTHS)
                )
                error += np.sum((truth[:, None] - level - check @ paths) ** 2, axis=0)
            strength = float(_STRENGTHS[error.argmin()])
        self.strength, self.ridge = strength, strength * unit
        self._folds = []
        for own_gram, own_cross, check, level, _ in problems:
            inverse = np.linalg.inv(own_gram + self.ridge * np.eye(len(gram)))
            self._folds.append((inverse, inverse @ own_cross, check, level))

    def errors(self) -> tuple[np.ndarray, np.ndarray]:
        """Each predicted row's squared error, and row × group: the same without that group."""
        count, size = len(self.groups), self._size
        errors, each = np.empty((len(self._y), 1 + count)), np.arange(count)
        for number, (inverse, fit, check, level) in zip(
            np.unique(self._fold), self._folds, strict=True
        ):
            own = inverse.reshape(count, size, count, size)[each, :, each]
            removed = np.linalg.solve(own, fit.reshape(count, size, 1))[..., 0]
            without = fit[:, None] - np.einsum(
                "pgs,gs->pg", inverse.reshape(-1, count, size), removed
            )
            held = self._fold == number
            errors[held] = (
                self._y[held, None] - level - check @ np.column_stack([fit, without])
            ) ** 2
        return errors[:, 0], errors[:, 1:]

    def drop(self, place: int) -> None:
        block = slice(place * self._size, (place + 1) * self._size)
        keep = np.delete(np.arange(len(self.groups) * self._size), block)
        for index, (inverse, fit, check, level) in enumerate(self._folds):
            link = np.linalg.solve(inverse[block, block], inverse[block][:, keep]).T
            smaller = inverse[np.ix_(keep, keep)] - link @ inverse[block][:, keep]
            self._folds[index] = smaller, fit[keep] - link @ fit[block], check[:, keep], level
        del self.groups[place]


def smooth_refit(
    x: np.ndarray, y: np.ndarray, fold: np.ndarray, scale: np.ndarray
) -> tuple[np.ndarray, float, float]:
    """Coefficients, intercept and cross-validated error under the penalty that `scale` stands for."""
    tuned = SmoothFit(x, y, fold, scale)
    flat = (x * scale).reshape(len(y), -1)
    centred = flat - flat.mean(axis=0)
    fit = np.linalg.solve(centred.T @ centred + tuned.ridge * np.eye(flat.shape[1]), centred.T @ y)
    intercept = float(y.mean() - flat.mean(axis=0) @ fit)
    return fit.reshape(scale.shape) * scale, intercept, float(tuned.errors()[0].mean())
