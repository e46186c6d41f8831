"""Drawing a bar for each DoF, with its zone and an arrow towards it."""

from collections.abc import Sequence

import pygame

from envs.tasks.grasp import NO_ZONE
from envs.window.drawing import DIM, INSIDE, OUTSIDE, TEXT, TRACK, ZONE, write
from envs.window.view import View, direction_words
from recordings.core.dofs import Grip

_ARROW_PX = 22


def bar_direction(dof: str, left: bool) -> int:
    """1 if the hand, as it is drawn, goes to the right of the screen when this DoF rises."""
    return 1 if (dof == "deviation") != left else -1


def draw_bars(
    canvas: pygame.Surface, area: pygame.Rect, view: View, shown: Sequence[int], left: bool
) -> bool:
    """The bars of the DoFs at these places. Returns whether each is in a zone."""
    assert view.position is not None
    pitch, inside, zones = min(80, area.height // len(shown)), [], view.half_width
    for row, index in enumerate(shown):
        dof, top = view.dofs[index], area.centery + (row - len(shown) / 2) * pitch
        track = pygame.Rect(area.left + 100, top + pitch / 2 - 14, area.width - 100, 28)
        way, zone = bar_direction(dof, left), None
        target = 0 if view.target is None else way * view.target[index]
        if view.target is not None and zones is not None and zones[index] < NO_ZONE:
            zone = target, zones[index]
        write(canvas, dof, 26, ZONE if target else TEXT, midleft=(area.left, track.centery))
        if dof == view.joint:
            over, under = (28, 12) if pitch >= 68 else (19, 3)
            frame = (area.left - 8, track.top - over, area.width + 16, track.height + over + under)
            pygame.draw.rect(canvas, TEXT, frame, 3, 8)
        side = way if isinstance(dof, Grip) else 0
        inside.append(_bar(canvas, track, way * view.position[index], zone, side))
        rightward, leftward = direction_words(dof)[::way]
        above = track.top - (8 if pitch >= 60 else 2)  # clear of the zone, if there is room
        write(canvas, leftward, 20, ZONE if target < 0 else DIM, bottomleft=(track.left, above))
        write(canvas, rightward, 20, ZONE if target > 0 else DIM, bottomright=(track.right, above))
    return all(inside)


def _bar(
    canvas: pygame.Surface,
    track: pygame.Rect,
    position: float,
    zone: tuple[float, float] | None,
    side: int,
) -> bool:
    """Returns whether it is in its zone. With a `side`, only that half has a track."""

    def place(value: float) -> int:
        return round(track.centerx + value * track.width / 2)

    own = track.clip(track.move(side * track.width // 2, 0))
    canvas.fill(TRACK, own)
    canvas.fill(DIM, (track.centerx, track.top, 1, track.height))
    colour, inside = TEXT, False
    if zone:
        target, half = zone
        inside = abs(position - target) <= half
        colour, width = TEXT if inside else OUTSIDE, place(target + half) - place(target - half) + 1
        band = track.inflate(0, 16).clip(place(target - half), 0, width, canvas.get_height())
        canvas.fill(INSIDE if inside else ZONE, band)
        if inside:
            pygame.draw.rect(canvas, INSIDE, own, 2)
        elif abs(place(target) - place(position)) > width / 2 + _ARROW_PX:
            way = 1 if target > position else -1
            base, tip, y = (
                place(position) + 6 * way,
                place(position) + _ARROW_PX * way,
                track.centery,
            )
            pygame.draw.polygon(canvas, ZONE, [(base, y - 11), (base, y + 11), (tip, y)])
    low, high = sorted((track.centerx, place(position)))
    canvas.fill(colour, (low, track.centery - 4, high - low, 8))
    canvas.fill(colour, (place(position) - 1, track.top, 3, track.height))
    return inside
