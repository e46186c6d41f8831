"""What a calibration looked like: the pattern of rest and of each movement, and how much they vary."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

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


class Held(NamedTuple):
    """The median amplitudes in one sitting."""

    holds: np.ndarray
    """Hold × channel."""
    targets: np.ndarray
    """Hold × DoF, normalised."""
    rest: np.ndarray
    """One row, or none."""


@dataclass(frozen=True, eq=False)
class Signature:
    channels: tuple[str, ...]
    movements: tuple[str, ...]
    targets: np.ndarray
    """Movement × DoF, normalised."""
    quiet: np.ndarray | None
    """Each channel's amplitude at rest, if there was any."""
    holds: np.ndarray
    """Hold × channel amplitudes."""
    made: np.ndarray
    """The movement of each hold."""
    weights: np.ndarray
    """How much each hold says about the present."""

    def of(self, channels: Sequence[str]) -> "Signature":
        at = [self.channels.index(name) for name in channels]
        quiet = None if self.quiet is None else self.quiet[at]
        return replace(self, channels=tuple(channels), quiet=quiet, holds=self.holds[:, at])

    @property
    def rested(self) -> bool:
        return self.quiet is not None

    @property
    def rest(self) -> np.ndarray:
        return 0.3 * self.holds.min(axis=0) if self.quiet is None else self.quiet

    def with_rest(self, movements: Sequence[int]) -> np.ndarray:
        """The amplitudes of these movements and of rest, none of which is quite zero."""
        return np.maximum([*self.amplitudes[list(movements)], self.rest], 1e-3 * self.holds.mean())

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


def held_in(recording: Recording, scale: LabelScale, lag_s: float) -> Held:
    pieces = cut_pieces(recording, recording.channels)
    rest, held = labelled_holds(recording, pieces, scale, lag_s)
    holds = [np.median(pieces.amplitudes[start:stop], axis=0) for (start, stop), _ in held]
    quiet = [np.median(pieces.amplitudes[rest], axis=0)] if rest.sum() >= _LEAST_PIECES else []
    targets = np.reshape([target for _, target in held], (-1, len(recording.dofs)))
    rows = (-1, len(recording.channels))
    return Held(np.reshape(holds, rows), targets, np.reshape(quiet, rows))


def calibration_signature(
    sittings: Sequence[Held], channels: tuple[str, ...], dofs: Sequence[str]
) -> Signature | None:
    """The latest sitting comes first. None if nothing is held."""
    holds, targets, rests = map(np.concatenate, zip(*sittings, strict=True))
    if not len(holds):
        return None
    weights = np.repeat(0.5 ** np.arange(len(sittings)), [len(one.holds) for one in sittings])
    kinds, made = np.unique(np.sign(targets), axis=0, return_inverse=True)
    made = made.ravel()
    names = tuple(name_of(dofs, kind) for kind in kinds)
    sizes, levels = np.abs(targets).max(axis=1), np.zeros(kinds.shape)
    for at in range(len(kinds)):  # each movement is described at its full effort
        own = made == at
        full = own & (sizes >= 0.8 * sizes[own].max())
        levels[at] = np.median(targets[full], axis=0)
        holds[own & ~full] *= np.abs(levels[at]).max() / sizes[own & ~full, None]
    return Signature(channels, names, levels, next(iter(rests), None), holds, made, weights)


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
