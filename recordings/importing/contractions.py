"""Finding the contraction within each cue, for files that begin and end at rest."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from recordings.core.recording import FROM_EMG, Recording
from recordings.core.samples import Span
from recordings.core.structure import find_movements
from recordings.support.errors import listing, require

_STEP_S, _SMOOTHED_STEPS = 0.05, 5
_ACTIVE, _QUIET = 0.5, 0.2
"""Shares of the way from a cue's quietest tenth to its loudest second."""
_LEAST_CONTRAST, _RESTING_CONTRAST = 1.5, 2.0
"""Loud over quiet. Below the first nothing stands out, and below the second the quiet is no rest."""
_SHORTEST_STEPS, _RISE_STEPS, _LOUD_STEPS = 6, 6, 20


class _Found(NamedTuple):
    """In samples from the start of the cue. Rest lies before `stirs` and from `settles` on."""

    stirs: int
    start: int
    stop: int
    settles: int


def with_contractions(recording: Recording) -> Recording:
    """Each cue narrowed to its contraction, with rest around it and a slow rise or fall unlabelled."""
    require(recording.cued, f"{recording.name}: --find-contractions needs cues.")
    cues = [(cue.start, cue.stop) for cue in find_movements(recording)]
    labels, lengths, whole = np.array(recording.require_labels(), dtype=np.float32), [], []
    codes = None if recording.movements is None else recording.movements.copy()
    for first, last in cues:
        if not (found := _find(recording, (first, last))):
            whole.append(f"{first / recording.rate_hz:.0f} s")
            continue
        own = labels[first:last]
        own[: found.start] = own[found.stop :] = np.nan
        own[: found.stirs] = own[found.settles :] = 0
        if codes is not None:
            codes[first : first + found.start] = codes[first + found.stop : last] = 0
        lengths.append((found.stop - found.start) / recording.rate_hz)
    notes = []
    if lengths:
        unsure = np.isnan(labels[:, 0]).sum() - np.isnan(recording.require_labels()[:][:, 0]).sum()
        notes.append(
            f"A contraction of {min(lengths):.1f} to {max(lengths):.1f} s was found in "
            f"{len(lengths)} of the {len(cues)} cues. What is quiet around it is rest, and "
            f"{unsure / recording.rate_hz:.0f} s in between is unlabelled. {FROM_EMG}, "
            "so scores on them leave out any time for which the person barely tried."
        )
    if whole:
        notes.append(
            f"No contraction stands out in {len(whole)} of the {len(cues)} cues, which are kept "
            f"whole: at {listing(whole, 5)}."
        )
    return replace(recording, labels=labels, movements=codes).noting(*notes)


def resting_note(recording: Recording) -> list[str]:
    """For files that are cued from end to end: a note if most of a sample of them hold much rest."""
    cues = [(cue.start, cue.stop) for cue in find_movements(recording)]
    cues = cues[:: len(cues) // 12 + 1]
    shares = [
        1 - (found.settles - found.stirs) / (last - first)
        for first, last in cues
        if (found := _find(recording, (first, last)))
    ]
    if np.sum(np.array(shares) > 0.2) <= len(cues) / 2:
        return []
    return [
        "Most files begin or end at rest, which is now labelled as their movement. "
        "To label only the contraction in each, pass --find-contractions."
    ]


def _find(recording: Recording, cue: Span) -> _Found | None:
    step = max(2, round(_STEP_S * recording.rate_hz))
    if (samples := cue[1] - cue[0]) < 2 * _SHORTEST_STEPS * step:
        return None
    size = _amplitude(np.asarray(recording.emg[slice(*cue)], float), step, recording.envelope)
    quiet, loud = np.quantile(size, 0.1), np.sort(size)[-min(_LOUD_STEPS, len(size) // 4)]
    if loud <= _LEAST_CONTRAST * quiet:
        return None
    level = (size - quiet) / (loud - quiet)
    # The stretch that lies most above the threshold, so that a dip or a twitch does not cut it.
    sums = np.concatenate([[0], np.cumsum(np.minimum(level, 1) - _ACTIVE)])
    stop = int(np.argmax(sums - np.minimum.accumulate(sums)))
    start = int(np.argmin(sums[: stop + 1]))
    if stop - start < _SHORTEST_STEPS:
        return None
    stirs, settles = 0, len(level)
    if loud >= _RESTING_CONTRAST * quiet:
        stirs, last = np.flatnonzero(level > _QUIET)[[0, -1]].tolist()
        # A brief rise or fall lies within the margins that scoring leaves around any cue.
        stirs = start if 0 < stirs >= start - _RISE_STEPS else stirs
        settles = stop if len(level) > last + 1 <= stop + _RISE_STEPS else last + 1
    edges = (stirs, start, stop, settles)
    return _Found(*(samples if edge == len(level) else edge * step for edge in edges))


def _amplitude(emg: np.ndarray, step: int, envelope: bool) -> np.ndarray:
    """Over all channels, for each step. It is smoothed both ways, as only labels may be."""
    steps = emg[: len(emg) // step * step].reshape(-1, step, emg.shape[1])
    power = np.nan_to_num(steps.mean(axis=1) ** 2 if envelope else steps.var(axis=1)).mean(axis=1)
    padded = np.pad(np.sqrt(power), _SMOOTHED_STEPS // 2, "edge")
    return np.convolve(padded, np.ones(_SMOOTHED_STEPS) / _SMOOTHED_STEPS, "valid")
