"""Summaries of the tables `movements` and `confusion`."""

from collections.abc import Sequence

import pandas as pd

from bench.tables.summaries import conditions, has_quick_gestures
from decoders.scoring.movements import FEWEST_FRAMES, REST
from recordings.support.errors import listing

CONFUSION_COLUMNS = ["movement", "taken_for", "frames", "share"]


def with_mistakes(
    movements: pd.DataFrame, confusion: pd.DataFrame, by: Sequence[str] = ()
) -> pd.DataFrame:
    """With what each movement is most often `mistaken_for`, and the share `mistaken` for that."""
    keys, confusion = [*by, "movement"], confusion.reindex(columns=[*by, *CONFUSION_COLUMNS])
    wrong = confusion[confusion["movement"] != confusion["taken_for"]]
    worst = wrong.sort_values("share", ascending=False, kind="stable").drop_duplicates(keys)
    worst = worst.rename(columns={"taken_for": "mistaken_for", "share": "mistaken"})
    worst = worst[[*keys, "mistaken_for", "mistaken"]].astype({"movement": object})
    table = movements.merge(worst, "left", keys)
    return table.assign(mistaken=table["mistaken"].fillna(0).where(table["frames"] > 0))


def pooled_confusion(confusion: pd.DataFrame) -> pd.DataFrame:
    """For each `condition`: a person's frames are pooled, and the people then count alike."""
    named = confusion.assign(condition=conditions(confusion))
    own = ["condition", "subject", "movement"]
    table = named.groupby([*own, "taken_for"], sort=False)["frames"].sum().reset_index()
    people = table.groupby(["condition", "movement"])["subject"].transform("nunique")
    table["share"] = table["frames"] / table.groupby(own)["frames"].transform("sum") / people
    pairs = table.groupby(["condition", "movement", "taken_for"], sort=False)
    return pairs[["frames", "share"]].sum().reset_index()


def movement_table(movements: pd.DataFrame, confusion: pd.DataFrame) -> pd.DataFrame:
    """A row for each condition and movement, pooled as in `pooled_confusion`."""
    named, shares = movements.assign(condition=conditions(movements)), pooled_confusion(confusion)
    keys = ["condition", "movement"]
    table = named.groupby(keys, sort=False)["frames"].sum().reset_index()
    right = shares[shares["movement"] == shares["taken_for"]][[*keys, "share"]]
    table = table.merge(right.rename(columns={"share": "accuracy"}), "left", keys)
    table["accuracy"] = table["accuracy"].fillna(0).where(table["frames"] > 0)
    order = pd.DataFrame({"a": pd.factorize(table["condition"])[0], "b": table["movement"] == REST})
    return with_mistakes(table.loc[order.sort_values(["a", "b"]).index], shares, ["condition"])


def quick_votes(scores: pd.DataFrame, contractions: pd.DataFrame) -> pd.DataFrame | None:
    """If some contractions have no accuracy: them all, in a form that serves as either table."""
    return (
        contractions.assign(frames=1) if len(contractions) and has_quick_gestures(scores) else None
    )


def accuracy_by_movement(
    movements: pd.DataFrame, confusion: pd.DataFrame, title: str = "Accuracy"
) -> pd.DataFrame:
    """Movement × condition, for reading."""
    table = movement_table(movements, confusion)
    wide = table.pivot(index="movement", columns="condition", values="accuracy")
    names = sorted(table["movement"].unique(), key=REST.__eq__)
    wide = wide.reindex(index=names, columns=table["condition"].unique())
    return wide.rename_axis(index=title, columns=None).reset_index(allow_duplicates=True)


def too_few_frames(movements: pd.DataFrame) -> list[str]:
    """A note for each subject who has a movement that cannot be judged."""
    if movements.empty:
        return []
    keys = [conditions(movements).rename("condition"), "subject", "movement"]
    frames = movements.groupby(keys, sort=False)["frames"].sum()
    fewest = frames.groupby(level=[1, 2], sort=False).min()
    return [
        f"{subject}: too few steady frames to judge "
        f"{listing(f'{name} ({count})' for (_, name), count in own.items())}; "
        f"{FEWEST_FRAMES} are needed. A movement with none is not in the accuracy."
        for subject, own in fewest[fewest < FEWEST_FRAMES].groupby(level=0, sort=False)
    ]
