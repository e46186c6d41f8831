import numpy as np
import pygame

from envs.window import screens
from envs.window.view import View


def test_a_long_warning_leaves_the_next_column_readable(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")

    def picture(fault):
        view = View(
            "Check the signal",
            traces=np.zeros((192, 2, 2)),
            channels=tuple(f"ch{number + 1}" for number in range(192)),
            faults=(fault,) * 16 + ("",) * 176,
        )
        screens.Painter(use_gl=False, left=False).paint(view)
        return pygame.surfarray.array3d(pygame.display.get_surface())

    pygame.font.init()
    pygame.display.set_mode(screens.SIZE)
    try:
        sound = picture("")
        faulty = picture("clipped in 12.5% of samples, 50 Hz hum is 97% of its power")
    finally:
        pygame.display.quit()
    changed = np.flatnonzero((sound != faulty).any(axis=(1, 2)))
    second_column = 30 + (screens.SIZE[0] - 60) // 4
    assert second_column / 2 < changed.max() < second_column
