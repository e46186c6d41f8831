"""The report of `reproduce`: a finding, plots, and a table with its legend."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bench.report.page import (
    Picture,
    Section,
    TableBlock,
    grid,
    picture,
    plot_style,
    provenance,
    render,
)
from bench.tables.rows import Row

_MARKERS = "osD^vPX"
_ROW_INCHES = 0.13


@dataclass(frozen=True, eq=False)
class Plot:
    """A panel for each of `values`: its mean and standard error at each `by`, for each `series`.

    A numeric `by` runs along the x axis, with lines. Any other lists its values down the y axis.
    """

    table: pd.DataFrame
    by: str
    series: str
    values: Mapping[str, str]
    """Columns, and their axis labels."""
    caption: str
    log_x: bool = False


@dataclass(frozen=True, eq=False)
class Account:
    """What a reader is told of a reproduction."""

    title: str
    finding: str
    summary: pd.DataFrame
    legend: Mapping[str, str]
    """The meaning of the summary's columns."""
    plots: Sequence[Plot]
    notes: Sequence[str] = ()
    """Among them, which of the data are simulated."""

    def __post_init__(self) -> None:
        """A finding is two sentences at most. Any more go below it."""
        sentences = re.split(r"(?<=\.) ", self.finding)
        object.__setattr__(self, "finding", " ".join(sentences[:2]))
        object.__setattr__(self, "notes", [*sentences[2:], *self.notes])


def account_blocks(account: Account) -> list[str | Picture | TableBlock]:
    with plot_style():
        pictures = [_draw(plot) for plot in account.plots]
    legend = pd.DataFrame(account.legend.items(), columns=["Legend", "Meaning"])
    return [*pictures, TableBlock(account.summary), TableBlock(legend)]


def reproduction_page(account: Account, settings: Row) -> str:
    sections = [Section("Results", account_blocks(account)), provenance(settings, {})]
    return render(account.title, account.finding, account.notes, sections)


def _draw(plot: Plot) -> Picture:
    table = plot.table
    numeric = pd.api.types.is_numeric_dtype(table[plot.by])
    rows, series = table[plot.by].nunique(), table[plot.series].nunique()
    height = 2.8 if numeric else 0.8 + _ROW_INCHES * rows * (series + 0.6)
    figure, axes = grid(1, len(plot.values), height, sharey=not numeric)
    for axis, (column, label) in zip(axes.flat, plot.values.items(), strict=True):
        (_lines if numeric else _dots)(axis, plot, column, label)
    handles = axes[0, 0].get_legend_handles_labels()
    figure.legend(*handles, title=plot.series, loc="outside upper center", ncols=min(series, 6))
    return picture(figure, plot.caption)


def _series(plot: Plot, column: str) -> list[tuple[pd.DataFrame, dict[str, Any]]]:
    """Each series' means and standard errors, and its style."""
    return [
        (
            own[column].astype(float).groupby(own[plot.by]).agg(["mean", "sem"]),
            {"label": str(name), "marker": _MARKERS[number % len(_MARKERS)], "markersize": 4},
        )
        for number, (name, own) in enumerate(plot.table.groupby(plot.series, sort=False))
    ]


def _lines(axis: Any, plot: Plot, column: str, label: str) -> None:
    for points, style in _series(plot, column):
        axis.errorbar(points.index, points["mean"], yerr=points["sem"], **style)
    axis.set(xlabel=plot.by, ylabel=label, xscale="log" if plot.log_x else "linear")
    ticks = np.unique(plot.table[plot.by])
    axis.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.minorticks_off()


def _dots(axis: Any, plot: Plot, column: str, label: str) -> None:
    names, series = pd.Index(plot.table[plot.by].unique()), _series(plot, column)
    for number, (points, style) in enumerate(series):
        places = names.get_indexer(points.index) + 0.8 * ((number + 0.5) / len(series) - 0.5)
        axis.errorbar(points["mean"], places, xerr=points["sem"], linestyle="none", **style)
    for border in np.arange(0.5, len(names) - 1):
        axis.axhline(border, color="#e6eaef", linewidth=0.8)
    axis.set_yticks(range(len(names)), names)
    axis.set(xlabel=label, ylim=(len(names) - 0.5, -0.5))
