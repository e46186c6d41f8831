"""Cues as labels. Whatever their source, they are first made stretches of samples."""

from collections import Counter
from typing import Any

import numpy as np

from recordings.core.dofs import one_at_a_time
from recordings.core.samples import constant_spans
from recordings.formats.contents import Markers
from recordings.importing.meanings import EMPTY, Meanings, cue_key
from recordings.importing.movements import dofs_of, parse_meaning
from recordings.support.errors import InputError

Stretch = tuple[int, int, str]
"""First sample, one past the last, and the cue."""

_FILLERS = {EMPTY: "empty rows", "0": "zeros", "none": "None", "null": "NULL"}
_PULSE_S, _STATE_S = 0.1, 0.3
"""A code that lasts no longer than the first is a marker. From the second on, it is a state."""


def from_markers(
    markers: Markers, times_s: np.ndarray, meanings: Meanings, notes: list[str]
) -> list[Stretch]:
    """A marker lasts for its duration, or else until the next. Time with none is rest."""
    markers = as_named(markers, meanings, notes)
    meanings.require(markers.texts)
    used = np.array([meanings.of(text) != "ignore" for text in markers.texts], dtype=bool)
    used &= np.isfinite(markers.times_s)
    onsets, durations = markers.times_s[used], np.nan_to_num(markers.durations_s[used])
    later = np.append(np.sort(onsets), np.inf)
    ends = np.where(durations > 0, onsets + durations, later[later.searchsorted(onsets, "right")])
    clock = np.maximum.accumulate(times_s) + 1e-9
    texts = np.array(markers.texts, dtype=object)[used]
    stretches = zip(clock.searchsorted(onsets), clock.searchsorted(ends), texts, strict=True)
    inside = [(start, stop, text) for start, stop, text in stretches if start < stop]
    if outside := int(np.sum((onsets > clock[-1] + 1) | (ends < clock[0] - 1))):
        notes.append(
            f"{outside} of the {len(onsets)} markers lie outside the EMG, which runs from "
            f"{clock[0]:.2f} to {clock[-1]:.2f} s. If their clocks differ, pass --label-offset."
        )
    if inside and "rest" not in map(meanings.of, texts) and not durations.any():
        notes.append("No marker means rest, so each movement lasts until the next one begins.")
    if not inside:
        notes.append("No marker that --movements names falls within it, so it is unlabelled.")
        return []
    known = int(clock.searchsorted(markers.until_s + 2e-9))
    if known < len(times_s):
        notes.append(
            f"Markers after sample {known} may have been lost, so what follows is unlabelled."
        )
    return [(start, min(stop, known), text) for start, stop, text in [(0, known, ""), *inside]]


def as_named(markers: Markers, meanings: Meanings, notes: list[str]) -> Markers:
    """A marker for each cue, under the name by which --movements knows it."""
    kept, present = [], set(markers.texts)
    for number, text in enumerate(markers.texts):
        alias = markers.aliases.get(text, text)
        if not meanings.names(text) and meanings.names(alias) and alias not in present:
            kept.append((number, alias))
        elif meanings.names(text) or text not in markers.incidental:
            kept += [(number, part) for part in meanings.parts(text)]
    places = [number for number, _ in kept]
    if shared := sum(count > 1 for count in Counter(places).values()):
        notes.append(f"{shared} of its markers held several cues, and each cue was used.")
    return Markers(
        markers.name,
        markers.times_s[places],
        [text for _, text in kept],
        markers.durations_s[places],
        until_s=markers.until_s,
    )


def cue_texts(codes: np.ndarray, meanings: Meanings) -> tuple[list[str], np.ndarray]:
    """The different cues of a column, and which of them each row has."""
    known, index = np.unique(codes, return_inverse=True)
    texts = [code if isinstance(code, str) else f"{code:.10g}" for code in known.tolist()]
    blank = ("", "nan") if meanings.names("n/a") else ("", "nan", "n/a")
    return [EMPTY if text.lower() in blank else text for text in texts], index


def from_column(
    codes: np.ndarray,
    own_times_s: np.ndarray | None,
    times_s: np.ndarray,
    meanings: Meanings,
    kind: str | None,
    notes: list[str],
) -> list[Stretch]:
    """`own_times_s` is None if the codes share the EMG's rows."""
    texts, index = cue_texts(codes, meanings)
    rows = [(start, stop, texts[index[start]]) for start, stop in constant_spans(index)]
    own = times_s if own_times_s is None else own_times_s
    filler = _filler(rows)
    marks = [row for row in rows if cue_key(row[2]) != filler]
    if (kind or kind_of_cues(marks, filler, own, meanings)) == "markers":
        return from_pulses(marks, own_times_s, times_s, meanings, notes)
    rows = [(start, stop, part) for start, stop, text in rows for part in meanings.parts(text)]
    meanings.require([text for _, _, text in rows])
    if filler == EMPTY and EMPTY not in meanings.given:
        notes.append(
            "Rows with no cue are unlabelled. If they are rest, add empty=rest to --movements."
        )
    return onto_emg(rows, own_times_s, times_s)


