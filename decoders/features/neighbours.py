"""Which electrodes lie side by side, among those that a model uses."""

from collections.abc import Sequence

from recordings import ElectrodeLayout, Recording

Neighbours = tuple[tuple[int, ...], ...]
"""For each kind of neighbour, the number of that neighbour of each channel."""

ALL_CHANNELS = "all_channels"
"""In a recording's `meta`: the device's channels, so that one left out leaves a gap in a ring."""
_RING_SIZES = range(6, 33)


def assumed_layout(channels: Sequence[str]) -> ElectrodeLayout:
    """For a device that states none: a ring, unless its electrodes are too few or many for one."""
    kind = "ring" if len(channels) in _RING_SIZES else "separate"
    return ElectrodeLayout(kind, (tuple(channels),))


def layout_of(recordings: Sequence[Recording]) -> ElectrodeLayout:
    """As any of them states it, or else as it is assumed."""
    first, stated = (
        recordings[0],
        next((one.electrodes for one in recordings if one.electrodes), None),
    )
    layout = stated or assumed_layout(first.meta.get(ALL_CHANNELS) or first.channels)
    return layout if {*first.channels} <= {*layout.names} else assumed_layout(first.channels)


def neighbours_of(layout: ElectrodeLayout, channels: Sequence[str]) -> Neighbours:
    """The next electrode along the row, and the next across the rows or else the next but one.

    Electrodes that are not among `channels` are passed over. At the edge of a grid there is no
    next one, so the nearest that is not yet paired with it serves.
    """
    if layout.kind == "separate" or len(channels) < 2:
        return ()
    places, (rows, columns) = [layout.place(name) for name in channels], layout.shape
    paired: set[frozenset[int]] = set()

    def nearest(own: int, across: bool) -> int:
        def remoteness(other: int) -> tuple[bool, float]:
            down, along = (b - a for a, b in zip(places[own], places[other], strict=True))
            along = along % columns if layout.closed else along
            ahead, aside = (down, along) if across else (along, down)
            far = abs(ahead) + 2.5 * abs(aside) + 0.5 * (ahead <= 0)
            return frozenset((own, other)) in paired, far

        found = min((other for other in range(len(places)) if other != own), key=remoteness)
        paired.add(frozenset((own, found)))
        return found

    # Four channels have too few pairs for two of each one's own.
    kinds = (False, rows > 1) if len(channels) > 4 else (False,)
    return tuple(tuple(nearest(own, across) for own in range(len(places))) for across in kinds)
