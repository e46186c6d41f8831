"""Drawing the experimenter's `Panel`."""

import pygame

from envs.window.drawing import ALERT, DIM, INSIDE, OUTSIDE, TEXT, TRACK, write
from envs.window.sites import SITES_PX, draw_sites
from envs.window.traces import draw_traces
from envs.window.view import Panel

PANEL_SIZE = (800, 760)
_LEFT, _WIDTH, _ROW = 16, PANEL_SIZE[0] - 32, 18
_COLUMNS = {"Movement": 0, "R²": 84, "Stray": 130, "Held out": 176, "Gain": 264, "Dead zone": 304}
_UNLABELLED = {"R²": "Right", "Held out": "Today"}
_VERDICTS = {"good": INSIDE, "poor": OUTSIDE, "not learned": OUTSIDE}


def draw_panel(canvas: pygame.Surface, panel: Panel) -> None:
    write(canvas, panel.title, 34, TEXT, topleft=(_LEFT, 12))
    write(canvas, panel.time_left, 26, TEXT, topright=(_LEFT + _WIDTH, 16))
    for row, line in enumerate(panel.facts):
        write(canvas, line, 22, DIM, topleft=(_LEFT, 44 + 20 * row))
    message = pygame.Rect(0, 108, PANEL_SIZE[0], 54)
    if panel.alert:
        canvas.fill(ALERT, message)
    ink = TEXT if panel.alert else OUTSIDE
    write(canvas, panel.alert or panel.advice, 22, ink, _WIDTH, midleft=(_LEFT, message.centery))
    keys_top = PANEL_SIZE[1] - 90
    for row, line in enumerate(panel.keys):
        write(canvas, line, 21, TEXT, topleft=(_LEFT, keys_top + 21 * row))
    rows = len(panel.movements) if len(panel.movements) <= 6 else -(-len(panel.movements) // 2)
    table_top = keys_top - 14 - _ROW * (rows + 1)
    if panel.two_site:
        table_top = keys_top - 6 - SITES_PX
        draw_sites(canvas, pygame.Rect(_LEFT, table_top, _WIDTH, SITES_PX), panel.two_site)
    else:
        _movements(canvas, panel, table_top, rows)
    area = pygame.Rect(_LEFT, message.bottom + 6, _WIDTH + 12, table_top - message.bottom - 32)
    draw_traces(canvas, area, panel.signal, panel.roles, panel.channel)


def _movements(canvas: pygame.Surface, panel: Panel, top: int, rows: int) -> None:
    for place, cells in enumerate(panel.movements):
        left, y = _LEFT + place // rows * (_WIDTH // 2), top + _ROW * (place % rows + 1)
        if place == panel.movement:
            canvas.fill(TRACK, (left - 4, y - 2, _WIDTH // 2 - 4, _ROW))
        for (heading, x), cell in zip(_COLUMNS.items(), cells, strict=True):
            write(canvas, cell, 20, _VERDICTS.get(cell, TEXT), topleft=(left + x, y))
            if place % rows == 0:
                title = _UNLABELLED.get(heading, heading) if panel.unlabelled else heading
                write(canvas, title, 20, DIM, topleft=(left + x, top))
