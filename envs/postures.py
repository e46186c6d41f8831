"""The ways in which a person can be asked to hold their arm."""

from typing import NamedTuple

from recordings.support.errors import require

CHANGE_S = 3.5
"""To read what is asked, and move the arm there."""


class Posture(NamedTuple):
    name: str
    words: str
    arms: tuple[tuple[float, float], ...] = ()
    """For a picture: the upper arm and the forearm, in degrees forward from hanging."""


POSTURES = {
    one.name: one
    for one in (
        Posture("bent", "Keep your elbow at your side, with your forearm level", ((0, 90),)),
        Posture("hanging", "Let your arm hang at your side", ((4, 8),)),
        Posture("reaching", "Hold your arm straight out in front", ((90, 90),)),
        Posture("raised", "Reach up and forward, as to a high shelf", ((135, 140),)),
        Posture("mouth", "Hold your hand near your mouth", ((45, 195),)),
        Posture(
            "moving",
            "Keep your arm moving slowly: down, out in front, and up",
            ((10, 30), (125, 135), (65, 90)),
        ),
    )
}


def posture_of(text: str) -> Posture:
    """A built-in one by its name, or any other as in "shelf: Reach for the top shelf"."""
    name, _, words = (part.strip() for part in text.partition(":"))
    require(
        bool(name) and (bool(words) or name in POSTURES),
        f"'{text}' is not one of the postures {', '.join(POSTURES)}. For your own, give a name "
        'and words, as in "shelf: Reach for the top shelf".',
    )
    return Posture(name, words.rstrip(".")) if words else POSTURES[name]
