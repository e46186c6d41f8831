"""Drawing a level bar for each electrode, and effort against the one asked for."""

import pygame

from envs.window.aids import Effort, Levels
from envs.window.drawing import DIM, OUTSIDE, TEXT, TRACK, ZONE, write
from envs.window.traces import short_names

_LEGEND_PX, _NAMES_PX = 170, 26


def draw_levels(canvas: pygame.Surface, area: pygame.Rect, levels: Levels) -> None:
    """Marks differ in shape, and a zone is told in words, so that no colour has to be told apart."""
    plot = pygame.Rect(area.left, area.top + 30, area.width - _LEGEND_PX, area.height - 30)
    plot.height -= _NAMES_PX
    count = len(levels.channels)
    pitch = min(plot.width / count, 150)
    names = short_names(levels.channels, max(3, int(pitch // 10)))

    def height(share: float) -> int:
        return plot.bottom - round(plot.height * min(max(share, 0), 1))

    lefts = (plot.centerx + (at - count / 2 + 0.15) * pitch for at in range(count))
    tracks = [pygame.Rect(left, plot.top, max(2, 0.7 * pitch), plot.height) for left in lefts]
    for at, track in enumerate(tracks):
        own, top = levels.chosen in (None, at), height(levels.now[at])
        canvas.fill(TRACK, track)
        bar = pygame.Rect(track.left, top, track.width, track.bottom - top)
        canvas.fill(ZONE if own else (84, 96, 116), bar.inflate(-track.width // 3, 0))
        canvas.fill(TEXT if own else DIM, (track.left, height(levels.rest[at]) - 1, track.width, 2))
        _strongest(canvas, track.centerx, height(levels.strongest[at]), min(track.width // 2, 12))
        if count <= 32 or at % 8 == 0:
            size = 24 if count <= 16 else 17
            write(canvas, names[at], size, TEXT, midtop=(track.centerx, plot.bottom + 6))
    if levels.chosen is not None and levels.zone[1]:
        track, now = tracks[levels.chosen], levels.now[levels.chosen]
        low, high = map(height, levels.zone)
        inside = levels.zone[0] <= now <= levels.zone[1]
        zone = pygame.Rect(track.left - 8, high, track.width + 16, low - high)
        pygame.draw.rect(canvas, TEXT, zone, 7 if inside else 3)
        words = "Hold it there" if inside else "Harder" if now < levels.zone[0] else "Softer"
        write(canvas, words, 32, TEXT, midbottom=(max(track.centerx, area.left + 75), plot.top - 3))
    left = plot.right + 16
    write(canvas, f"Top: {levels.scale}", 22, DIM, _LEGEND_PX - 16, topleft=(left, plot.top))
    _strongest(canvas, left + 12, plot.centery - 12, 12)
    write(canvas, "your strongest", 24, TEXT, midleft=(left + 32, plot.centery - 18))
    canvas.fill(TEXT, (left, plot.centery + 18, 24, 2))
    write(canvas, "your rest", 24, TEXT, midleft=(left + 32, plot.centery + 18))


def _strongest(canvas: pygame.Surface, x: int, y: int, size: int) -> None:
    pygame.draw.polygon(canvas, OUTSIDE, [(x - size, y - size), (x + size, y - size), (x, y)])


def draw_effort(canvas: pygame.Surface, area: pygame.Rect, effort: Effort) -> None:
    track = pygame.Rect(area.left, area.top + 38, area.width, 26)

    def place(share: float) -> int:
        return track.left + round(track.width * min(max(share, 0), 1))

    off = effort.now - effort.asked
    inside = abs(off) <= effort.tolerance
    words = "just right" if inside else "too soft" if off < 0 else "too hard"
    words = words if effort.asked else "relaxed" if inside else "not yet relaxed"
    write(
        canvas,
        f"Your effort: {words}" if effort.judged else "Your effort",
        30,
        TEXT,
        topleft=area.topleft,
    )
    canvas.fill(TRACK, track)
    canvas.fill(ZONE, (track.left, track.top + 5, place(effort.now) - track.left, 16))
    low, high = place(effort.asked - effort.tolerance), place(effort.asked + effort.tolerance)
    box = pygame.Rect(low, track.top - 7, high - low, track.height + 14)
    pygame.draw.rect(canvas, TEXT, box, 5 if inside else 2)
    write(canvas, "rest", 20, DIM, topleft=(track.left, box.bottom + 2))
    write(canvas, "your strongest", 20, DIM, topright=(track.right, box.bottom + 2))
