"""A picture of channels and labels over time."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from recordings.core.samples import Samples, blocks
from recordings.support.figures import grid, plot_style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOTTED, _POINTS = 32, 1500

Named = tuple[Sequence[str], Samples | None]


def plot_samples(
    title: str,
    rate_hz: float,
    emg: tuple[Sequence[str], Samples],
    labels: Named,
    run_starts: Sequence[int],
    first: int = 0,
) -> "Figure":
    """`emg` and `labels` are the columns' names, and their samples from number `first` on."""
    step, every = -(-len(emg[1]) // _POINTS), -(-len(emg[0]) // _PLOTTED)
    rows = [(*row, "#1f63b5") for row in _extremes(*emg, step)[::every]]
    rows += [(*row, "black") for row in _extremes(*labels, step)]
    with plot_style():
        figure, axes = grid(len(rows), 1, 0.55, width=11, sharex=True)
        for axis, (name, (low, high), colour) in zip(axes[:, 0], rows, strict=True):
            times_s = (first + np.arange(len(low)) * step) / rate_hz
            axis.fill_between(times_s, low, high, color=colour, lw=0.6)
            axis.set_ylabel(name, rotation=0, ha="right", va="center")
            axis.tick_params(axis="y", labelsize=6)
            axis.margins(x=0)
            for start in run_starts[1:100]:
                axis.axvline((first + start) / rate_hz, color="#d9a521", lw=0.8)
        axes[0, 0].set_title(f"{title} (one channel in {every})" if every > 1 else title)
        axes[-1, 0].set_xlabel(
            "Time (s); yellow lines part the runs" if run_starts[1:] else "Time (s)"
        )
    return figure


def _extremes(
    names: Sequence[str], samples: Samples | None, step: int
) -> list[tuple[str, np.ndarray]]:
    """Each column's (lowest, highest) × point, so that no spike is hidden."""
    if samples is None:
        return []
    parts = [(np.fmin.reduce(block), np.fmax.reduce(block)) for block in blocks(samples, rows=step)]
    return list(zip(names, np.array(parts, dtype=float).transpose(2, 1, 0), strict=True))
