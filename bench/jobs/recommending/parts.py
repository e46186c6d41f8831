"""Setting aside EMG that no choice may see, and cross-validating on the remainder."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decoders.data.preparation import check_alike
from decoders.scoring.held_out import Fold, joined, whole
from decoders.scoring.overlap import check_distinct
from decoders.scoring.splits import last_quarter, within, without_posture
from recordings import Recording
from recordings.core.samples import true_spans
from recordings.core.structure import find_movements, fold_units

_FOLDS, _CHOOSING_S = 3, 400


def aligned(recordings: Sequence[Recording]) -> list[Recording]:
    """The recordings with their DoFs in one order, or an error if they cannot be pooled."""
    check_alike(recordings)
    check_distinct(recordings)
    first = recordings[0]
    return [one if one.dofs == first.dofs else one.pick_dofs(first.dofs) for one in recordings]


def set_aside(recordings: Sequence[Recording], posture: str | None = None) -> Fold:
    if posture:
        return without_posture(recordings, posture)
    return joined([last_quarter(recording) for recording in recordings])


def unseen_postures(fold: Fold) -> list[str]:
    """Those that are tested on, and not trained on."""
    seen = {name for part in fold.training for name in part.posture_spans}
    posed = (test.cropped for test in fold.tests if test.recording.postures)
    return list(dict.fromkeys(n for part in posed for n in part.posture_spans if n not in seen))


def choosing_folds(recordings: Sequence[Recording]) -> list[Fold]:
    recordings = thinned(recordings)
    count = min(_FOLDS, *(len(np.unique(fold_units(one)[0])) for one in recordings))
    folds = map(joined, zip(*(within(one, count) for one in recordings), strict=True))
    return list(map(cut_out, folds))


def cut_out(fold: Fold) -> Fold:
    """With each test as a recording of its own, so that what lies before it is not decoded."""
    return replace(fold, tests=[whole(test.cropped) for test in fold.tests])


def thinned(recordings: Sequence[Recording], seconds: float = _CHOOSING_S) -> list[Recording]:
    """Of long recordings, repetitions from all over them. Each fold still gets one."""
    return [_thinned(one, seconds / len(recordings)) for one in recordings]


def _thinned(recording: Recording, seconds: float) -> Recording:
    units = fold_units(recording)[0]
    numbers = np.unique(units)
    count = max(_FOLDS, round(len(numbers) * seconds / recording.duration_s))
    if count >= len(numbers):
        return recording
    kept = numbers[np.linspace(0, len(numbers) - 1, count).round().astype(int)]
    thin = replace(recording, repetitions=units).crop(true_spans(np.isin(units, kept)))
    kinds = ({one.kind for one in find_movements(part)} for part in (thin, recording))
    return thin if next(kinds) == next(kinds) else recording
