"""From EMG to holds: the stretches in which a person keeps up one pattern of activity.

A pattern is the logarithm of each channel's amplitude. Effort then adds the same to every channel, and
an electrode's gain adds the same to every movement.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from decoders.features.bands import Bands
from decoders.features.base import Signal
from decoders.features.extractor import Extractor
from recordings import FRAME_HZ, Recording
from recordings.core.samples import Span, blocks, constant_spans

PIECE_FRAMES = 8
PIECE_S = PIECE_FRAMES / FRAME_HZ
_LEAST_PIECES = 3
_FLOOR = 0.25
"""Of the mean over the channels. It keeps the faint ones, which are mostly noise, from counting."""
_SAME_SHAPE, _SAME_LEVEL = 0.2, 0.5
"""How far a piece may lie from the hold so far: as the root mean square over channels, and as a whole."""


@dataclass
class _Amplitude(Bands):
    def kinds_of(self, signal: Signal) -> tuple[str, ...]:
        return ()


@dataclass(frozen=True, eq=False)
class Pieces:
    """A recording in pieces of about a quarter of a second."""

    amplitudes: np.ndarray
    """Piece × channel."""
    spans: np.ndarray
    """Each one's first sample, and one past its last."""
    stretch: np.ndarray
    """Pieces with the same number here follow each other without a break."""

    def samples_of(self, span: Span) -> Span:
        return int(self.spans[span[0], 0]), int(self.spans[span[1] - 1, 1])


def cut_pieces(recording: Recording, channels: Sequence[str]) -> Pieces:
    """Pieces with a missing sample, or of pure silence, are left out."""
    picked = [recording.channels.index(name) for name in channels]
    extractor = Extractor(_Amplitude(), Signal(recording.rate_hz, recording.envelope), len(picked))
    amplitudes, spans, first = [np.empty((0, len(picked)))], [np.empty((0, 2), int)], []
    for run in recording.runs:
        extractor.reset()
        parts = [extractor.process(block[:, picked]) for block in blocks(recording.emg, run)]
        frames, ends = (np.concatenate(part) for part in zip(*parts, strict=True))
        if count := len(frames) // PIECE_FRAMES:
            whole = frames[: count * PIECE_FRAMES].reshape(count, PIECE_FRAMES, -1)
            edges = run[0] + np.append(0, ends[PIECE_FRAMES - 1 :: PIECE_FRAMES])
            amplitudes.append(whole.mean(axis=1))
            spans.append(np.column_stack([edges[:-1], edges[1:]]))
            first += [True] + [False] * (count - 1)
    values = np.concatenate(amplitudes)
    good = np.isfinite(values).all(axis=1) & (values.max(axis=1) > 0)
    stretch = np.cumsum(np.array(first, dtype=bool) | ~good)
    return Pieces(values[good], np.concatenate(spans)[good], stretch[good])


def pattern(amplitudes: np.ndarray) -> np.ndarray:
    return np.log(amplitudes + _FLOOR * amplitudes.mean(axis=-1, keepdims=True))


def shape(patterns: np.ndarray) -> np.ndarray:
    """What effort does not change."""
    return patterns - patterns.mean(axis=-1, keepdims=True)


def find_holds(pieces: Pieces, loud: np.ndarray) -> list[Span]:
    """Spans of pieces, among those that are `loud`, over which the pattern stays the same."""
    patterns = pattern(pieces.amplitudes)
    shapes, levels, holds = shape(patterns), patterns.mean(axis=1), []
    limit = _SAME_SHAPE**2 * shapes.shape[1]
    for start, stop in constant_spans(np.where(loud, pieces.stretch, -1)) if len(loud) else []:
        if not loud[start]:
            continue
        first, form, level, strays = start, shapes[start], levels[start], 0
        for at in range(start + 1, stop):
            gap = shapes[at] - form
            if gap @ gap <= limit and abs(levels[at] - level) <= _SAME_LEVEL:
                weight, strays = 1 / min(at - first + 1, 8), 0
                form, level = form + weight * gap, level + weight * (levels[at] - level)
            elif not strays and at - first >= _LEAST_PIECES:  # one odd piece does not end a hold
                strays = 1
            else:
                holds.append((first, at - strays))
                first, form, level, strays = at, shapes[at], levels[at], 0
        holds.append((first, stop - strays))
    return [(start, stop) for start, stop in holds if stop - start >= _LEAST_PIECES]
