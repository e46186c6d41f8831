from types import SimpleNamespace

import numpy as np
import pygame
import pytest

from bench.jobs.sessions.steps.questionnaire import Questionnaire, nobody
from bench.jobs.sessions.storage.answers import stored_answers
from envs.questions import TLX, Scale, closing_question, ratings
from envs.window import screens
from envs.window.drawing import ZONE
from envs.window.question import meaning_of_click, meaning_of_key
from envs.window.view import Asking, View
from recordings import InputError


def asked(questions, actions, **options):
    """The step after these actions, and what the file would hold."""
    events = []
    journal = SimpleNamespace(log=lambda kind, **facts: events.append(facts))
    step = Questionnaire(questions, 2, journal, **options)
    step.begin()
    for action in actions:
        step.answer(action)
    step.frame(np.zeros(1), np.zeros(1))
    return step, stored_answers(SimpleNamespace(of_kind=lambda kind: events)).get(2, {})


def test_the_tlx_has_six_scales_from_0_to_100():
    questions = ratings(TLX)
    assert [q.answers for q in questions] == [tuple(range(0, 101, 5))] * 6
    assert [q.ends for q in questions if q.name == "tlx_performance"] == [("Perfect", "Failure")]


def test_nothing_is_answered_until_the_subject_chooses():
    step, answers = asked(ratings(TLX), ["next", "next", "21"])
    assert (answers, step.done, step.view().asking.chosen) == ({}, False, None)


@pytest.mark.parametrize("keys", ["right left return backspace delete", "d a e q s"])
def test_either_hand_can_answer_change_and_decline(keys):
    more, less, go, back, decline = map(meaning_of_key, keys.split())
    actions = [more, more, go, back, more, go, *[less] * 30, go, decline, go]
    step, answers = asked(ratings(TLX)[:3], actions)
    assert answers == {"tlx_mental": 60, "tlx_physical": 0, "tlx_temporal": None}
    assert step.done


def test_a_resumed_questionnaire_asks_only_what_is_left():
    step, answers = asked(ratings(TLX), ["3", "next"], answered=list(TLX)[:5])
    assert (answers, step.done) == ({"tlx_frustration": 15}, True)


def test_with_no_window_the_answers_are_missing():
    step, answers = asked(ratings(TLX), [], respondent=nobody)
    assert (answers, step.done) == (dict.fromkeys(TLX), True)


@pytest.mark.parametrize("size", [screens.SIZE, (700, 800)])
@pytest.mark.parametrize("question", [ratings(TLX)[0], closing_question("guess", "BCDFGHJK")])
def test_a_click_chooses_the_answer_that_is_drawn_there(monkeypatch, size, question):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    pygame.font.init()
    window, painter = pygame.display.set_mode(size), screens.Painter(use_gl=False, left=False)
    try:
        for place in (0, 4, len(question.answers) - 1):
            painter.paint(View("", asking=(asking := Asking(question, place))))
            lit = (np.abs(pygame.surfarray.array3d(window).astype(int) - ZONE) < 6).all(axis=2)
            middle = tuple(np.argwhere(lit).mean(axis=0))
            assert meaning_of_click(asking, painter.on_canvas(middle)) == str(place)
    finally:
        pygame.display.quit()


@pytest.mark.parametrize("wrong", [{"max": 100}, {"step": 4}, {"min": 7}, {"better": "more"}])
def test_a_scale_that_cannot_be_shown_is_refused(wrong):
    with pytest.raises(InputError):
        Scale("How natural?", "Not at all", "Very", **wrong)
