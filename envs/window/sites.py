"""Drawing the two sites of direct control against their thresholds."""

import pygame

from envs.window.aids import TwoSite
from envs.window.drawing import DIM, OUTSIDE, TEXT, TRACK, ZONE, write

SITES_PX = 170
_MARKS = ("start", "full speed", "switch")


def draw_sites(canvas: pygame.Surface, area: pygame.Rect, sites: TwoSite) -> None:
    """The switch's mark is named below its bar, and the others above."""
    top, pitch = 1.25 * max(sites.thresholds.max(), 1.2), area.height // 2
    for site, name in enumerate(sites.names):
        track = pygame.Rect(area.left + 150, area.top + site * pitch + 28, area.width - 150, 24)
        write(canvas, name, 22, TEXT, 145, midleft=(area.left, track.centery))
        canvas.fill(TRACK, track)
        reach = round(track.width * min(max(sites.now[site] / top, 0), 1))
        canvas.fill(ZONE, (track.left, track.top + 4, reach, 16))
        for row, mark in enumerate(_MARKS):
            share, chosen = sites.thresholds[row, site], sites.chosen == (row, site)
            x, below = track.left + round(track.width * share / top), mark == "switch"
            ink = OUTSIDE if chosen else TEXT
            canvas.fill(ink, (x - 1, track.top - 6 * (not below), 3, track.height + 6))
            anchor = (
                {"midtop": (x, track.bottom + 8)} if below else {"midbottom": (x, track.top - 8)}
            )
            box = write(canvas, f"{mark} {share:.0%}", 19, ink if chosen else DIM, 0, **anchor)
            if chosen:
                pygame.draw.rect(canvas, ink, box.inflate(8, 5), 2, 3)
