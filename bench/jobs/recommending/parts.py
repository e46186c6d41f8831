"""Setting aside EMG that no choice may see, and cross-validating on the remainder."""

from collections.abc import Sequence

import numpy as np

from decoders.data.preparation import check_alike
from decoders.scoring.held_out import Fold, joined
from decoders.scoring.overlap import check_distinct
from decoders.scoring.splits import last_quarter, within, without_posture
from recordings import Recording
from recordings.core.structure import fold_units

_FOLDS = 3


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
    count = min(_FOLDS, *(len(np.unique(fold_units(one)[0])) for one in recordings))
    return [joined(same) for same in zip(*(within(one, count) for one in recordings), strict=True)]
