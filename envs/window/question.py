"""A question on the subject's screen, and what a click or a key means there."""

import pygame

from envs.window.drawing import DIM, TEXT, TRACK, ZONE, write
from envs.window.view import Asking

_KEYS = dict.fromkeys(("left", "up", "a", "[4]", "[8]"), "less")
_KEYS |= dict.fromkeys(("right", "down", "d", "[6]", "[2]"), "more")
_KEYS |= dict.fromkeys(("return", "enter", "e"), "next")
_KEYS |= {"backspace": "back", "q": "back", "delete": "decline", "s": "decline"}
"""Either hand alone reaches a whole set."""
_BUTTONS = {
    "back": ("Back", pygame.Rect(60, 540, 200, 60)),
    "decline": ("No answer", pygame.Rect(450, 540, 200, 60)),
    "next": ("Next", pygame.Rect(840, 540, 200, 60)),
}
_AREA, _DARK = pygame.Rect(60, 270, 980, 250), (20, 24, 32)


def meaning_of_key(name: str) -> str | None:
    return _KEYS.get(name)


def meaning_of_click(asking: Asking, point: tuple[float, float]) -> str | None:
    """A button's name, or the place of an answer."""
    areas = {str(place): box for place, box in enumerate(_boxes(asking))}
    areas |= {name: box for name, (_, box) in _BUTTONS.items()}
    return next((name for name, box in areas.items() if box.collidepoint(point)), None)


def _boxes(asking: Asking) -> list[pygame.Rect]:
    count = len(asking.question.answers)
    across = min(count, 3) if asking.question.labels else count
    width, height = _AREA.width // across, min(90, _AREA.height // -(-count // across))
    return [
        pygame.Rect(_AREA.left + column * width, _AREA.top + row * height, width, height)
        for row, column in (divmod(place, across) for place in range(count))
    ]


def draw_question(canvas: pygame.Surface, asking: Asking) -> None:
    question, boxes = asking.question, _boxes(asking)
    write(canvas, question.text, 44, TEXT, _AREA.width, midleft=(_AREA.left, 185))
    words = question.labels or [str(answer) for answer in question.answers]
    for place, (box, text) in enumerate(zip(boxes, words, strict=True)):
        size = 36 if box.width > 70 else 26
        _button(canvas, box.inflate(-4, -6), text, size, place == asking.chosen)
    low, high = question.ends
    write(canvas, low, 32, TEXT, topleft=(boxes[0].left + 2, boxes[0].bottom + 12))
    write(canvas, high, 32, TEXT, topright=(boxes[-1].right - 2, boxes[0].bottom + 12))
    usable = {"back": asking.can_go_back, "next": asking.declined or asking.chosen is not None}
    for name, (text, box) in _BUTTONS.items():
        if usable.get(name, True):
            _button(canvas, box, text, 32, name == "decline" and asking.declined)
        else:
            pygame.draw.rect(canvas, TRACK, box, 1, 8)
            write(canvas, text, 32, DIM, center=box.center)


def _button(canvas: pygame.Surface, box: pygame.Rect, text: str, size: int, lit: bool) -> None:
    pygame.draw.rect(canvas, ZONE if lit else TRACK, box, border_radius=8)
    write(canvas, text, size, _DARK if lit else TEXT, center=box.center)
