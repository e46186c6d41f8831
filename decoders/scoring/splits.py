"""Which part of a recording, or which recordings, to hold out."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np

from decoders.scoring.held_out import Fold, hold_out, joined, whole
from decoders.scoring.overlap import check_distinct
from recordings import InputError, Recording
from recordings.core.samples import true_spans
from recordings.core.structure import find_movements, fold_units
from recordings.support.errors import listing, unknown

SPLITS = ("runs", "sittings", "subjects", "leave-one-out", "postures")

BLOCK_GAP_S = 1.0
"""Left out on both sides of a held-out block. It is longer than the default feature windows."""


def by_units(
    recording: Recording, units: np.ndarray, kind: str, test: Sequence[int], history_s: float = 0
) -> Fold:
    """Hold out the runs, repetitions or blocks that are numbered in `test`."""
    name = f"{kind}{'s' if len(test) > 1 else ''} {' '.join(map(str, test))}"
    gap_s = max(BLOCK_GAP_S, history_s) if kind == "block" else 0
    fold = hold_out(recording, np.isin(units, test), name, units, gap_s)
    return replace(fold, held_units=tuple(test))


def within(
    recording: Recording,
    folds: int | None = None,
    hold_out: Sequence[int] | None = None,
    history_s: float = 0,
) -> list[Fold]:
    """Folds of one recording: `hold_out`, else the test set it names, else cross-validation."""
    units, kind = fold_units(recording)
    numbers = np.unique(units).tolist()
    usual = recording.meta.get("test_repetitions")
    if not hold_out and not folds and usual and set(usual) < set(numbers):
        hold_out = usual
    if hold_out:
        if not set(hold_out) < set(numbers):
            raise InputError(
                f"{recording.name}: cannot hold out {listing(hold_out)} and still train. "
                f"Its {kind}s are {listing(numbers)}."
            )
        tests = [list(hold_out)]
    else:
        if folds is not None and not 2 <= folds <= len(numbers):
            raise InputError(f"{recording.name} has {len(numbers)} {kind}s, so not {folds} folds.")
        tests = [part.tolist() for part in np.array_split(numbers, folds or min(5, len(numbers)))]
    return [by_units(recording, units, kind, test, history_s) for test in tests]


def last_quarter(recording: Recording) -> Fold:
    """The test set that the recording names, or else about its last quarter. Two units remain."""
    units, kind = fold_units(recording)
    numbers = np.unique(units).tolist()
    if len(numbers) < 3:
        raise InputError(
            f"{recording.name} has {len(numbers)} {kind}s, and a recommendation needs three: to "
            "train on, to choose by, and to score the choice. Record each movement once more."
        )
    test = recording.meta.get("test_repetitions") or []
    if not test or not set(test) < set(numbers) or len(numbers) - len(test) < 2:
        test = numbers[-max(1, len(numbers) // 4) :]
        made = {(int(units[one.start]), one.kind) for one in find_movements(recording)}
        kinds = {own for _, own in made}
        full = [number for number in numbers if all((number, own) in made for own in kinds)]
        if len(full) > 2 and not set(test) & set(full):  # one movement was repeated more often
            test = numbers[numbers.index(full[-max(1, len(full) // 4)]) :]
    return by_units(recording, units, kind, test)


def last_repetition(recording: Recording) -> Fold | None:
    """None if the others would lack a movement."""
    (units, kind), movements = fold_units(recording), find_movements(recording)
    last = units == units.max()
    kept = {movement.kind for movement in movements if not last[movement.start]}
    if kind == "block" or kept != {movement.kind for movement in movements}:
        return None
    return hold_out(recording, last, f"the last {kind}")


def last_thirds(recording: Recording) -> Fold:
    """Of each movement and rest. These are the very contractions that are trained on."""
    edges = {at for movement in find_movements(recording) for at in (movement.start, movement.stop)}
    held = np.zeros(recording.samples, dtype=bool)
    for start, stop in pairwise(sorted({*recording.run_starts, recording.samples, *edges})):
        held[stop - (stop - start) // 3 : stop] = True
    return hold_out(recording, held, "the last third of each movement")


def three_ways(recording: Recording) -> tuple[Fold, Fold]:
    """For a simulated subject: two folds with the same training data, and different tests.

    One test is the material of the rebuilt EMG, and the other is what that is checked against.
    """
    units, kind = fold_units(recording)
    if kind == "run" and units.max() < 3:
        units, kind = fold_units(replace(recording, run_starts=(0,)))
    numbers = np.unique(units).tolist()
    if len(numbers) < 3:
        raise InputError(
            f"{recording.name} has {len(numbers)} {kind}s, and a subject needs three: to train on, "
            "to rebuild EMG from, and to check that against."
        )
    tests = sorted(numbers[1::6] + numbers[4::6]), numbers[2::6]
    training = by_units(recording, units, kind, tests[0] + tests[1]).training
    material, check = (by_units(recording, units, kind, test) for test in tests)
    return replace(material, training=training), replace(check, training=training)


def without_posture(recordings: Sequence[Recording], posture: str) -> Fold:
    """Tested on all that one person did in this arm posture, and trained on everything else."""
    known = dict.fromkeys(name for one in recordings for name in one.posture_spans)
    if len(known) < 2:
        raise InputError(
            f"{recordings[0].subject} has EMG in {len(known)} known arm postures, and holding one "
            "out needs two. Import it with --posture, --postures or {posture} in --from-names."
        )
    if posture not in known:
        raise unknown(f"posture of {recordings[0].subject}", posture, known)
    name, folds = f"posture {posture}", []
    for one in recordings:
        held = np.zeros(one.samples, bool)
        for start, stop in one.posture_spans.get(posture, ()):
            held[start:stop] = True
        if held.all() or not held.any():
            folds.append(Fold(name, [], [whole(one)]) if held.any() else Fold(name, [one], []))
        else:
            folds.append(hold_out(one, held, name))
    return joined(folds)


def across_postures(recordings: Sequence[Recording], posture: str | None = None) -> list[Fold]:
    """For each person, a fold without this posture, or one without each of theirs."""
    check_distinct(recordings)
    folds = []
    for subject in dict.fromkeys(recording.subject for recording in recordings):
        own = [recording for recording in recordings if recording.subject == subject]
        known = dict.fromkeys(name for one in own for name in one.posture_spans)
        folds += [without_posture(own, name) for name in ([posture] if posture else known or [""])]
    return folds


def between(
    recordings: Sequence[Recording], split: str, hold_out: Sequence[int] | None
) -> list[Fold]:
    """Folds in which training and test data come from different recordings."""
    if split not in SPLITS:
        raise unknown("split", split, SPLITS)
    check_distinct(recordings)
    if split == "sittings":
        pairs = [(a, b) for a, b in permutations(recordings, 2) if a.subject == b.subject]
        if not pairs:
            raise InputError(
                "no two recordings share a subject. Import them with the same --subject."
            )
        return [Fold(f"{a.name} to {b.name}", [a], [whole(b)]) for a, b in pairs]
    subjects = list(dict.fromkeys(recording.subject for recording in recordings))
    if len(subjects) < 2:
        raise InputError(f"--split {split} needs recordings of at least two subjects.")
    # As in Berg's thesis, a person is always tested on the same part, whoever was trained on.
    own = [within(recording, None, hold_out)[-1] for recording in recordings]
    tests = [replace(fold.tests[0], own_training=fold.training[0]) for fold in own]
    training = [fold.training[0] for fold in own]
    if split == "subjects":
        return [Fold(f"from {s}", [r for r in training if r.subject == s], tests) for s in subjects]
    return [
        Fold(
            f"without {subject}",
            [part for part in training if part.subject != subject],
            [test for test in tests if test.recording.subject == subject],
        )
        for subject in subjects
    ]


def first_part(recording: Recording, fraction: float) -> Recording:
    """The first runs or repetitions of a training recording, up to about `fraction` of them."""
    if fraction == 1:
        return recording
    units, _ = fold_units(recording)
    numbers = np.unique(units)
    last = numbers[max(1, round(fraction * len(numbers))) - 1]
    return replace(recording, repetitions=units).crop(true_spans(units <= last))
