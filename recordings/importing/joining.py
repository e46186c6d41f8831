"""From the recordings of many files to one, with what can be checked only across them all."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from recordings.core.recording import RATE_TOLERANCE, Recording, join_runs
from recordings.core.samples import blocks
from recordings.importing.meanings import EMPTY, Meanings, cue_key
from recordings.importing.movements import idle_notes
from recordings.support.errors import InputError, listing, said_once


def join_files(paths: Sequence[Path], parts: list[Recording], notes: list[str]) -> Recording:
    """`notes` are those that concern no one file."""
    notes = notes + _said_once(paths, [part.notes for part in parts])
    parts = _sharing_a_rate(parts, notes)
    joined = join_runs(parts)
    if len(units := {part.unit for part in parts}) > 1:
        blank = ", or taken to be so where none is stated" if "" in units else ""
        notes.append(f"The files differ in their unit. All were brought to {joined.unit}{blank}.")
    if len(people := {part.meta["subject"] for part in parts if "subject" in part.meta}) > 1:
        notes.append(
            f"The files are from {listing(sorted(people))}, and now count as one subject. To keep "
            "people apart in training and testing, import each on their own."
        )
    meta = {
        "notes": notes,
        "account": _said_once(paths, [p.meta.get("account", []) for p in parts]),
    }
    if cues := sorted({cue for part in parts for cue in part.meta.get("cues", [])}):
        meta["cues"] = cues
    return replace(joined, meta=joined.meta | meta)


def check_labels(recording: Recording, movements: str | None) -> Recording:
    """Refuse labels that label nothing, and note the cues that were named and never came."""
    seen = recording.meta.get("cues", [])
    if not any(np.isfinite(block).any() for block in blocks(recording.require_labels())):
        found = f" Its cues are {listing(seen)}." if seen else ""
        cause = (
            "no cue that --movements names falls within the EMG" if movements else "all are empty"
        )
        raise InputError(f"{recording.name}: no sample is labelled: {cause}.{found}")
    named = Meanings.parse(movements).given if movements else {}
    notes = idle_notes(recording.dofs) if movements else []
    if absent := [cue for cue in named if cue_key(cue) not in ("*", "0", EMPTY, *seen)]:
        verb = "occurs" if len(absent) == 1 else "occur"
        notes.append(f"--movements names {listing(absent)}, which never {verb}.")
    return recording.noting(*notes)


def _sharing_a_rate(parts: list[Recording], notes: list[str]) -> list[Recording]:
    """Rates that were measured from jittered stamps, and agree within that jitter, become one."""
    rates = np.array([part.rate_hz for part in parts])
    errors = np.array([part.meta.get("rate_error", 0) for part in parts])
    if (np.abs(rates / rates[0] - 1) <= RATE_TOLERANCE).all() or not errors.any():
        return parts
    measured = [part.meta.get("effective_rate_hz", part.rate_hz) for part in parts]
    pooled = float(np.average(measured, weights=[part.samples for part in parts]))
    pooled = float(round(pooled) if pooled > 100 else f"{pooled:.3g}")
    if (np.abs(rates / pooled - 1) > RATE_TOLERANCE + errors).any():
        return parts
    notes.append(
        f"The files' timestamps give {min(measured):.5g} to {max(measured):.5g} Hz, which their jitter "
        f"explains. All were taken as {pooled:g} Hz. If you know the rate, pass --rate."
    )
    return [replace(part, rate_hz=pooled) for part in parts]


def _said_once(paths: Sequence[Path], notes: Sequence[list[str]]) -> list[str]:
    if len(paths) == 1:
        return notes[0]
    root = os.path.commonpath([path.absolute() for path in paths])
    return said_once([os.path.relpath(path, root) for path in paths], notes, "files", 4)
