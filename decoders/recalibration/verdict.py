"""What the explanations of a use allow us to conclude, and when they allow nothing."""

from dataclasses import dataclass

import numpy as np

from decoders.calibration.holds import shape
from decoders.calibration.signature import Signature
from decoders.recalibration.explaining import Explanations
from decoders.recalibration.segments import UNKNOWN, Holds
from recordings import ElectrodeLayout
from recordings.support.errors import listing

SURE_OF_PLACE, SURE_OF_HOLD = 0.99, 0.75
"""The chance that the place is right to within an electrode, and that a hold is a given movement."""
_LIKELIER = 3.0
"""The logarithm of the odds by which "something has changed" must lead "nothing has"."""
_LEAST_TRAINED, _LEAST_SURE = 0.5, 0.75
"""Of the time in holds: in trained movements, and where nothing was turned, in certain ones."""
_MOST_STRANGE = 0.1


@dataclass(frozen=True, eq=False)
class Verdict:
    gains: np.ndarray
    """For each channel, as logarithms."""
    made: np.ndarray
    """Each hold's movement, or UNKNOWN if that is in doubt or is no trained one."""
    has_strangers: bool
    """Some holds are unlike any trained movement. Others like them may then have passed for one, or a
    trained movement is now made in another way, so no name is safe to learn from."""
    objection: str = ""
    """Why no model should be made of this."""
    cue: tuple[str, ...] = ()
    """The movements that would best answer the objection, or else are in doubt."""


def weigh(
    found: Explanations,
    unchanged: float,
    holds: Holds,
    signature: Signature,
    layout: ElectrodeLayout,
) -> Verdict:
    """`unchanged` is the evidence for the electrodes and the movements being just as they were."""
    count, placements = len(signature.movements), found.placements
    chances, place, near = found.by_placement, found.likeliest, found.near(layout)
    there = found.chances * (found.placed == place) / chances[place]
    made = np.array([found.chances @ (found.made == at) for at in range(count + 1)])
    sure = np.where(made.max(axis=0) >= SURE_OF_HOLD, made.argmax(axis=0), UNKNOWN)
    moving = holds.seconds * (1 - made[count])
    doubt = made[:count] @ (holds.seconds * (sure == UNKNOWN))
    confused = tuple(signature.movements[at] for at in np.argsort(-doubt)[:2] if doubt[at] >= 1)
    telling = _most_telling(found, place, chances * ~near, made[:count].max(axis=1), signature)

    trained = made[:count].sum(axis=0) @ holds.seconds / max(moving.sum(), 1e-9)
    objection, cue = "", confused or telling
    if chances[near].sum() < SURE_OF_PLACE:
        rival = placements[int(np.argmax(chances * ~near))]
        objection = (
            f"the electrodes may be {placements[place].said(layout)}, or {rival.said(layout)}, "
            "and this use does not settle which"
        )
        cue = telling
    elif found.evidence - unchanged < _LIKELIER:
        objection, cue = "a new model would explain this use no better than the old one does", ()
    elif trained < _LEAST_TRAINED:
        objection = "most of this use is unlike any trained movement, wherever the electrodes are"
    elif not placements[place].moved and moving @ (sure != UNKNOWN) < _LEAST_SURE * moving.sum():
        which = listing(confused, between=" and ") or "the movements"
        objection = (
            f"{which} cannot be recognised for sure, and no move of the electrodes explains that"
        )
    strangers = bool(trained < 1 - _MOST_STRANGE)
    return Verdict(there @ found.gains, sure, strangers, objection, cue if objection else confused)


def most_unlike(signature: Signature) -> tuple[str, ...]:
    """The two movements that differ most, which together say most about a placement."""
    shapes = shape(signature.means)
    apart = np.sum((shapes[:, None] - shapes) ** 2, axis=2)
    pair = np.unravel_index(apart.argmax(), apart.shape)
    return tuple(dict.fromkeys(signature.movements[at] for at in pair))


def _most_telling(
    found: Explanations, place: int, rivals: np.ndarray, seen: np.ndarray, signature: Signature
) -> tuple[str, ...]:
    """The two movements that would look most different under the `rivals`, unseen ones first."""
    shapes = shape(found.expected[:, : len(seen)])
    apart = np.sqrt(np.mean((shapes - shapes[place]) ** 2, axis=2))
    worth = (rivals + 1e-9) @ apart * (2 - seen)
    return tuple(signature.movements[at] for at in np.argsort(-worth)[:2])
