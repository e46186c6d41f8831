"""A recording with only some of its DoFs or movements."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from recordings.core.dofs import movement_name
from recordings.core.recording import Recording
from recordings.core.samples import true_spans
from recordings.core.structure import fold_units
from recordings.support.columns import parse_dofs
from recordings.support.errors import require

LEFT_OUT = "left_out"
"""The key, in a recording's and then a model's `meta`, of the movements that must never be made."""
_RELAXING_S, _MOVED = 0.7, 0.15


def narrowed(recording: Recording, dofs: Sequence[str]) -> Recording:
    """As `--dof` asks. With a sign, as in rotation+, the movements not named are left out."""
    named, movements, signed = {}, [], False
    for label, dof in parse_dofs(dofs).items():
        signs = [1, -1]
        if label not in recording.dofs and (end := dof[-1:]) and end in "+-":
            label, dof, signs, signed = label.rstrip("+-"), dof[:-1], [int(f"{end}1")], True
        named[label] = dof
        own = next((own for own in recording.dofs if own == label), label)
        movements += [(own, sign) for sign in signs]
    if not signed:
        return recording.pick_dofs(named)
    recording.pick_dofs(named)
    kept = _without_others(recording, movements).pick_dofs(named)
    renamed = dict(zip(named, kept.dofs, strict=True))
    unused = ((own, -sign) for own, sign in movements if (own, -sign) not in movements)
    left_out = [movement_name(renamed[own], sign) for own, sign in unused]
    return replace(kept, meta=kept.meta | {LEFT_OUT: left_out})


def with_movements(recording: Recording, movements: Collection[str]) -> Recording:
    """Only these movements and rest. A grip's name has no sign."""
    signed = [name if name[-1] in "+-" else f"{name}+" for name in movements]
    return narrowed(recording, signed)


def _without_others(recording: Recording, movements: list[tuple[str, int]]) -> Recording:
    """They are cut out, with the time in which the person relaxes from them."""
    labels = np.asarray(recording.require_labels(), dtype=float)
    if not recording.cued:  # sensors never rest exactly, and the other DoFs follow along
        labels = labels - np.nanmedian(labels, axis=0)
        labels *= np.abs(labels) > _MOVED * np.nanmax(np.abs(labels), axis=0)
    wanted, others = np.zeros((2, recording.samples), bool)
    for dof, column in zip(recording.dofs, labels.T, strict=True):
        for sign in (1, -1):
            if (dof, sign) in movements:
                wanted |= sign * column > 0
            elif recording.cued or (dof, -sign) in movements:
                others |= sign * column > 0
    require(bool((wanted & ~others).any()), f"{recording.name} has none of these movements.")
    cut, after = others.copy(), round(_RELAXING_S * recording.rate_hz)
    for start, stop in recording.runs:
        for _, end in true_spans(others[start:stop]):
            relaxing = slice(start + end, min(start + end + after, stop))
            cut[relaxing] |= ~wanted[relaxing]
    units, kind = fold_units(recording)
    numbered = recording if kind == "block" else replace(recording, repetitions=units)
    return numbered.crop(true_spans(~cut))
