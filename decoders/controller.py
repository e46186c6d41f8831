"""channels → features → decoder → limit → smoother → dead zone → limit."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from decoders.features.extractor import Extractor
from decoders.model import DeadZone, Model
from decoders.smoothers import make_smoother
from decoders.smoothers.base import Smoother
from recordings import InputError
from recordings.samples import constant_spans

ESTIMATE_LIMIT = 1.1
"""A little past the hand's range, so that a user can push a slow smoother to the end of it."""


class Output(NamedTuple):
    """A row for each frame that a chunk completed."""

    ends: np.ndarray
    """Samples from the last reset to the end of the frame."""
    estimates: np.ndarray
    """The decoder's normalised positions. NaN where the input was not finite."""
    commands: np.ndarray
    """What the hand is told, in −1…1. Rest where the input was not finite."""


def apply_dead_zone(position: np.ndarray, threshold: float | np.ndarray) -> np.ndarray:
    """Nieveen's equation 5, limited to the hand's range."""
    size = np.maximum(np.abs(position) - threshold, 0) / (1 - threshold)
    return np.copysign(np.minimum(size, 1), position) + 0.0  # + 0.0 turns −0 into 0


class Controller:
    """Turns chunks of EMG into commands. How the signal is cut into chunks makes no difference.

    `columns` says where the model's channels are in a chunk (see `Model.locate`). By default a chunk
    holds all of the channels that were recorded for training, or just the ones that the model needs.
    """

    def __init__(
        self,
        model: Model,
        smoother: str | Smoother | None = None,
        dead_zone: DeadZone | None = None,
        *,
        columns: Sequence[int] | None = None,
    ) -> None:
        self.model = model
        self._columns = None if columns is None else np.array(columns)
        self._recorded = np.array([model.recorded_channels.index(name) for name in model.channels])
        self._extractor = Extractor(
            model.features, model.signal, len(model.channels), model.columns, model.limits
        )
        self._decoder = copy.deepcopy(model.decoder)
        self.use_smoother(model.smoother if smoother is None else smoother, dead_zone)
        self.reset()

    def use_smoother(self, smoother: str | Smoother, dead_zone: DeadZone | None = None) -> None:
        """Switch to a smoother that starts at rest. Features and decoder run on."""
        dofs = self.model.dofs
        threshold = np.asarray(
            self.model.dead_zone if dead_zone is None else dead_zone, dtype=float
        )
        if threshold.size not in (1, len(dofs)) or not np.all((threshold >= 0) & (threshold < 1)):
            raise InputError(f"the dead zone must be at least 0 and below 1, not {dead_zone}.")
        self._threshold = threshold
        self._smoother = make_smoother(smoother, dofs)
        self._smoother.reset(len(dofs))

    def reset(self) -> None:
        """Start a new stream."""
        self._extractor.reset()
        self._rest()

    def _rest(self) -> None:
        self._decoder.reset()
        self._smoother.reset(len(self.model.dofs))

    def process(self, chunk: np.ndarray) -> Output:
        features, ends = self._extractor.process(self._own_channels(np.asarray(chunk)))
        estimates = np.full((len(ends), len(self.model.dofs)), np.nan)
        commands = np.zeros(estimates.shape)
        good = np.isfinite(features).all(axis=1)
        spans = [] if not len(good) else [(0, len(good))] if good.all() else constant_spans(good)
        for start, stop in spans:
            if good[start]:
                estimates[start:stop] = self._decode(features[start:stop])
                commands[start:stop] = self._command(estimates[start:stop])
            else:
                self._rest()
        return Output(ends, estimates, commands)

    def _own_channels(self, chunk: np.ndarray) -> np.ndarray:
        model = self.model
        if chunk.ndim == 2 and self._columns is not None:
            return chunk[:, self._columns]
        if chunk.ndim == 2 and chunk.shape[1] == len(model.channels):
            return chunk
        if chunk.ndim == 2 and chunk.shape[1] == len(model.recorded_channels):
            return chunk[:, self._recorded]
        raise InputError(
            f"a chunk must be time × {len(model.recorded_channels)} channels, not {chunk.shape}."
        )

    def _decode(self, features: np.ndarray) -> np.ndarray:
        estimates = np.asarray(self._decoder.predict(np.maximum(features, self.model.floor)))
        _check("decoder", estimates, (len(features), len(self.model.dofs)))
        return estimates

    def _command(self, estimates: np.ndarray) -> np.ndarray:
        smoothed = np.minimum(np.maximum(estimates, -ESTIMATE_LIMIT), ESTIMATE_LIMIT)
        for row in smoothed:
            row[:] = self._smoother.step(row.copy())
        _check("smoother", smoothed, estimates.shape)
        return apply_dead_zone(smoothed, self._threshold)


def _check(stage: str, values: np.ndarray, shape: tuple[int, ...]) -> None:
    if values.shape != shape:
        raise InputError(f"the {stage} returned shape {values.shape}; frame × DoF is {shape}.")
    if not np.isfinite(values).all():
        raise InputError(f"the {stage} returned NaN or infinity for finite input.")
