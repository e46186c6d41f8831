"""What each movement's features look like, as means and covariances. They hold no EMG.

Features are kind × channel: log amplitudes first, of which the first kind is a channel's whole
amplitude, and then any correlations with neighbours.
"""

from dataclasses import dataclass, replace

import numpy as np

from decoders.data.classes import as_classes
from decoders.data.labels import distinct_rows
from decoders.data.principal_axes import principal_axes
from decoders.data.training_set import TrainingSet
from decoders.features.neighbours import Neighbours
from recordings.support.errors import require

_FLOOR, _SEPARATE_FLOOR = 0.04, 0.2
"""Of the movements' mean amplitude. Changes far below it are noise, however large their logarithm.
Separate electrodes each lie over one muscle, and are near silent in most movements."""
AXES = 10
LOUDEST = 40.0
"""Of a log amplitude, so that its power is finite in single precision."""


@dataclass(frozen=True, eq=False)
class Moments:
    """A class is rest, a movement, or several that were cued together."""

    positions: np.ndarray
    """Class × DoF: each movement, at the mean level at which it was made."""
    counts: np.ndarray
    """The frames of each class."""
    means: np.ndarray
    """Class × kind × channel, of features that were `softened` by `floor`."""
    covariance: np.ndarray
    """Feature × feature, within a class. Every class counts alike."""
    axes: np.ndarray
    """Class × axis × kind × channel: the main ways in which each class varies, by one deviation."""
    amplitudes: np.ndarray
    """Class × channel: the median whole amplitude."""
    floor: np.ndarray
    """Kind of amplitude × channel."""
    neighbours: np.ndarray
    """Kind of correlation × channel: the other channel."""

    @property
    def movements(self) -> np.ndarray:
        """Class × DoF, as −1, 0 or 1."""
        return np.sign(self.positions) + 0.0

    def of_classes(self, kept: np.ndarray) -> "Moments":
        """Of only some classes. The covariance stays that of all."""
        names = "positions", "counts", "means", "axes", "amplitudes"
        return replace(self, **{name: getattr(self, name)[kept] for name in names})

    def moved(
        self, shares: np.ndarray, gains: np.ndarray, neighbours: Neighbours | None = None
    ) -> "Moments":
        """As other electrodes would have heard the same contractions.

        `shares` is old × new channel, and each new channel is `gains` times as loud. If the
        channels are not the same ones, give the `neighbours` of the new ones.
        """
        others = self.neighbours if neighbours is None else np.array(neighbours, dtype=int)
        others = others.reshape(-1, shares.shape[1])
        carried, kinds = self.carriers(shares, others), len(self.floor)
        means = carry(self.means, carried)
        means[:, :kinds] += np.log(gains)
        covariance = self.covariance
        for _ in range(2):
            covariance = carry(covariance.reshape(-1, *self.means.shape[1:]), carried)
            covariance = covariance.reshape(len(covariance), -1).T
        # A blend of two channels varies less than either, but a real electrode would not.
        due = carry(self.covariance.diagonal().reshape(self.means.shape[1:]), carried).ravel()
        scale = np.sqrt(due / np.maximum(covariance.diagonal(), 1e-12))
        return replace(
            self,
            means=means,
            covariance=covariance * np.outer(scale, scale),
            axes=carry(self.axes, carried),
            amplitudes=np.exp(np.log(self.amplitudes) @ shares) * gains,
            floor=self.floor @ shares * gains,
            neighbours=others,
        )

    def carriers(self, shares: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
        """Kind × old × new channel. A correlation comes from the pairs that lay where its pair lies."""
        carried = [shares] * len(self.floor)
        for before, now in zip(self.neighbours, neighbours, strict=False):
            pairs = shares * shares[before][:, now] + shares[before] * shares[:, now]
            pairs = np.where(pairs.any(axis=0), pairs, shares)
            carried.append(pairs / pairs.sum(axis=0))
        require(
            len(neighbours) <= len(self.neighbours),
            "these channels have neighbours that the calibration lacks. Calibrate again.",
        )
        return np.array(carried)

    def merged(self, other: "Moments", weight: float = 0.5) -> "Moments":
        """Of both, where `other` has this share of each class that both have."""
        other = other.with_floor(self.floor)
        classes = distinct_rows(np.vstack([self.movements, other.movements]))[1]
        members = np.eye(classes.max() + 1)[classes].T
        shares = np.repeat([1 - weight, weight], [len(self.counts), len(other.counts)])
        blend = members * np.maximum(shares, 1e-9)
        blend /= blend.sum(axis=1, keepdims=True)

        def both(name: str) -> np.ndarray:
            return np.concatenate([getattr(self, name), getattr(other, name)])

        means = np.tensordot(blend, both("means"), 1)
        # How the two differ is one more way in which a movement varies.
        apart, roots = (both("means") - means[classes])[:, None], np.sqrt(blend.sum(axis=0))
        ways = np.hstack([both("axes"), apart]).reshape(len(classes), AXES + 1, -1)
        ways *= roots[:, None, None]
        between = ways[:, -1].T @ ways[:, -1] / len(means)
        axes = [_main_axes(rows.T @ rows) for own in members for rows in [np.vstack(ways[own > 0])]]
        return replace(
            self,
            positions=blend @ both("positions"),
            counts=members @ both("counts"),
            means=means,
            covariance=(1 - weight) * self.covariance + weight * other.covariance + between,
            axes=np.reshape(axes, (len(means), AXES, *means.shape[1:])),
            amplitudes=blend @ both("amplitudes"),
        )

    def with_floor(self, floor: np.ndarray) -> "Moments":
        means, kinds = self.means.copy(), len(floor)
        power = np.maximum(np.exp(2 * means[:, :kinds]) - self.floor**2, 0)
        means[:, :kinds] = np.log(power + floor**2) / 2
        return replace(self, means=means, floor=floor)


def carry(values: np.ndarray, carriers: np.ndarray) -> np.ndarray:
    """… × kind × channel values, on the new channels of `Moments.carriers`."""
    by_kind = values.reshape(-1, *values.shape[-2:]).swapaxes(0, 1)[: len(carriers)]
    return (by_kind @ carriers).swapaxes(0, 1).reshape(*values.shape[:-2], len(carriers), -1)


def softened(logs: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Frame × feature, with the power of `floor` added to each log amplitude."""
    values, power = logs.copy(), floor.ravel() ** 2
    own = values[:, : len(power)]
    own[:] = np.log(np.exp(2 * np.minimum(own, LOUDEST)) + power) / 2
    return values


def as_logs(features: np.ndarray, logarithmic: bool) -> np.ndarray:
    return features if logarithmic else np.log(np.maximum(features, 1e-30))


def is_logarithmic(data: TrainingSet) -> bool:
    """Features that can be negative, such as logvar, are taken to be logarithms."""
    return data.logarithmic or bool((data.features < 0).any())


def moments_of(data: TrainingSet, floor: np.ndarray | None = None) -> Moments:
    """Of the frames that are clear examples of their class. `floor` is that of other moments."""
    frames, numbers, positions = as_classes(data)
    logs = as_logs(data.features[frames], is_logarithmic(data))
    return moments_from(data, logs, numbers, positions, floor)


def moments_from(
    data: TrainingSet,
    logs: np.ndarray,
    numbers: np.ndarray,
    positions: np.ndarray,
    floor: np.ndarray | None = None,
) -> Moments:
    """Of some frames of `data`, as logarithms, with the number of each one's class."""
    channels = len(set(data.electrodes))
    shape, kinds = (-1, channels), len(data.electrodes) // channels - len(data.neighbours)
    if floor is None:
        moving = positions[numbers].any(axis=1)
        level = np.exp(logs[moving, : kinds * channels]).reshape(-1, kinds, channels).mean((0, 2))
        floor = np.outer(level, np.full(channels, _SEPARATE_FLOOR if data.separate else _FLOOR))
    means, amplitudes, axes, covariance = [], [], [], np.zeros((logs.shape[1],) * 2)
    for number in range(len(positions)):
        own = logs[numbers == number]
        amplitudes.append(np.exp(np.median(own[:, :channels], axis=0)))
        own = softened(own, floor)
        means.append(own.mean(axis=0).reshape(shape))
        own = (own - means[-1].ravel()) / np.sqrt(len(own))
        spread = own.T @ own
        covariance += spread / len(positions)
        axes.append(_main_axes(spread).reshape(AXES, *shape))
    neighbours = np.array(data.neighbours, dtype=int).reshape(shape)
    parts = np.array(means), covariance, np.array(axes), np.array(amplitudes)
    return Moments(positions, np.bincount(numbers), *parts, floor, neighbours)


def _main_axes(covariance: np.ndarray) -> np.ndarray:
    """Axis × feature, each as long as its standard deviation."""
    values, vectors = principal_axes(covariance, AXES)
    return np.pad((vectors * np.sqrt(values)).T, ((0, AXES - len(values)), (0, 0)))