def from_pulses(
    marks: list[Stretch],
    own_times_s: np.ndarray | None,
    times_s: np.ndarray,
    meanings: Meanings,
    notes: list[str],
) -> list[Stretch]:
    """Each of `marks` begins a cue that lasts until the next."""
    notes.append("The cues are markers: each lasts until the next. If not, pass --cue-kind states.")
    if (
        own_times_s is None
    ):  # they belong to their rows, even if stamps repeat or the clock is reset
        own_times_s = times_s = np.arange(len(times_s), dtype=float)
    onsets = own_times_s[[start for start, _, _ in marks]]
    return from_markers(Markers("", onsets, [m[2] for m in marks]), times_s, meanings, notes)


def onto_emg(rows: list[Stretch], own: np.ndarray | None, times_s: np.ndarray) -> list[Stretch]:
    """From rows at the times `own` to the EMG's. `own` is None if those are the same."""
    if own is None:
        return rows
    sampled = len(own) > 1 and np.median(np.diff(own)) < 0.2  # then it says nothing after its end
    edges = np.append(own, own[-1] + 0.2 if sampled else np.inf)
    samples = (np.maximum.accumulate(times_s) + 1e-9).searchsorted(edges)
    return [(samples[a], samples[b], text) for a, b, text in rows if samples[a] < samples[b]]


def _filler(rows: list[Stretch]) -> str | None:
    """What stands between the cues of a column: empty cells, zeros or None, whichever is commonest."""
    counts = {key: sum(b - a for a, b, cue in rows if cue_key(cue) == key) for key in _FILLERS}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else None


def kind_of_cues(
    marks: list[Stretch], filler: str | None, times_s: np.ndarray, meanings: Meanings
) -> str:
    """Whether a column marks where each cue begins, or gives the state in every row."""
    share = sum(stop - start for start, stop, _ in marks) / len(times_s)
    if not marks or not filler or share >= 0.5:
        return "states"
    starts, stops = np.array([mark[:2] for mark in marks]).T
    lasts_s = times_s[np.minimum(stops, len(times_s) - 1)] - times_s[starts]
    brief = (lasts_s <= _PULSE_S + 1e-9) | ((stops - starts == 1) & (share < 0.2))
    if brief.all() and meanings.given.get(filler) in (None, "ignore"):
        return "markers"
    if np.mean(~brief & (lasts_s >= _STATE_S)) > 0.5 or (not brief.any() and share > 0.2):
        return "states"
    raise InputError(
        f"its cues last {lasts_s.min():.3g} to {lasts_s.max():.3g} s, with "
        f"{_FILLERS[filler]} between. Pass --cue-kind markers if each "
        "holds until the next, or --cue-kind states if it holds only for its own rows."
    )


def cue_fields(
    stretches: list[Stretch], samples: int, meanings: Meanings, notes: list[str]
) -> dict[str, Any]:
    """The label fields of a `Recording`. Stretches may overlap, and one with no text is rest."""
    meanings.require([cue for _, _, cue in stretches if cue])
    moves = {move: parse_meaning(move) for move in meanings.moves}
    dofs = dofs_of(moves.values())
    if not dofs:
        raise InputError("--movements names no movement.")
    known, active = np.zeros(samples, bool), np.zeros((samples, len(moves)), bool)
    order = list(moves)
    for start, stop, cue in stretches:
        meaning = meanings.of(cue) if cue else "rest"
        known[start:stop] |= meaning != "ignore"
        if meaning in moves:
            active[start:stop, order.index(meaning)] = True
    labels, codes = np.zeros((samples, len(dofs)), np.float32), np.zeros(samples, np.int64)
    opposed = np.zeros(samples, bool)
    for number, (on, signs) in enumerate(zip(active.T, moves.values(), strict=True), 1):
        for dof, sign in signs.items():
            opposed |= on & (labels[:, dofs.index(dof)] == -sign)
            labels[on, dofs.index(dof)] = sign
        # Movements made at once are a movement of their own, with the same code in every file.
        codes[on] = (codes[on] * (len(moves) + 1) + number) % (2**31 - 1)
    if opposed.any():
        notes.append(
            f"Opposite cues overlap in {opposed.sum()} samples, which are left unlabelled."
        )
    if (two := np.count_nonzero(labels[:, one_at_a_time(dofs)], axis=1) > 1).any():
        notes.append(
            f"Two grips are cued at once in {two.sum()} samples, which are left unlabelled."
        )
        opposed |= two
    labels[~known | opposed], codes[opposed] = np.nan, 0
    return {"labels": labels, "dofs": dofs, "cued": True, "movements": codes}
