"""Drawing the subject's `View`."""

import numpy as np
import pygame

from envs.devices.mechanism import mechanism_of
from envs.devices.profiles import HandLike, blueprint_of, open_hand
from envs.render import BACKGROUND, HandRenderer
from envs.tasks.grasp import NO_ZONE
from envs.window.bars import draw_bars
from envs.window.drawing import ALERT, DIM, INSIDE, OUTSIDE, TEXT, TRACK, ZONE, lettering, write
from envs.window.figure import draw_figure
from envs.window.grip import draw_grip
from envs.window.levels import draw_effort, draw_levels
from envs.window.panel import draw_panel
from envs.window.patterns import draw_patterns
from envs.window.question import draw_question
from envs.window.sites import SITES_PX, draw_sites
from envs.window.traces import draw_traces
from envs.window.view import Panel, Traces, View

SIZE = (1100, 700)
_BODY = pygame.Rect(30, 125, SIZE[0] - 60, 480)
_HAND_PX, _SIDE_PX = 480, 164
_EFFORT_PX, _LEAST_PATTERNS_PX = 100, 130


class Painter:
    def __init__(
        self, use_gl: bool, left: bool, size: tuple[int, int] = SIZE, hand: HandLike = "ideal"
    ) -> None:
        self._use_gl, self._left, self._canvas = use_gl, left, pygame.Surface(size)
        self._hand = hand
        if use_gl:  # this is slow for a large model, and the window is not yet being timed
            mechanism_of(blueprint_of(open_hand(hand)))
        self._renderers: dict[tuple[str, ...], HandRenderer] = {}
        self._side_renderers: dict[tuple[str, ...], HandRenderer] = {}

    def paint(self, view: View | Panel) -> None:
        window = pygame.display.get_surface() or self._canvas
        canvas = window if window.get_size() == self._canvas.get_size() else self._canvas
        canvas.fill(BACKGROUND)
        if isinstance(view, Panel):
            draw_panel(canvas, view)
        else:
            self._draw(canvas, view)
        if canvas is not window:
            fitted = canvas.get_rect().fit(window.get_rect())
            window.fill(BACKGROUND)
            window.blit(pygame.transform.smoothscale(canvas, fitted.size), fitted)
        pygame.display.flip()

    def on_canvas(self, point: tuple[int, int]) -> tuple[float, float]:
        """Where a point of the window lies in what is drawn, whatever the window's size."""
        window = pygame.display.get_surface() or self._canvas
        fitted = self._canvas.get_rect().fit(window.get_rect())
        scale = self._canvas.get_width() / max(fitted.width, 1)
        return (point[0] - fitted.left) * scale, (point[1] - fitted.top) * scale

    def _draw(self, canvas: pygame.Surface, view: View) -> None:
        if self._use_gl and view.dofs and view.dofs not in self._renderers:
            # The first picture is slow, so it is made before any step needs one.
            self._renderers[view.dofs] = HandRenderer(
                view.dofs, _HAND_PX, _HAND_PX, self._left, self._hand
            )
            self._renderers[view.dofs].draw(np.zeros(len(view.dofs)))
            if "wrist" in view.dofs:
                self._side_renderers[view.dofs] = side = HandRenderer(
                    view.dofs, _SIDE_PX, _SIDE_PX, self._left, self._hand, from_side=True
                )
                side.draw(np.zeros(len(view.dofs)))
        write(canvas, view.title, 48, TEXT, topleft=(30, 24))
        size = 36 if len(view.text) < 60 else 28
        write(
            canvas,
            view.text,
            size,
            TEXT,
            canvas.get_width() - 200,
            topleft=(30, 72),
        )
        if view.time_left_s is not None:
            write(canvas, f"{view.time_left_s:.1f} s", 48, TEXT, topright=(SIZE[0] - 30, 24))
        if view.asking:
            draw_question(canvas, view.asking)
        elif view.traces is not None:
            signal = Traces(view.traces, view.channels, view.faults, view.scale, view.own_scales)
            draw_traces(canvas, _BODY, signal)
        elif view.figure and view.figure.arms:
            draw_figure(canvas, _BODY, view.figure)
        elif view.levels:
            draw_levels(canvas, _BODY, view.levels)
        elif view.position is not None:
            self._hand_and_bars(canvas, view, view.position)
        write(canvas, view.goal, 36 if len(view.goal) < 70 else 28, ZONE, topleft=(30, 104))
        if outcome := view.outcome:
            ink = INSIDE if outcome.succeeded else OUTSIDE
            write(canvas, outcome.words, 44, ink, topright=(SIZE[0] - 30, 26))
        below = _lines(canvas, view)
        if view.patterns and view.position is None and below < _BODY.bottom - _LEAST_PATTERNS_PX:
            area = pygame.Rect(_BODY.left, below, _BODY.width, _BODY.bottom + 15 - below)
            draw_patterns(canvas, area, view.patterns)
        _footer(canvas, view)
        if view.alert:
            message = lettering(view.alert, 36, TEXT, SIZE[0] - 120)
            band = pygame.Rect(0, 0, SIZE[0], message.get_height() + 60).move(0, 290)
            canvas.fill(ALERT, band)
            canvas.blit(message, message.get_rect(center=band.center))

    def _hand_and_bars(self, canvas: pygame.Surface, view: View, position: np.ndarray) -> None:
        area = _BODY.copy()
        if self._use_gl:
            renderer, grasp = self._renderers[view.dofs], view.grasp
            pixels = renderer.draw_grasp(grasp) if grasp else renderer.draw(position, view.target)
            canvas.blit(_surface(pixels), (0, area.top))
            if view.dofs in self._side_renderers and not grasp:
                self._side_view(canvas, view, position)
            area = pygame.Rect(_HAND_PX, area.top, area.right - _HAND_PX, area.height)
        if not (area := self._aids(canvas, view, area)):
            return
        shown, zones = np.arange(len(view.dofs)), view.half_width
        if view.grasp and zones is not None:  # the rest of the wrist is braced
            shown = np.flatnonzero((zones < NO_ZONE) | (view.grasp.target != 0))
            draw_grip(
                canvas, pygame.Rect(area.left + 30, area.top, area.width - 30, 110), view.grasp
            )
            area = pygame.Rect(area.left + 30, area.top + 110, area.width - 30, area.height - 110)
        if draw_bars(canvas, area, view, shown.tolist(), self._left):
            pygame.draw.rect(canvas, INSIDE, canvas.get_rect(), 14)
            write(canvas, "On target", 60, INSIDE, midtop=(SIZE[0] * 2 // 3, 22))

    def _aids(self, canvas: pygame.Surface, view: View, area: pygame.Rect) -> pygame.Rect:
        """Draws the current joint and the person's own muscles. Returns what is left for the bars."""
        if view.joint:
            words = f"You now move: {view.joint}"
            write(canvas, words, 36, TEXT, topright=(area.right, area.top + 8))
            area = pygame.Rect(area.left, area.top + 40, area.width, area.height - 40)
        own, bars = area.copy(), area.copy()
        if view.two_site:
            own.top, own.height = area.bottom - SITES_PX, SITES_PX
            bars.height -= SITES_PX
            draw_sites(canvas, own, view.two_site)
        elif view.effort or view.patterns:
            if not self._use_gl:
                own.left, own.width = _HAND_PX, area.right - _HAND_PX
                bars.width = _HAND_PX - 30 - area.left
            else:  # in a calibration, the hand itself shows what to do
                bars.height = 0 if view.effort else min(62 * len(view.dofs), area.height // 2)
                own.top, own.height = bars.bottom, area.height - bars.height
            if view.effort:
                draw_effort(canvas, own, view.effort)
                own.top, own.height = own.top + _EFFORT_PX, own.height - _EFFORT_PX
            if view.patterns:
                draw_patterns(canvas, own, view.patterns)
        return bars

    def _side_view(self, canvas: pygame.Surface, view: View, position: np.ndarray) -> None:
        """From the front, a wrist that is bent back looks like one that leans to the thumb."""
        left = 16 if self._left else _HAND_PX - _SIDE_PX - 20  # where a bent wrist does not reach
        box = pygame.Rect(left, _BODY.bottom - _SIDE_PX, _SIDE_PX, _SIDE_PX)
        picture = _surface(self._side_renderers[view.dofs].draw(position, view.target))
        picture.set_colorkey(BACKGROUND)
        canvas.blit(picture, box)
        pygame.draw.rect(canvas, TRACK, box, 1, 8)
        write(canvas, "from the side", 20, DIM, midtop=(box.centerx, box.bottom + 3))


def _surface(pixels: np.ndarray) -> pygame.Surface:
    return pygame.image.frombytes(pixels.tobytes(), (pixels.shape[1], len(pixels)), "RGB")


def _lines(canvas: pygame.Surface, view: View) -> int:
    """Returns how far down they reach."""
    top, width = _BODY.top + 10, canvas.get_width() - 60
    for index, line in enumerate(view.lines):
        text = lettering(line or " ", 28, TEXT, width - 30)
        if index == view.highlighted:
            canvas.fill(TRACK, (_BODY.left, top - 8, width, text.get_height() + 14))
        canvas.blit(text, (_BODY.left + 12, top))
        top += text.get_height() + 16
    return top


def _footer(canvas: pygame.Surface, view: View) -> None:
    free = {"topright": (SIZE[0] - 30, 606)} if view.traces is None else {"topleft": (30, 606)}
    write(canvas, view.posture and f"{view.posture}.", 28, ZONE, 0, **free)
    if view.progress is not None:
        canvas.fill(TRACK, (30, 628, _BODY.width, 8))
        canvas.fill(DIM, (30, 628, round(view.progress * _BODY.width), 8))
    write(canvas, view.keys, 26, TEXT, topleft=(30, 656))
    write(canvas, view.status, 22, DIM, topright=(SIZE[0] - 30, 658))
