"""The frames that a decoder or selector learns from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from decoders.features.neighbours import Neighbours
from decoders.features.raw import RawWindows
from recordings import ElectrodeLayout
from recordings.core.samples import constant_spans

_GAP_FRAMES = 10
"""Frames this near a validation frame share its window, and are not trained on."""


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """Training frames only, in time order. Held-out data never reach it.

    Parameters
    ----------
    features
        Frame × feature, unscaled.
    targets
        Frame × DoF, normalised, with cues already aligned.
    dofs
        The name of each column of `targets`.
    electrodes
        The channel, or pair of channels, behind each feature.
    channels
        All of the recording's channels, in order, including any that are dead.
    stretch
        Frames with the same number here follow each other without a break.
    group
        The run, repetition or block of each frame. Cross-validation keeps groups whole.
    cued
        Whether the labels are instructions, and not measurements.
    logarithmic
        Every feature is the logarithm of an amplitude, unless it is a correlation.
    separate
        No electrode is another's neighbour, so none can slip to another's place.
    windows
        For the features `raw`: index it by frames to get their frame × channel × time samples.
    layout
        Where the electrodes lie, as stated or else as assumed.
    neighbours
        For the features `spatial`, whose last kinds are correlations: the other channel of each.
    """

    features: np.ndarray
    targets: np.ndarray
    dofs: tuple[str, ...]
    electrodes: tuple[tuple[str, ...], ...]
    channels: tuple[str, ...]
    stretch: np.ndarray
    group: np.ndarray
    cued: bool = False
    logarithmic: bool = False
    separate: bool = False
    windows: RawWindows | None = None
    layout: ElectrodeLayout | None = None
    neighbours: Neighbours = ()

    def __len__(self) -> int:
        return len(self.features)

    @property
    def names(self) -> list[str]:
        return ["-".join(electrodes) for electrodes in self.electrodes]

    @property
    def live_channels(self) -> list[str]:
        used = {name for electrodes in self.electrodes for name in electrodes}
        return [name for name in self.channels if name in used]

    @property
    def amplitudes(self) -> np.ndarray:
        """A mask of the features that are not correlations."""
        count = len(self.electrodes)
        return np.arange(count) < count - sum(map(len, self.neighbours))

    def stretches(self) -> list[slice]:
        return [slice(*span) for span in constant_spans(self.stretch)]

    def subset(self, keep: np.ndarray) -> "TrainingSet":
        """The frames where the mask `keep` is true."""
        rows = np.flatnonzero(keep)
        broken = (np.diff(rows) > 1) | (np.diff(self.stretch[rows]) != 0)
        return replace(
            self,
            features=self.features[rows],
            targets=self.targets[rows],
            stretch=np.concatenate([[0], np.cumsum(broken)]),
            group=self.group[rows],
            windows=None if self.windows is None else self.windows.subset(rows),
        )

    def splits(self, count: int = 4) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Masks of training and validation frames, for tuning inside the training set."""
        groups, index = np.unique(self.group, return_inverse=True)
        fold = index % count if len(groups) > 1 else np.arange(len(self)) * count // len(self)
        fold = _sharing_movements(fold, self.targets, count)
        for number in np.unique(fold):
            validation = fold == number
            near = np.zeros(len(self), dtype=bool)
            for part in self.stretches():
                spread = np.convolve(validation[part], np.ones(2 * _GAP_FRAMES + 1))
                near[part] = spread[_GAP_FRAMES:-_GAP_FRAMES] > 0
            yield (~validation if near.all() else ~near), validation


def _sharing_movements(fold: np.ndarray, targets: np.ndarray, count: int) -> np.ndarray:
    """`fold`, unless it holds out a whole movement. Then every movement is cut into `count` parts.

    Nothing predicts a movement that it has never seen, so such folds would favour learning nothing.
    """
    size, leading = np.abs(targets).max(axis=1), np.abs(targets).argmax(axis=1)
    moving = size > 0.25 * size.max()
    kind = np.where(moving, (leading + 1) * np.sign(targets[np.arange(len(fold)), leading]), 0)
    kinds = [np.flatnonzero(kind == value) for value in np.unique(kind)]
    common = [rows for rows in kinds if len(rows) >= 0.25 * moving.sum() / len(kinds)]
    if all(np.bincount(fold[rows]).max() < 0.8 * len(rows) for rows in common):
        return fold
    shared = np.empty_like(fold)
    for rows in kinds:
        shared[rows] = np.arange(len(rows)) * count // len(rows)
    return shared
