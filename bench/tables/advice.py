"""Saying so when a default decoder does poorly."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # `train` needs no tables, and importing this is a quarter of its time
    import pandas as pd

_DEFAULTS = ("kalman", "ridge")
_POOR = 0.5
ARMBAND = 16
"""Up to this many electrodes, the defaults that were made for 32 do poorly."""


def default_on_armband(decoder: str, electrodes: int, cued: bool) -> list[str]:
    """A note for a user who named no decoder."""
    better = "mixture" if cued else "graded"
    note = f"The default decoder, {decoder}, often does poorly on {electrodes} electrodes."
    return [f"{note} Try --decoder {better}."] if electrodes <= ARMBAND else []


def poor_decoding(decoder: str, r2: float, on_target: float, data: str, cued: bool) -> list[str]:
    """A note that points to better decoders, if either score is poor."""
    if decoder not in _DEFAULTS or not (r2 < _POOR or on_target < _POOR):
        return []
    share = f", on target in {on_target:.0%} of steady movement" if math.isfinite(on_target) else ""
    better = "--decoder mixture or --decoder graded" if cued else "--decoder graded"
    return [f"{decoder} decodes {data} poorly (R² {r2:.2f}{share}). Try {better}."]


def poor_defaults(scores: "pd.DataFrame") -> list[str]:
    """For a table of held-out scores in which neither `graded` nor `mixture` is among the decoders."""
    if scores.empty or scores["decoder"].astype(str).str.match(r"(graded|mixture)(:|$)").any():
        return []
    cued = "cue_lag_s" in scores and bool(scores["cue_lag_s"].notna().any())
    means = scores.reindex(columns=["r2", "on_target"]).groupby(scores["decoder"]).mean()
    return [
        note
        for row in means.itertuples()
        for note in poor_decoding(row[0], row[1], row[2], "the held-out data", cued)
    ]
