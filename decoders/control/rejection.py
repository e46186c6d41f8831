"""`--reject`: the hand rests while the EMG is unlike the movement that the decoder takes it for.

It looks at log band amplitudes, whatever the decoder's own features are. Each trained movement has a
mean and a covariance of its own, and a frame's Mahalanobis distance from them must be within a limit.
"""

from dataclasses import dataclass

import numpy as np

from decoders.features.base import Signal
from decoders.features.extractor import Extractor
from decoders.features.logbands import LogBands


@dataclass(frozen=True, eq=False)
class RejectionModel:
    """What the trained movements look like. A model file holds these arrays."""

    window_s: np.ndarray
    floor: np.ndarray
    """The lowest value of each feature."""
    directions: np.ndarray
    """Movement × (each DoF's +, then each DoF's −): 1 for those that it moves."""
    means: np.ndarray
    """Movement × effort × feature."""
    whitening: np.ndarray
    """Movement × feature × component. A frame at the limit comes out with a length of 1."""

    @property
    def features(self) -> LogBands:
        return LogBands(float(self.window_s))

    def distances(self, features: np.ndarray) -> np.ndarray:
        """Frame × movement, as shares of the limit, from the nearest effort."""
        frames, means = (
            np.maximum(features, self.floor) @ self.whitening,
            self.means @ self.whitening,
        )
        apart = [np.linalg.norm(frames - mean[:, None], axis=2) for mean in means.swapaxes(0, 1)]
        return np.min(apart, axis=0).T

    def accepts(self, features: np.ndarray, estimates: np.ndarray) -> np.ndarray:
        """For each frame, whether it is like a movement that has the decoder's strongest direction."""
        strengths = np.hstack([estimates, -estimates]) * self.directions.any(axis=0)
        meant = self.directions.T[strengths.argmax(axis=1)] > 0
        return np.any(meant & (self.distances(features) <= 1), axis=1)


class Rejection:
    """Follows a stream beside a controller, frame for frame."""

    def __init__(self, familiar: RejectionModel, signal: Signal, channels: int) -> None:
        self._familiar, self._extractor = familiar, Extractor(familiar.features, signal, channels)

    def reset(self) -> None:
        self._extractor.reset()

    def refuses(self, chunk: np.ndarray, estimates: np.ndarray) -> np.ndarray:
        """A mask over the frames that `chunk` completes. Those with no estimate are left alone."""
        features, known = self._extractor.process(chunk)[0], ~np.isnan(estimates[:, 0])
        return known & ~self._familiar.accepts(features, estimates)
