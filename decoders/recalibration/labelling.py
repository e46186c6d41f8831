"""Turning holds whose movement is known into a labelled recording."""

from dataclasses import replace

import numpy as np

from decoders.calibration.holds import PIECE_S, pattern
from decoders.calibration.signature import Signature
from decoders.data.labels import LabelScale
from decoders.recalibration.segments import Segments
from recordings import Recording
from recordings.core.samples import Span, constant_spans

_FAINTER = 0.6
"""A hold whose logarithm lies this far below its movement's usual one is not a full effort."""
_LEAST_REST_PIECES, _MOST_REST_S = 4, 3.0


def labelled(
    recording: Recording,
    use: Segments,
    made: np.ndarray,
    signature: Signature,
    dofs: tuple[str, ...],
    scale: LabelScale,
) -> Recording | None:
    """The holds that `made` names, and about as much rest, each as a run. None if there is neither."""
    pieces, holds = use.pieces, use.holds
    levels, parts = pattern(holds.amplitudes).mean(axis=1), []
    for movement, target in enumerate(signature.targets):
        if (own := made == movement).any():
            usual = np.average(levels[own], weights=holds.seconds[own])
            full = np.flatnonzero(own & (levels > usual - _FAINTER))
            parts += [(pieces.samples_of(use.spans[at]), target) for at in full]
    rests = _rests(use)
    room = max(2, round(sum(holds.seconds) / _MOST_REST_S))
    parts += [(span, np.zeros(len(dofs))) for span in rests[:: -(-len(rests) // room) or 1]]
    return with_targets(recording, parts, dofs, scale) if parts else None


def _rests(use: Segments) -> list[Span]:
    """Without the edges, where a movement may be fading or starting."""
    spans, most = [], round(_MOST_REST_S / PIECE_S)
    for start, stop in constant_spans(np.where(use.resting, use.pieces.stretch, -1)):
        if use.resting[start] and stop - start >= _LEAST_REST_PIECES + 2:
            spans += [
                use.pieces.samples_of((at, min(at + most, stop - 1)))
                for at in range(start + 1, stop - _LEAST_REST_PIECES, most)
            ]
    return spans


def with_targets(
    recording: Recording,
    parts: list[tuple[Span, np.ndarray]],
    dofs: tuple[str, ...],
    scale: LabelScale,
) -> Recording:
    """Spans of samples, none across runs, each with one normalised target."""
    spans, targets = zip(*sorted(parts, key=lambda part: part[0]), strict=True)
    bare = replace(recording, labels=None, dofs=(), movements=None, repetitions=None).crop(spans)
    labels = np.repeat(scale.restore(np.array(targets)), np.diff(spans).ravel(), axis=0)
    return replace(bare, labels=labels, dofs=dofs, cued=True)
