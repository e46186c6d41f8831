"""A live session's scores beside those that simulation predicted for it."""

from collections.abc import Sequence

import pandas as pd

from bench.report.page import Picture, Section, TableBlock, panels, picture, plot_style
from bench.tables.summaries import METRICS, task_summary

TITLE = "Predicted by simulation, and scored by the person"

_TEXT = (
    "A simulated subject was built from this session's calibration, and given the same trials. It "
    "knows nothing of how they went. Its EMG comes from one half of the calibration and its decoder "
    "from the other, so that decoder had less data than the person's."
)


def side_by_side(trials: pd.DataFrame, notes: Sequence[str]) -> Section:
    """`trials` has a row with the loop `live` and one with `simulated` for each trial."""
    predicted, scored = (
        task_summary(trials[trials["loop"] == loop]) for loop in ("simulated", "live")
    )
    table = pd.DataFrame(
        {
            "Measure": [METRICS[metric][1].title for metric in scored["metric"]],
            "Smoother": scored["condition"],
            "Predicted": predicted["mean"],
            "Scored": scored["mean"],
            "Failed, predicted": predicted["failed"],
            "Failed, scored": scored["failed"],
            "Trials": scored["trials"],
        }
    )
    table = pd.concat(own for _, own in table.groupby("Measure", sort=False))
    with plot_style():
        return Section(
            TITLE, [_TEXT, _dots(table), TableBlock(table, "Means over trials."), *notes]
        )


def _dots(table: pd.DataFrame) -> Picture:
    measures, smoothers = table["Measure"].nunique(), table["Smoother"].nunique()
    figure, axes = panels(measures, 3, 0.9 + 0.28 * smoothers, sharey=True)
    for axis, (measure, own) in zip(axes, table.groupby("Measure", sort=False), strict=False):
        axis.plot(own["Scored"], own["Smoother"], "o", color="#1d2430", label="scored")
        axis.plot(own["Predicted"], own["Smoother"], "D", mfc="none", label="predicted")
        axis.set_xlabel(measure)
        axis.axvline(0, color="#b8c1cc", linewidth=0.8)
    axes[0].set_ylim(smoothers - 0.5, -0.5)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return picture(figure, "A useful prediction puts the smoothers in the person's order.")
