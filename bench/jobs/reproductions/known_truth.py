"""Scoring and describing choices of channels in simulations, where the true ones are known."""

from collections.abc import Collection, Hashable, Sequence

import pandas as pd

from decoders.selection.metrics import selection_metrics

LEGEND = {
    "size": "The mean number of channels kept.",
    "rsp": "Relative sparsity: the channels left out, as a share of those that should be.",
    "fpr": "False positive rate: the share of the other channels that were kept.",
    "tpr": "True positive rate: the share of the true channels that were kept.",
    "exact": "The share of fits that kept the true channels and no other.",
}


def score_choice(
    chosen: Collection[Hashable], acting: Sequence[Hashable], channels: int
) -> dict[str, float]:
    """Only the acting channels count as true, however like them another may be."""
    scores = selection_metrics(chosen, [{channel} for channel in acting], channels)
    return scores | {"exact": set(chosen) == set(acting)}


def verdict(fits: pd.DataFrame) -> str:
    """A sentence on each selector's size and TPR, sparsest first."""
    scores = fits.groupby("selector")[["size", "tpr"]].mean().sort_values("size")
    parts = [
        f"{name} keeps {row['size']:.2f} channels (TPR {row['tpr']:.3g})"
        for name, row in scores.iterrows()
    ]
    return "; ".join(parts) + "."
