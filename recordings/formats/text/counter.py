"""Packets that a wireless amplifier lost."""

import numpy as np

from recordings.formats.contents import Table
from recordings.streams.counting import lost_in


def counter_notes(table: Table) -> list[str]:
    """The first column counts packets and wraps round, so a skip in it is a lost packet."""
    counter = table.values[:, 0]
    if len(counter) < 3 or not np.isfinite(counter).all():
        return []
    lost = lost_in(counter.astype(float))
    if not (skips := np.flatnonzero(lost)).size:
        return []
    return [
        f"The sample counter skips {len(skips)} times, first before sample {skips[0] + 1}: at least "
        f"{lost.sum()} samples were lost. Nothing was filled in."
    ]
