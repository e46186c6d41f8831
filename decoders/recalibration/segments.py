"""EMG without labels, told apart into rest and holds."""

from dataclasses import dataclass

import numpy as np

from decoders.calibration.holds import PIECE_S, Pieces, find_holds, pattern
from decoders.calibration.signature import Signature
from recordings.core.samples import Span

UNKNOWN = -1
"""In place of a movement's number, for a hold that has no cue."""
_LOUD, _QUIET = 0.55, 0.45
"""Of the way from rest to the faintest movement."""
_LEAST_RISE, _MOST_RISE, _RANGE = 0.6, 2.5, 0.6


@dataclass(frozen=True, eq=False)
class Holds:
    amplitudes: np.ndarray
    """Hold × channel."""
    seconds: np.ndarray
    cued: np.ndarray
    """The number of each one's movement, where that is known. Rest follows the movements."""

    def __add__(self, other: "Holds") -> "Holds":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Holds(*map(np.concatenate, pairs))


def holds_of(pieces: Pieces, spans: list[Span], cued: list[int] | None = None) -> Holds:
    found = [np.median(pieces.amplitudes[start:stop], axis=0) for start, stop in spans]
    return Holds(
        np.reshape(found, (-1, pieces.amplitudes.shape[1])),
        np.array([stop - start for start, stop in spans]) * PIECE_S,
        np.full(len(spans), UNKNOWN) if cued is None else np.array(cued, dtype=int),
    )


@dataclass(frozen=True, eq=False)
class Segments:
    pieces: Pieces
    resting: np.ndarray
    """A mask over the pieces."""
    spans: list[Span]
    """The pieces of each hold."""

    @property
    def holds(self) -> Holds:
        return holds_of(self.pieces, self.spans)

    def rest(self, number: int) -> Holds:
        """All of the rest as one hold with this `number`, or as none."""
        quiet = self.pieces.amplitudes[self.resting]
        some = len(quiet) * PIECE_S >= 1
        usual = np.median(quiet, axis=0, keepdims=True) if some else quiet[:0]
        return Holds(usual, np.full(len(usual), len(quiet) * PIECE_S), np.full(len(usual), number))


def segment_holds(pieces: Pieces, signature: Signature, most: int) -> Segments:
    """Rest is the quiet part of the use, unless that is as loud as a movement.

    Of more holds than `most`, the longest in each of so many parts of the use is kept.
    """
    if not len(pieces.amplitudes):
        return Segments(pieces, np.zeros(0, dtype=bool), [])
    levels = pattern(pieces.amplitudes).mean(axis=1)
    was, moving = pattern(signature.rest).mean(), signature.means.mean(axis=1)
    rise = float(np.clip(moving.min() - was, _LEAST_RISE, _MOST_RISE))
    rest, top = np.quantile(levels, [0.1, 0.98])
    if rest - was < _LOUD * rise or top - rest > 0.7 * (np.median(moving) - was):
        rise = max(min(rise, _RANGE * (top - rest)), _LEAST_RISE)  # today may be fainter
        for _ in range(5):  # from the quietest rest to the usual one
            rest = np.median(levels[levels < rest + _LOUD * rise])
    else:
        rest = was
    spans = find_holds(pieces, levels > rest + _LOUD * rise)
    if len(spans) > most:
        parts = np.array_split(np.arange(len(spans)), most)
        spans = [max((spans[at] for at in part), key=lambda s: s[1] - s[0]) for part in parts]
    return Segments(pieces, levels < rest + _QUIET * rise, spans)
