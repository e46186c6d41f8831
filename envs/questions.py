"""What a subject is asked: the raw NASA-TLX, a lab's own scales, and a guess or a preference."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from recordings.support.errors import require

Answer = int | str | None
"""None if the subject gave none."""

Respondent = Callable[["Question"], Answer]
"""It answers in place of someone at a window."""

UNDECIDED = "undecided"
_MOST_POINTS = 21


@dataclass(frozen=True)
class Question:
    name: str
    text: str
    answers: tuple[int | str, ...]
    ends: tuple[str, str] = ("", "")
    """The words at either end of a scale."""
    labels: tuple[str, ...] = ()
    """The words for each answer of a choice. A scale has none."""


@dataclass(frozen=True)
class Scale:
    """A rating, as a plan's file describes it."""

    question: str
    low: str
    high: str
    min: int = 1
    max: int = 7
    step: int = 1
    better: str = "high"
    """The end that speaks for a controller."""

    def __post_init__(self) -> None:
        require(bool(self.question.strip()), "the question is empty.")
        require(len(self.question) <= 240, "the question must fit in 240 characters.")
        require(max(len(self.low), len(self.high)) <= 40, "low and high must fit in 40 characters.")
        require(self.better in ("low", "high"), 'better must be "low" or "high".')
        require(self.min < self.max, "min must be below max.")
        even = self.step > 0 and (self.max - self.min) % self.step == 0
        require(even, "step must lead from min to max.")
        few = (self.max - self.min) // self.step < _MOST_POINTS
        require(few, f"a scale has at most {_MOST_POINTS} points. Give a larger step.")

    def asked_as(self, name: str) -> Question:
        points = tuple(range(self.min, self.max + 1, self.step))
        return Question(name, self.question, points, (self.low, self.high))


def _workload(question: str, low: str = "Very little", high: str = "Very much") -> Scale:
    return Scale(question, low, high, 0, 100, 5, "low")


TLX = {
    "tlx_mental": _workload("How much did you have to think and concentrate in this block?"),
    "tlx_physical": _workload("How much did this block ask of your muscles?"),
    "tlx_temporal": _workload("How much did you feel pressed for time in this block?"),
    "tlx_performance": _workload("How well did you do in this block?", "Perfect", "Failure"),
    "tlx_effort": _workload("How much work did it take to do as well as you did?"),
    "tlx_frustration": _workload("How much did this block annoy, stress or discourage you?"),
}
"""The six scales of Hart and Staveland (1988), in our words. The raw score is their mean."""

CLOSING = {
    "guess": "Which of these do you think was the controller that we are testing?",
    "preference": "Which of these would you rather use every day?",
}


def ratings(scales: Mapping[str, Scale]) -> list[Question]:
    return [scale.asked_as(name) for name, scale in scales.items()]


def closing_question(name: str, codes: Sequence[str]) -> Question:
    """`codes` are those of the day's blocks, in their order."""
    labels = [f"Block {number}: {code}" for number, code in enumerate(codes, 1)]
    neither = "I cannot tell" if name == "guess" else "No preference"
    return Question(name, CLOSING[name], (*codes, UNDECIDED), labels=(*labels, neither))
