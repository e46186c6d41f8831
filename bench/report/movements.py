"""The report's section on each movement, and on what it was taken for."""

import numpy as np
import pandas as pd

from bench.report.page import Picture, Section, TableBlock, panels, picture
from bench.tables.movements import movement_table, pooled_confusion, quick_votes
from decoders.scoring.movements import FEWEST_FRAMES, REST

_MOST_MAPS, _MOST_OPEN_ROWS = 6, 40
_CAPTION = (
    "Accuracy is the share of a movement's steady frames in which it, and no other, is past the dead "
    "zone, before any smoother."
)
_VOTES = "A contraction is right if more of its frames made the cued movement than anything else."
_TITLES = {"condition": "Condition", "movement": "Movement", "accuracy": "Accuracy"}
_TITLES |= {"mistaken_for": "Most often taken for", "mistaken": "How often", "frames": "Frames"}
_MAP_CAPTION = (
    "What each movement (row) was taken for (column), in percent of its steady frames. A frame in "
    "which anything else moved counts for the strongest such movement."
)


def movements_section(
    movements: pd.DataFrame, confusion: pd.DataFrame, title: str = "Each movement"
) -> Section | None:
    if movements.empty or confusion.empty:
        return None
    table = movement_table(movements, confusion)
    few = table["frames"].astype(str) + " (too few to judge)"
    table["frames"] = table["frames"].astype(object).where(table["frames"] >= FEWEST_FRAMES, few)
    shown = table[list(_TITLES)].rename(columns=_TITLES)
    listed = TableBlock(shown, _CAPTION, folded=len(shown) > _MOST_OPEN_ROWS)
    return Section(title, [confusion_picture(confusion), listed])


def contractions_section(scores: pd.DataFrame, contractions: pd.DataFrame) -> Section | None:
    if (votes := quick_votes(scores, contractions)) is None:
        return None
    table = movement_table(votes, votes)[list(_TITLES)].rename(columns=_TITLES)
    listed = TableBlock(table.rename(columns={"Frames": "Contractions"}), _VOTES)
    caption = "What each movement (row) was taken for (column), in percent of its contractions."
    return Section("Each contraction", [confusion_picture(votes, caption), listed])


def confusion_picture(confusion: pd.DataFrame, caption: str = _MAP_CAPTION) -> Picture:
    shares = pooled_confusion(confusion)
    meant = sorted(shares["movement"].unique(), key=REST.__eq__)
    taken = list(dict.fromkeys([*meant, *shares["taken_for"]]))
    groups = list(shares.groupby("condition", sort=False))
    shown, side = groups[:_MOST_MAPS], 1.0 + 0.27 * len(taken)
    columns = max(1, min(len(shown), int(9.8 // side)))
    width = 0.8 + side * columns
    figure, axes = panels(len(shown), columns, side, width=width, plain=True, sharey=True)
    for axis, (name, own) in zip(axes, shown, strict=False):
        table = own.pivot(index="movement", columns="taken_for", values="share")
        values = table.reindex(index=meant, columns=taken).fillna(0).to_numpy(float)
        axis.pcolormesh(
            np.arange(len(taken)), np.arange(len(meant)), values, vmin=0, vmax=1, cmap="Blues"
        )
        for row, column in np.argwhere(values >= 0.005):
            colour = "white" if values[row, column] > 0.6 else "black"
            style = {"ha": "center", "va": "center", "fontsize": 7, "in_layout": False}
            axis.text(column, row, f"{100 * values[row, column]:.0f}", color=colour, **style)
        axis.set_xticks(range(len(taken)), taken, rotation=60, ha="right", rotation_mode="anchor")
        axis.set_title(name)
    axes[0].set_yticks(range(len(meant)), meant)
    axes[0].set_ylim(len(meant) - 0.5, -0.5)
    more = (
        f" The first {_MOST_MAPS} are shown; confusion.csv has all."
        if len(groups) > _MOST_MAPS
        else ""
    )
    return picture(figure, caption + more)
