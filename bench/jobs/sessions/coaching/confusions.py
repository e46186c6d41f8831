"""Which movement is taken for which, in words that a person can act on."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from bench.jobs.sessions.coaching.meter import REST, short_words

_WORTH_SAYING = 0.2
"""Of a movement's frames. Fewer wrong ones than this are left alone."""


class MixUp(NamedTuple):
    movement: str
    taken_for: str
    """What it was most often taken for."""
    share: float
    """Of its frames that were taken for that."""

    @property
    def fact(self) -> str:
        meant, other = short_words(self.movement).capitalize(), short_words(self.taken_for)
        return f"“{meant}” was taken for “{other}” {self.share:.0%} of the time."

    @property
    def advice(self) -> str:
        if self.taken_for == REST:
            return "Make it a little stronger."
        if self.movement == REST:
            return "Let the arm go quite loose between movements."
        return "Make the two feel more different."


def mix_ups(counts: Iterable[Mapping[str, Any]]) -> list[MixUp]:
    """From the rows of `Confusion.counts`, worst first."""
    wrong: dict[str, list[MixUp]] = {}
    for row in counts:
        if row["taken_for"] != row["movement"]:
            one = MixUp(row["movement"], row["taken_for"], row["share"])
            wrong.setdefault(one.movement, []).append(one)
    found = [
        max(own, key=lambda one: one.share)
        for own in wrong.values()
        if sum(one.share for one in own) >= _WORTH_SAYING
    ]
    return sorted(found, key=lambda one: -one.share)


def to_cue_again(found: Sequence[MixUp], movements: Sequence[str]) -> tuple[str, ...]:
    """Both sides of each mix-up, since either may have been the one that was badly made."""
    named = {name for one in found for name in (one.movement, one.taken_for)}
    return tuple(movement for movement in movements if movement in named)
