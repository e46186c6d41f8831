"""What a calibration looked like: the pattern of rest and of each movement, and how much they vary."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from decoders.calibration.holds import Pieces, cut_pieces, pattern, shape
from decoders.data.labels import TOLERANCE, LabelScale
from recordings import Recording
from recordings.core.dofs import movement_name
from recordings.core.samples import Span, constant_spans

_LEAST_PIECES = 3
_LEAST_SPREAD = 0.1
_USUAL_SPREAD, _USUAL_WEIGHT = 0.11, 4
"""How much a channel differs between repetitions in most people, and how many holds that counts for."""


@dataclass(frozen=True, eq=False)
class Signature:
    channels: tuple[str, ...]
    movements: tuple[str, ...]
    targets: np.ndarray
    """Movement × DoF, normalised."""
    rest: np.ndarray
    """Each channel's amplitude."""
    holds: np.ndarray
    """Hold × channel amplitudes."""
    made: np.ndarray
    """The movement of each hold."""
    weights: np.ndarray
    """How much each hold says about the present."""

    def of(self, channels: Sequence[str]) -> "Signature":
        at = [self.channels.index(name) for name in channels]
        return replace(self, channels=tuple(channels), rest=self.rest[at], holds=self.holds[:, at])

    @property
    def means(self) -> np.ndarray:
        """Movement × channel patterns."""
        return self._averaged(pattern(self.holds))

    @property
    def amplitudes(self) -> np.ndarray:
        """Movement × channel."""
        return np.exp(self._averaged(np.log(self.holds + 1e-6 * self.holds.mean())))

    def _averaged(self, values: np.ndarray) -> np.ndarray:
        member = (self.made == np.arange(len(self.movements))[:, None]) * self.weights
        return member @ values / member.sum(axis=1, keepdims=True)

    @property
    def spread(self) -> float:
        """How much a channel's share of a movement differs from one repetition to the next."""
        strays = shape(pattern(self.holds) - self.means[self.made])
        squares = np.sum(strays**2) / max(len(self.channels) - 1, 1)
        free = len(self.holds) - len(self.movements)
        variance = (squares + _USUAL_WEIGHT * _USUAL_SPREAD**2) / (free + _USUAL_WEIGHT)
        return max(float(np.sqrt(variance)), _LEAST_SPREAD)


def calibration_signature(
    sittings: Sequence[Recording], scale: LabelScale, lag_s: float
) -> Signature | None:
    """From labelled recordings with the same channels, the latest first. None if nothing is held."""
    first, rests, found = sittings[0], [], []
    for age, recording in enumerate(sittings):
        pieces = cut_pieces(recording, first.channels)
        rest, held = labelled_holds(recording.pick_dofs(first.dofs), pieces, scale, lag_s)
        rests.append(pieces.amplitudes[rest])
        for (start, stop), target in held:
            found.append((np.median(pieces.amplitudes[start:stop], axis=0), target, 0.5**age))
    if not found:
        return None
    holds, targets, weights = map(np.array, zip(*found, strict=True))
    kinds, made = np.unique(np.sign(targets), axis=0, return_inverse=True)
    made = made.ravel()
    names = tuple(name_of(first.dofs, kind) for kind in kinds)
    sizes, levels = np.abs(targets).max(axis=1), np.zeros(kinds.shape)
    for at in range(len(kinds)):  # each movement is described at its full effort
        own = made == at
        full = own & (sizes >= 0.8 * sizes[own].max())
        levels[at] = np.median(targets[full], axis=0)
        holds[own & ~full] *= np.abs(levels[at]).max() / sizes[own & ~full, None]
    quiet = next((np.median(one, axis=0) for one in rests if len(one) >= _LEAST_PIECES), None)
    rest = 0.3 * holds.min(axis=0) if quiet is None else quiet
    return Signature(first.channels, names, levels, rest, holds, made, weights)


def name_of(dofs: Sequence[str], target: np.ndarray) -> str:
    return " ".join(movement_name(dof, way) for dof, way in zip(dofs, target, strict=True) if way)


def labelled_holds(
    recording: Recording, pieces: Pieces, scale: LabelScale, lag_s: float
) -> tuple[np.ndarray, list[tuple[Span, np.ndarray]]]:
    """Which pieces are rest, and the span of pieces and the target of each movement.

    A measured movement is known by the DoF that goes furthest, since the others are never quite still.
    """
    if not len(pieces.spans):
        return np.zeros(0, dtype=bool), []
    starts = np.array(recording.run_starts)
    middle = pieces.spans.mean(axis=1).astype(int)
    earliest = starts[np.searchsorted(starts, middle, side="right") - 1]
    asked = np.clip(middle - round(lag_s * recording.rate_hz), earliest, recording.samples - 1)
    labels = scale.normalise(recording.require_labels()[asked].astype(float))
    size = np.abs(labels)
    moving = size > TOLERANCE if recording.cued else (size >= 0.4) & (size == size.max(1)[:, None])
    targets = np.where(moving, labels, 0)
    still = size.max(axis=1) < 0.15
    rest, held = np.zeros(len(labels), dtype=bool), []
    for start, stop in constant_spans(np.column_stack([np.sign(targets), still, pieces.stretch])):
        if stop - start > _LEAST_PIECES + 1:  # the person is still on their way at either end
            start, stop = start + 1, stop - 1
        if still[start]:
            rest[start:stop] = True
        elif moving[start].any() and stop - start >= _LEAST_PIECES - 1:
            held.append(((start, stop), np.median(targets[start:stop], axis=0)))
    return rest, held
