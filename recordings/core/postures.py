"""How the arm was held, as the first sample and the name of each stretch."""

from collections.abc import Iterable, Sequence

from recordings.core.samples import Span

Postures = tuple[tuple[int, str], ...]
"""Each lasts until the next. One with no name is not known."""


def tidy(changes: Iterable[Sequence]) -> Postures:
    """In order, and with only those that change the posture."""
    kept: list[tuple[int, str]] = []
    for start, name in sorted({int(start): str(name) for start, name in changes}.items()):
        if name != (kept[-1][1] if kept else ""):
            kept.append((start, name))
    return tuple(kept)


def spliced(pieces: Iterable[tuple[Postures, Span]]) -> Postures:
    """Those of stretches that are laid end to end."""
    changes, offset = [], 0
    for postures, (start, stop) in pieces:
        changes.append((offset, ""))
        changes += [(offset + max(at - start, 0), name) for at, name in postures if at < stop]
        offset += stop - start
    return tidy(changes)


def spans_of(postures: Postures, samples: int) -> dict[str, list[Span]]:
    """The stretches in each posture, in the order in which the postures first come."""
    found: dict[str, list[Span]] = {}
    for (start, name), (stop, _) in zip(postures, [*postures[1:], (samples, "")], strict=False):
        if name and start < min(stop, samples):
            found.setdefault(name, []).append((start, min(stop, samples)))
    return found
