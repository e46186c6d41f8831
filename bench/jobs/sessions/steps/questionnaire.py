"""Questions after a block. Each answer is in the file as soon as it is confirmed."""

from collections.abc import Collection, Sequence

import numpy as np

from bench.jobs.sessions.step import Step
from bench.jobs.sessions.storage.journal import Journal
from envs.questions import Answer, Question, Respondent
from envs.window.view import Asking, View

SECONDS_EACH = 10.0
_KEYS = "Enter or E: next     Backspace or Q: back     Delete or S: no answer"
_HELP = "Click an answer, or move to it with Left and Right, or with A and D. Then choose Next."


def nobody(question: Question) -> Answer:
    """The respondent of a session that has no window."""
    return None


class Questionnaire(Step):
    """No answer is chosen beforehand, since people stay near a suggestion."""

    needs_verdict = True

    def __init__(
        self,
        questions: Sequence[Question],
        block: int,
        journal: Journal,
        answered: Collection[str] = (),
        respondent: Respondent | None = None,
    ) -> None:
        """A resumed session passes the names of the questions that are `answered` for this block."""
        self._questions = [question for question in questions if question.name not in answered]
        self._block, self._journal, self._respondent = block, journal, respondent
        self._place = 0
        self._chosen: dict[int, int | None] = {}
        """The place of each question's answer, or None where the subject declined."""
        self.seconds = 0.0 if respondent else SECONDS_EACH * len(self._questions)

    def frame(self, position: np.ndarray, command: np.ndarray) -> None:
        self.frames += 1
        while self._respondent and self._asking:
            self._keep(self._respondent(self._questions[self._place]))
        self.done = not self._asking

    @property
    def _asking(self) -> bool:
        return self._place < len(self._questions)

    def answer(self, action: str) -> None:
        if not self._asking:
            return
        answers, chosen = self._questions[self._place].answers, self._chosen.get(self._place)
        if action == "next" and self._place in self._chosen:
            self._keep(None if chosen is None else answers[chosen])
        elif action == "back":
            self._place = max(0, self._place - 1)
        elif action == "decline":
            self._chosen[self._place] = None
        elif action in ("less", "more"):
            moved = len(answers) // 2 if chosen is None else chosen + (action == "more") * 2 - 1
            self._chosen[self._place] = min(max(moved, 0), len(answers) - 1)
        elif action.isdecimal() and int(action) < len(answers):
            self._chosen[self._place] = int(action)

    def _keep(self, value: Answer) -> None:
        name = self._questions[self._place].name
        self._journal.log("answer", block=self._block, question=name, value=value)
        self._place += 1

    def view(self) -> View:
        place, count = self._place, len(self._questions)
        if not self._asking:
            return View("Thank you")
        chosen = self._chosen.get(place)
        declined = chosen is None and place in self._chosen
        asking = Asking(self._questions[place], chosen, declined, place > 0)
        title = f"Question {place + 1} of {count}"
        return View(title, _HELP, _KEYS, progress=place / count, asking=asking)
