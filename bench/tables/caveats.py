"""What a reader must know before quoting a finding. These notes stand below it."""

import pandas as pd

from bench.tables.rows import SEEN, SETUP
from bench.tables.summaries import differing, joined, people, subject_r2, varying
from recordings.support.errors import Caveat, listing


def caveats(scores: pd.DataFrame, trials: pd.DataFrame) -> list[str]:
    notes = [
        *_useless(scores),
        *_features(scores),
        *_unjudged(scores),
        *_lags(scores),
        *_shared_people(trials),
    ]
    if names := differing(trials):
        notes.append(f"The trials differ in {listing(names)}, so they are kept apart by that.")
    return notes


def seen_in_training(scores: pd.DataFrame) -> bool:
    return "fold" in scores and bool((scores["fold"] == SEEN).any())


def predicting(trials: pd.DataFrame, scores: pd.DataFrame) -> pd.Series:
    """Whether each trial's decoder beats a constant on held-out data, or was not scored."""
    shared = [name for name in SETUP if name in trials and name in scores]
    if scores.empty or not shared:
        return pd.Series(True, index=trials.index)
    setups = [joined(table[shared]) for table in (trials, scores)]
    r2 = scores["r2"].groupby([setups[1], scores["subject"]]).mean().groupby(level=0).mean()
    return ~(setups[0].map(r2) <= 0)


def _useless(scores: pd.DataFrame) -> list[str]:
    means = subject_r2(scores).mean(axis=1) if len(scores) else pd.Series()
    useless = [f"{name} ({value:.2f})" for name, value in means.items() if value <= 0]
    told = useless and len(useless) < len(means)  # if all are, the finding says so
    return [f"No better than a constant: {listing(useless, 4)}."] if told else []


def _features(scores: pd.DataFrame) -> list[str]:
    if "features" not in scores or "features" in varying(scores):
        return []
    own = scores.drop_duplicates("decoder")
    pairs = [f"{a} on {b}" for a, b in zip(own["decoder"], own["features"], strict=True)]
    differ = own["features"].nunique() > 1
    note = Caveat(f"The decoders also differ in their features: {listing(pairs, 5)}.")
    return [note] if differ else []


def _unjudged(scores: pd.DataFrame) -> list[str]:
    if "contraction_accuracy" not in scores or not (none := scores["accuracy"].isna()).any():
        return []
    tests = scores[[name for name in ("recording", "fold") if name in scores]]
    names = listing(joined(tests[none]).unique(), 4)
    quick = bool(scores["contraction_accuracy"][none].notna().any())
    why = "most movements are too quick to be steady" if quick else "no movement is steady"
    instead = " contraction_accuracy scores each contraction by the vote of its frames." * quick
    return [f"There is no accuracy for {names}, where {why}. No mean includes one.{instead}"]


def _lags(scores: pd.DataFrame) -> list[str]:
    if "cue_lag_s" not in scores or not len(lags := scores["cue_lag_s"].dropna()):
        return []
    lag = " to ".join(dict.fromkeys(f"{one:.2f}" for one in (lags.min(), lags.max())))
    return [
        f"The cue lag is {lag} s.",
        Caveat(
            "Accuracy and r2_aligned allow for the person's reaction time. R² is against "
            "the cues as given, so there it counts as error."
        ),
    ]


def _shared_people(trials: pd.DataFrame) -> list[str]:
    if "person" not in trials or (count := people(trials).nunique()) == trials["subject"].nunique():
        return []
    whose = "one person, so they say nothing of other people" if count == 1 else f"{count} people"
    return [
        f"The {trials['subject'].nunique()} simulated subjects are built from {whose}. Statistics "
        "count each person once."
    ]
