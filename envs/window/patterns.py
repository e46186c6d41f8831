"""Drawing the live pattern over each movement's stored one."""

import math

import numpy as np
import pygame

from envs.window.aids import Patterns
from envs.window.drawing import DIM, TEXT, TRACK, ZONE, font, write

_NAME_PX, _LEGEND_PX, _LEAST_WIDTH_PX = 22, 22, 140


def draw_patterns(canvas: pygame.Surface, area: pygame.Rect, patterns: Patterns) -> None:
    """A small plot for each movement, with the live pattern filled and the stored one in outline."""
    count, height = len(patterns.names), area.height - _LEGEND_PX
    sides = (patterns.rows, len(patterns.now) // patterns.rows) if patterns.rows else (1, 1)

    def size(columns: int) -> float:
        across = area.width / columns * min(sides) / max(sides)
        return min(across, height / math.ceil(count / columns) - _NAME_PX)

    columns = max(range(1, min(count, area.width // _LEAST_WIDTH_PX) + 1), key=size)
    width, tall = area.width // columns, height // math.ceil(count / columns)
    for at, (name, stored) in enumerate(zip(patterns.names, patterns.stored, strict=True)):
        cell = pygame.Rect(area.topleft, (width, tall))
        cell.move_ip(at % columns * width, at // columns * tall)
        if marked := at in patterns.marked:
            pygame.draw.rect(canvas, TEXT, cell, 3, 8)
        letters = 21 if font(21).size(name)[0] <= width - 8 else 17
        ink = TEXT if marked or not patterns.marked else DIM
        write(canvas, name, letters, ink, width - 8, midbottom=(cell.centerx, cell.bottom - 5))
        plot = pygame.Rect(cell.left + 6, cell.top + 6, width - 12, tall - _NAME_PX - 10)
        draw = _grid if patterns.rows else _spider
        draw(canvas, plot, patterns, None if np.isnan(stored).all() else np.nan_to_num(stored))
    legend = "Filled: your muscles now.   Outline: how you have made each movement."
    write(canvas, legend, 20, DIM, midbottom=area.midbottom)


def _spider(
    canvas: pygame.Surface, plot: pygame.Rect, patterns: Patterns, stored: np.ndarray | None
) -> None:
    angles = 2 * np.pi * np.arange(len(patterns.now)) / len(patterns.now)
    spokes = min(plot.size) / 2 * np.column_stack([np.sin(angles), -np.cos(angles)])

    def corners(sizes: np.ndarray) -> list[list[float]]:
        return (plot.center + spokes * (0.06 + 0.94 * sizes.clip(0, 1))[:, None]).tolist()

    for tip in corners(np.ones(len(angles))):
        pygame.draw.line(canvas, TRACK, plot.center, tip)
    pygame.draw.polygon(canvas, ZONE, corners(patterns.now))
    if stored is not None:
        pygame.draw.polygon(canvas, TEXT, corners(stored), 2)


def _grid(
    canvas: pygame.Surface, plot: pygame.Rect, patterns: Patterns, stored: np.ndarray | None
) -> None:
    """A disc for each electrode, whose area is its level. The long side lies across."""
    places = np.arange(len(patterns.now)).reshape(patterns.rows, -1)
    places = places.T if len(places) > places.shape[1] else places
    pitch = min(plot.height / len(places), plot.width / places.shape[1])
    for (row, column), at in np.ndenumerate(places):
        offset = np.array([column, row]) + 0.5 - np.array(places.shape[::-1]) / 2
        centre = (plot.center + pitch * offset).tolist()
        pygame.draw.circle(canvas, TRACK, centre, 1)
        pygame.draw.circle(canvas, ZONE, centre, pitch / 2 * patterns.now[at].clip(0, 1) ** 0.5)
        if stored is not None:
            pygame.draw.circle(canvas, TEXT, centre, pitch / 2 * stored[at].clip(0, 1) ** 0.5, 1)
