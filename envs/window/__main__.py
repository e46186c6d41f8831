"""A window's own process: draws the latest view, and reports key presses, a line each."""

import os
import pickle
import signal
import sys
import threading
import time

from envs.window.view import ANSWER, Panel, View

_KEYS = {name: name for name in ("enter", "up", "down", "left", "right")}
_KEYS |= {"return": "enter", "space": "pause", "r": "redo", "escape": "stop"}
_KEYS |= {"x": "drop", "f": "free", "d": "decoder", "t": "train", "u": "top up"}
_KEYS |= {"c": "calibrate one", "a": "calibrate all", "k": "reseat", "z": "undo"}
_KEYS |= {"m": "drop movement"}
_TYPED = {"+": "more gain", "=": "more gain", "-": "less gain"}
_TYPED |= {".": "more dead zone", ",": "less dead zone"}
"""By the character, since keyboards put these in different places."""
_TITLE_PX = 68
"""Of the screen's height, for a title bar and a task bar."""


def _say(line: str) -> None:
    print(line, flush=True)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the session decides what Ctrl-C means
    if hasattr(os, "nice"):
        os.nice(5)  # control comes first
    # Beside MuJoCo's own OpenGL context, an accelerated framebuffer crashes or stays black.
    os.environ |= {"SDL_FRAMEBUFFER_ACCELERATION": "0", "PYGAME_HIDE_SUPPORT_PROMPT": "1"}
    os.environ["SDL_MOUSE_FOCUS_CLICKTHROUGH"] = "1"  # or a subject's first click only gives focus
    import pygame

    from envs.window.panel import PANEL_SIZE
    from envs.window.question import meaning_of_click, meaning_of_key
    from envs.window.screens import SIZE, Painter

    hand = pickle.load(sys.stdin.buffer)  # from the process that started this one, like the views
    for_experimenter = "experimenter" in sys.argv
    size = PANEL_SIZE if for_experimenter else SIZE
    try:
        pygame.display.init()
        pygame.font.init()
        unseen = pygame.display.get_driver() in ("offscreen", "dummy")
        if unseen and "SDL_VIDEODRIVER" not in os.environ:
            raise pygame.error("there is no display")
        pygame.display.set_caption("handbench" + (": experimenter" if for_experimenter else ""))
        if (room := pygame.display.get_desktop_sizes()[0][0]) >= SIZE[0] + PANEL_SIZE[0]:
            os.environ["SDL_VIDEO_WINDOW_POS"] = f"{(room - size[0]) * for_experimenter},40"
        else:
            os.environ["SDL_VIDEO_CENTERED"] = "1"
        fits = min(1, (pygame.display.get_desktop_sizes()[0][1] - _TITLE_PX) / size[1])
        shrunk = for_experimenter and not unseen  # the subject's fits a laptop's screen as it is
        shown = (round(size[0] * fits), round(size[1] * fits)) if shrunk else size
        pygame.display.set_mode(shown, pygame.RESIZABLE)
    except pygame.error as error:
        _say(f"failed {error}")
        return
    painter = Painter(use_gl="bars" not in sys.argv, left="left" in sys.argv, size=size, hand=hand)
    latest: list[View | Panel] = [View("Starting…")]
    fresh = threading.Event()

    def receive() -> None:
        try:
            while True:
                latest[0] = pickle.load(sys.stdin.buffer)
                fresh.set()
        finally:
            os._exit(0)

    threading.Thread(target=receive, daemon=True).start()
    _say("ready")
    since, drawn = time.perf_counter(), 0
    while True:
        fresh.wait(0.1)
        fresh.clear()
        view = latest[0]
        asking = view.asking if isinstance(view, View) else None
        for event in pygame.event.get():
            if event.type == pygame.QUIT:
                _say("key stop")
                os._exit(0)
            if event.type == pygame.KEYDOWN:
                name = pygame.key.name(event.key)
                if not asking or name in ("space", "escape"):
                    _say(f"key {_TYPED.get(event.unicode) or _KEYS.get(name, 'other')}")
                elif meaning := meaning_of_key(name):
                    _say(f"key {ANSWER}{meaning}")
            clicked = event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT
            if (
                clicked
                and asking
                and (hit := meaning_of_click(asking, painter.on_canvas(event.pos)))
            ):
                _say(f"key {ANSWER}{hit}")
        painter.paint(view)
        drawn += 1
        if pygame.display.get_active() and not for_experimenter:  # not when it is minimised
            _say("drew")
        if isinstance(view, Panel) or view.position is None or view.alert:
            since, drawn = time.perf_counter(), 0
        elif (elapsed := time.perf_counter() - since) >= 1:
            _say(f"fps {drawn / elapsed:.1f}")
            since, drawn = since + elapsed, 0


if __name__ == "__main__":
    main()
