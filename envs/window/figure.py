"""A person from the side, with their arm in a posture."""

from itertools import pairwise

import numpy as np
import pygame

from envs.postures import Posture
from envs.window.drawing import DIM, TRACK, ZONE


def draw_figure(canvas: pygame.Surface, area: pygame.Rect, posture: Posture) -> None:
    """Of several arms, the last is drawn in full, and the others show where it goes."""
    unit = area.height / 8
    shoulder = np.array([area.centerx - unit, area.top + 2.9 * unit])

    def limb(points: list[np.ndarray], colour: tuple[int, int, int], width: float) -> None:
        for start, stop in pairwise(points):
            for point in np.linspace(start, stop, 40):
                pygame.draw.circle(canvas, colour, point, width * unit)

    limb([shoulder, shoulder + unit * np.array([0, 4.4])], DIM, 0.5)
    head = shoulder + unit * np.array([0.05, -1.15])
    pygame.draw.circle(canvas, DIM, head, 0.58 * unit)
    pygame.draw.circle(canvas, DIM, head + unit * np.array([0.58, 0]), 0.12 * unit)  # the nose
    for number, angles in enumerate(np.radians(posture.arms), 1):
        bones = 1.6 * unit * np.column_stack([np.sin(angles), np.cos(angles)])
        joints = [shoulder, *(shoulder + bones.cumsum(axis=0))]
        colour = ZONE if number == len(posture.arms) else TRACK
        limb(joints, colour, 0.2)
        pygame.draw.circle(canvas, colour, joints[-1], 0.3 * unit)
