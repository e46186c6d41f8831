"""A session's answers to its questionnaires."""

from envs.questions import Answer
from recordings.sessions.session import Session


def stored_answers(session: Session) -> dict[int, dict[str, Answer]]:
    """By block and question. An answer that the subject went back to change is the later one."""
    answers: dict[int, dict[str, Answer]] = {}
    for event in session.of_kind("answer"):
        answers.setdefault(event["block"], {})[event["question"]] = event["value"]
    return answers
