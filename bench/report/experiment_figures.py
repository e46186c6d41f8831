"""An experiment's figures. They are as wide as a journal's column, and can be read in grey."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bench.report.page import grid, plot_style
from bench.tables.crossover import contrasts
from bench.tables.outcomes import Outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLUMN_IN, PAGE_IN = 3.5, 7.2
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999933")
"""Mostly Okabe and Ito's, which colour-blind readers can tell apart."""
_MARKERS, _GREY = "os^Dv<>p", "#8a929c"


@contextmanager
def journal_style() -> Iterator[None]:
    """Text stays text, in a font that publishers take."""
    import matplotlib

    style: Any = {"font.size": 8, "axes.titlesize": 8, "pdf.fonttype": 42, "axes.linewidth": 0.6}
    style |= {"xtick.major.width": 0.6, "ytick.major.width": 0.6}
    with plot_style(), matplotlib.rc_context(style):
        yield


def as_pdf(figure: "Figure") -> bytes:
    figure.savefig(file := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
    return file.getvalue()


def paired_figure(values: pd.DataFrame, outcome: Outcome) -> "Figure":
    """Each person's values, and beside them each person's differences from the first condition."""
    count = values.shape[1]
    width = COLUMN_IN if count < 4 else PAGE_IN
    figure, axes = grid(1, 2, 2.1, width, width_ratios=[count, count - 0.9])
    _people(axes[0, 0], values, outcome, 0.6 * width)
    axes[0, 0].set_ylabel(fill(outcome.title, 34))
    first, others = values.columns[0], values.columns[1:]
    pairs = {f"{first}\n− {other}": values[[first, other]] for other in others}
    _differences(axes[0, 1], pairs, 0.3 * width)
    return figure


def secondary_figure(values: Sequence[pd.DataFrame], outcomes: Sequence[Outcome]) -> "Figure":
    across = min(len(outcomes), 4 if values[0].shape[1] < 4 else 2)
    width = COLUMN_IN if len(outcomes) < 3 else PAGE_IN
    figure, axes = grid(-(-len(outcomes) // across), across, 1.7, width, plain=True)
    for panel, own, outcome in zip(axes.flat, values, outcomes, strict=False):
        _people(panel, own, outcome, 0.7 * width / across)
        panel.set_ylabel(fill(outcome.title, 24))
    for panel in axes.flat[len(outcomes) :]:
        panel.remove()
    return figure


def groups_figure(values: pd.DataFrame, groups: pd.Series, outcome: Outcome) -> "Figure":
    parts = list(values.groupby(groups, sort=False))
    width = COLUMN_IN if len(parts) * values.shape[1] <= 6 else PAGE_IN
    figure, axes = grid(1, len(parts), 2.0, width, sharey=True)
    for panel, (name, own) in zip(axes.flat, parts, strict=True):
        _people(panel, own, outcome, 0.8 * width / len(parts))
        panel.set_title(f"{name} (n = {len(own)})")
    _scale(axes[0, 0], outcome)
    axes[0, 0].set_ylabel(fill(outcome.title, 34))
    return figure


def curves_figure(blocks: pd.DataFrame, conditions: Sequence[str], outcome: Outcome) -> "Figure":
    """Means over people with their standard errors, by the block's place in the day, and by day."""
    factors = {"block": "Block of the day", **({"day": "Day"} if blocks["day"].max() > 1 else {})}
    figure, axes = grid(1, len(factors), 2.0, COLUMN_IN, sharey=True)
    for panel, (factor, label) in zip(axes.flat, factors.items(), strict=True):
        each = blocks.groupby(["condition", factor, "subject"])["value"].mean()
        levels = each.groupby(level=[0, 1]).agg(["mean", "sem"])
        for number, name in enumerate(conditions):
            own, aside = levels.loc[name], 0.3 * ((number + 0.5) / len(conditions) - 0.5)
            style = _mark(number) | {"linewidth": 1, "elinewidth": 0.6, "label": name}
            panel.errorbar(own.index + aside, own["mean"], own["sem"].fillna(0), **style)
        last = int(blocks[factor].max())
        panel.set(xlabel=label, xticks=range(1, last + 1, -(-last // 8)), xlim=(0.5, last + 0.5))
    _scale(axes[0, 0], outcome)
    axes[0, 0].set_ylabel(fill(outcome.title, 30))
    across = max(1, min(len(conditions), 44 // (max(map(len, conditions)) + 8)))
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=across)
    return figure


def _mark(number: int) -> dict[str, Any]:
    return {"color": _COLOURS[number], "marker": _MARKERS[number], "markersize": 3.5}


def _spread(count: int) -> np.ndarray:
    """Sideways, so that people with equal values can be counted."""
    return np.linspace(-1, 1, count) * min(0.2, 0.04 * (count - 1))


def _people(panel: "Axes", values: pd.DataFrame, outcome: Outcome, width_in: float) -> None:
    places = np.arange(values.shape[1])[:, None] + _spread(len(values))
    panel.plot(places, values.to_numpy().T, color=_GREY, linewidth=0.5)
    for number, name in enumerate(values):
        panel.plot(places[number], values[name], linestyle="", **_mark(number))
        panel.hlines(values[name].mean(), number - 0.3, number + 0.3, "black", lw=1.4, zorder=1.5)
    _names(panel, list(values.columns), width_in)
    _scale(panel, outcome)


def _differences(panel: "Axes", pairs: dict[str, pd.DataFrame], width_in: float) -> None:
    panel.axhline(0, color=_GREY, linewidth=0.6, linestyle="--")
    for place, pair in enumerate(pairs.values()):
        gaps, found = pair.iloc[:, 0] - pair.iloc[:, 1], contrasts(pair, "").iloc[0]
        beside = place - 0.15 + 0.7 * _spread(len(gaps))
        panel.plot(beside, gaps, "o", markersize=3, color=_GREY, markerfacecolor="white", mew=0.7)
        panel.plot([place + 0.22] * 2, [found["low"], found["high"]], color="black", linewidth=1.2)
        panel.plot(place + 0.22, found["difference"], "o", color="black", markersize=4.5)
    _names(panel, list(pairs), width_in)
    panel.set_ylabel("Difference")


def _names(panel: "Axes", names: list[str], width_in: float) -> None:
    longest = max(len(line) for name in names for line in name.splitlines())
    slanted: Any = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    crowded = 0.065 * longest > width_in / len(names)
    panel.set_xticks(range(len(names)), names, **(slanted if crowded else {}))
    panel.set_xlim(-0.5, len(names) - 0.5)


def _scale(panel: "Axes", outcome: Outcome) -> None:
    """The whole of a bounded scale, so that a small difference looks small."""
    if outcome.limits:
        low, high = outcome.limits
        panel.set_ylim(low - 0.04 * (high - low), high + 0.04 * (high - low))
