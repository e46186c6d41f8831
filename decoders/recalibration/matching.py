"""How well the holds of a use match the movements that they are taken for.

Some placement always explains a use best, even another person's. This says whether it explains it well.
"""

from dataclasses import dataclass

import numpy as np

from decoders.calibration.holds import pattern, shape
from decoders.calibration.signature import Signature
from decoders.recalibration.alignment import agreement
from decoders.recalibration.explaining import Explanations
from decoders.recalibration.sample import INDEPENDENT
from decoders.recalibration.segments import Holds
from decoders.recalibration.verdict import Verdict

_FOUND, _CLOSE, _CLOSE_WITH_GAINS = 0.4, 0.19, 0.27
"""Root mean square differences between patterns: of a movement that counts as found, of all that were
named in a clear match, and of those before the gains are allowed for."""
_CLOSE_BY_CHANCE = 0.04
"""Times the root of the number of values that are compared. A few can lie close by chance."""
_LEAST_AGREEMENT, _CLEAR_AGREEMENT, _CLEAR_SHARE = 0.45, 0.75, 2 / 3


@dataclass(frozen=True)
class Match:
    missing: tuple[str, ...]
    """The trained movements that were not named for sure, or lie too far from where they should."""
    most: bool
    """Over half were found. Combinations count only if there are no single movements."""
    alike: bool
    """Those that were named differ from each other as the trained ones do."""
    close: bool
    """All that were named lie about as near as a person's own do, an hour later."""
    clear: bool
    """They are close, and too many for that to be chance."""


def match(explained: Explanations, verdict: Verdict, holds: Holds, signature: Signature) -> Match:
    expected, made = explained.expected[explained.likeliest, :-1], verdict.made
    named = [at for at in range(len(expected)) if (made == at).any()]
    parts = np.count_nonzero(signature.targets, axis=1)
    wanted = {signature.movements[at]: at for at in np.flatnonzero(parts == parts.min())}
    if not named:
        return Match(tuple(wanted), False, False, bool((made == len(expected)).all()), False)
    patterns = pattern(holds.amplitudes)
    usual = np.array(
        [np.average(patterns[made == at], 0, holds.seconds[made == at]) for at in named]
    )
    gaps = usual - expected[named]
    each = np.sqrt(np.mean(shape(gaps - verdict.gains) ** 2, axis=1))
    found = np.array(named)[each <= _FOUND]
    missing = tuple(name for name, at in wanted.items() if at not in found)
    most, agreed = 2 * len(missing) < len(wanted), agreement(expected[named], usual)

    gap, compared = (
        np.sqrt(np.mean(each**2)),
        (len(named) - 1) * (min(gaps.shape[1], INDEPENDENT) - 1),
    )
    limit = min(_CLOSE, _CLOSE_BY_CHANCE * np.sqrt(compared))
    even = np.sqrt(np.mean(shape(gaps) ** 2)) <= _CLOSE_WITH_GAINS or gap <= limit / 2
    share = holds.seconds @ np.isin(made, named) / (holds.seconds @ (made != len(expected)))
    clear = gap <= limit and even and agreed >= _CLEAR_AGREEMENT and share >= _CLEAR_SHARE
    return Match(missing, most, agreed >= _LEAST_AGREEMENT, bool(gap <= _CLOSE), bool(clear))
