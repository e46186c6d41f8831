"""The report's sections that compare features, subjects, amounts of data and costs."""

from typing import Any

import numpy as np
import pandas as pd

from bench.report.page import Picture, Section, TableBlock, grid, panels, picture
from bench.tables.summaries import conditions, varying

_MOST_MAPS = 6


def heat_map(axis: Any, table: pd.DataFrame, title: str, low: float = 0) -> Any:
    values = table.to_numpy(float)
    image = axis.imshow(values, vmin=low, vmax=1, cmap="RdBu" if low < 0 else "Blues")
    if len(table) <= 16:
        axis.set_xticks(range(table.shape[1]), table.columns, rotation=45, ha="right")
        axis.set_yticks(range(table.shape[0]), table.index)
    if len(table) <= 8:
        for (row, column), value in np.ndenumerate(values):
            colour = "white" if abs(value) > 0.6 else "black"
            text = "" if np.isnan(value) else f"{value:.2f}" if abs(value) < 10 else f"{value:.0f}"
            axis.text(column, row, text, ha="center", va="center", color=colour, fontsize=7)
    axis.set_title(title)
    return image


def _maps(tables: dict[str, pd.DataFrame], caption: str, low: float = 0) -> Picture:
    shown = list(tables.items())[:_MOST_MAPS]
    figure, axes = panels(len(shown), 3, 2.7, width=0.9 + 2.9 * min(3, len(shown)))
    for axis, (title, table) in zip(axes, shown, strict=True):
        image = heat_map(axis, table, title, low)
    figure.colorbar(image, ax=axes, shrink=0.7)
    return picture(figure, caption)


def features_section(scores: pd.DataFrame) -> Section | None:
    if scores.empty or "features" not in varying(scores):
        return None
    rows = conditions(scores.assign(features=""))
    means = scores.groupby([rows.rename("decoder"), "features", "subject"], sort=False)["r2"].mean()
    table = means.groupby(level=[0, 1], sort=False).mean().unstack().reset_index()
    return Section("Features × decoders", [TableBlock(table, "Mean R² over subjects.")])


def curves_section(scores: pd.DataFrame) -> Section | None:
    pictures = []
    for column, label in (("train_fraction", "Training data (s)"), ("channel_count", "Channels")):
        if scores.empty or column not in varying(scores):
            continue
        used = scores["channels"].str.split().str.len()
        x = scores["train_s"] if column == "train_fraction" else scores[column].fillna(used)
        figure, axes = grid(1, 1, 3, width=7)
        lines = {}
        for name, own in scores.assign(x=x).groupby(
            conditions(scores.assign(**{column: 1})), sort=False
        ):
            points = own.groupby([column, "subject"], dropna=False)[["x", "r2"]].mean()
            grouped = points.groupby(level=0, dropna=False)
            at, (low, mid, high) = (
                grouped["x"].mean(),
                (grouped["r2"].quantile(q) for q in (0.25, 0.5, 0.75)),
            )
            lines[name] = axes[0, 0].errorbar(
                at, mid, [mid - low, high - mid], marker="o", capsize=3
            )
        axes[0, 0].set(xlabel=label, ylabel="R²")
        figure.legend(lines.values(), lines.keys(), loc="outside right upper")
        pictures.append(picture(figure, "Median and quartiles over subjects."))
    return Section("How much is needed", pictures)


def transfer_section(scores: pd.DataFrame, terms: pd.DataFrame) -> Section | None:
    if "trained_on" not in scores or scores["trained_on"].nunique() < 2:
        return None
    scores, found = scores.drop(columns="tested", errors="ignore"), []
    if scores.groupby("subject")["trained_on"].nunique().min() > 1:
        tables = {
            name: own.pivot_table("r2", "trained_on", "subject")
            for name, own in scores.groupby(conditions(scores), sort=False)
        }
        found.append(_maps(tables, "R² when trained on the row and tested on the column.", -1))
    chosen = scores[scores["selector"] != "all"].dropna(subset="channels")
    chosen = chosen.assign(item=chosen["channels"].str.split()).explode("item", ignore_index=True)
    termed = terms.assign(item=terms["dof"] + " " + terms["term"]) if len(terms) else terms
    for what, table in (("terms", termed), ("channels", chosen)):
        if len(table) and "trained_on" in table:
            tables = {n: jaccard(own) for n, own in table.groupby(conditions(table), sort=False)}
            found.append(_maps(tables, f"Jaccard overlap of the {what} chosen in any fold."))
    return Section("Between subjects", found)


def jaccard(table: pd.DataFrame) -> pd.DataFrame:
    """Shared items over all items, for each pair of training subjects."""
    sets = {name: set(own["item"]) for name, own in table.groupby("trained_on", sort=False)}
    rows = [[len(a & b) / len(a | b) for b in sets.values()] for a in sets.values()]
    return pd.DataFrame(rows, index=list(sets), columns=list(sets))


def correlation_section(tables: dict[str, pd.DataFrame]) -> Section | None:
    caption = "Correlation of the channels' mean absolute values. Alike channels add little."
    return Section("Channel correlations", [_maps(tables, caption, -1)]) if tables else None


def costs_section(costs: pd.DataFrame) -> Section | None:
    if costs.empty:
        return None
    titles = {
        "selection_s": "Selection (s)",
        "training_s": "Training (s)",
        "frame_ms": "Per frame (ms)",
    }
    table = costs.groupby(conditions(costs).rename("Condition"), sort=False)[list(titles)].median()
    caption = "Medians on one core. A frame's cost runs from its samples to its command."
    return Section("Cost", [TableBlock(table.rename(columns=titles).reset_index(), caption)])


def terms_section(terms: pd.DataFrame) -> Section | None:
    if terms.empty:
        return None
    fits = [name for name in ("subject", "trained_on", "fold") if name in terms]
    named = terms.assign(condition=conditions(terms))
    largest = named.loc[named["coefficient"].abs().sort_values(ascending=False).index]
    top = largest.groupby(["condition", *fits, "dof"], dropna=False).head(3).sort_index()
    table = top[["condition", *fits, "dof", "term", "coefficient"]].head(300)
    caption = "The three largest standardised coefficients of each fit (all are in terms.csv)"
    return Section("Chosen terms", [TableBlock(table, caption, folded=True)])


def match_section(match: pd.DataFrame) -> Section | None:
    if match.empty:
        return None
    text = (
        "Rebuilt EMG is compared with real EMG that neither trained the decoder nor went into the "
        "rebuilding. The pattern is the mean amplitude across channels. Ratios are rebuilt over real: "
        "a variability below 1 means that the simulated subject is steadier than the person was."
    )
    medians = match.groupby("subject", sort=False).median(numeric_only=True).reset_index()
    tables = [
        TableBlock(medians, "Medians over movements."),
        TableBlock(match, "Each movement", folded=True),
    ]
    return Section("How well the rebuilt EMG matches", [text, *tables])
