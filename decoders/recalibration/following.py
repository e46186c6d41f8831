"""Whether a person made what was asked for, judged by their EMG alone.

Some placement makes almost any labels right: a ring that is upside down swaps opposite movements. So
the holds are first named with no labels, and only then compared with them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from decoders.calibration.signature import Signature, name_of
from decoders.calibration.sittings import Calibration
from decoders.recalibration.explaining import explain
from decoders.recalibration.matching import match
from decoders.recalibration.segments import UNKNOWN, Holds
from decoders.recalibration.verdict import weigh

_MOST_CONTRARY, _LEAST_EFFORT = 1 / 3, 0.1


@dataclass(frozen=True, eq=False)
class Following:
    contrary: np.ndarray
    """For each hold: it is surely something else than was asked for."""
    confirmed: float
    """The share of the movements asked for that were surely made."""
    objection: str
    """An example, if too many were not."""
    unchanged: bool
    """The electrodes and the movements are just as they were, so the naming can be relied on."""


def following(
    calibration: Calibration, channels: Sequence[str], holds: Holds, targets: np.ndarray
) -> Following:
    """`targets` is hold × DoF, normalised. It is NaN where nothing was asked for."""
    signature, layout = calibration.signature, calibration.layout
    assert signature is not None
    asked, moving = np.isfinite(targets).all(axis=1), np.nan_to_num(targets).any(axis=1)
    usual = _at_usual_effort(signature.of(channels), holds.amplitudes)
    amplitudes = np.where(moving[:, None], usual, holds.amplitudes)
    holds = replace(holds, amplitudes=amplitudes, cued=np.full(len(targets), UNKNOWN))
    found = explain(signature, layout, channels, holds)
    verdict = weigh(found, -np.inf, holds, signature, layout)

    seen = np.vstack([signature.targets, np.zeros(targets.shape[1])])[verdict.made]
    agrees = np.where(moving, np.sum(seen * targets, axis=1) > 0, ~seen.any(axis=1))
    named, count, objection = asked & (verdict.made != UNKNOWN), max(moving.sum(), 1), ""
    if len(wrong := np.flatnonzero(named & moving & ~agrees)) > _MOST_CONTRARY * count:
        wanted, made = (name_of(calibration.dofs, one[wrong[0]]) for one in (targets, seen))
        objection = f"{wanted} looks like {made or 'rest'}"
    unmoved = not (found.placements[found.likeliest].moved or verdict.objection)
    unchanged = unmoved and match(found, verdict, holds, signature).close
    return Following(named & ~agrees, np.sum(named & moving & agrees) / count, objection, unchanged)


def _at_usual_effort(signature: Signature, amplitudes: np.ndarray) -> np.ndarray:
    """A person who steers makes whatever effort gets the hand there. Rest stays as it is."""
    quiet = signature.rest**2
    added, usual = (np.maximum(one**2 - quiet, 0) for one in (amplitudes, signature.amplitudes))
    power = added.sum(axis=1, keepdims=True) / np.median(usual.sum(axis=1))
    scaled = np.sqrt(amplitudes**2 - added + added / np.maximum(power, _LEAST_EFFORT**2))
    return np.where(power > _LEAST_EFFORT**2, scaled, amplitudes)
