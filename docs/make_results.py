"""Write the manual's tables of results from `scores.csv`. A test fails while they are out of date.

    python docs/make_results.py [FOLDER...]

Each folder holds the results of `handbench benchmark`, `reproduce decoders` or `reproduce
selectors`. Its means over people are stored first, in place of earlier scores of the same things.
A page asks for a table with a line such as `<!-- table: decoders -->`.
"""

import re
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

DOCS = Path(__file__).parent
KEY = ["source", "dataset", "people", "condition", "measure"]

QUESTIONS = {
    "armband-shift": "A turned armband",
    "myo-wrist": "The next sitting",
    "graded-effort": "Other efforts",
    "3dc": "Eleven classes, with grips",
    "combined-movements": "Two movements at once",
    "clinical-electrodes": "Another arm posture",
}
BLIND = {"myo-gestures": "Seven classes"}
OURS = ["mixture", "graded"]
DEVELOPMENT = {
    "armband-shift": "0,1,2,3,4,5",
    "myo-wrist": "12345,12548,32185,41924,51425",
    "graded-effort": "1,2,3",
    "3dc": "1,2",
    "combined-movements": "1,2,3,4",
    "clinical-electrodes": "1,2",
}
"""The people on whom our methods were developed."""
DECODER_COLUMNS = {
    "graded-effort": "Other efforts",
    "armband-shift": "Turned",
    "armband-shift, fresh": "Fresh",
    "armband-shift, top-up": "Topped up",
    "myo-wrist": "Next sitting",
    "ninapro": "Ninapro, R²",
}
SELECTORS = ("safe-fitted", "fitted", "safe", "forward", "even", "random")
FOLDERS = {"grips": "3dc", "ninapro-db1": "ninapro"}


def stored() -> pd.DataFrame:
    return pd.read_csv(DOCS / "scores.csv", dtype=dict.fromkeys(KEY, str), keep_default_na=False)


def means_in(folder: Path) -> pd.DataFrame:
    """A results folder's scores, as rows of `scores.csv`."""
    scores = pd.read_csv(folder / "scores.csv", dtype={"subject": str, "channels": str})
    if (folder / "ranking.csv").exists():
        people = scores.groupby("dataset")["subject"].agg(_listed)
        rows = pd.read_csv(folder / "ranking.csv").rename(columns={"score": "value"})
        if (rows["people"] != rows["dataset"].map(people.str.count(",") + 1)).any():
            raise SystemExit(f"{folder}: some people were not scored under every condition.")
        rows = rows.assign(source="benchmark", people=rows["dataset"].map(people))
    elif "kept" in scores:
        by = ["data", "channels", "selector"]
        each = scores.groupby([*by, "person"], sort=False)[["score", "kept"]].mean()
        means = each.groupby(by, sort=False).mean().reset_index().melt(by)
        people = scores.groupby("data")["person"].nunique()
        rows = means.rename(columns={"data": "dataset", "selector": "condition"}).assign(
            source="selectors",
            people=means["data"].map(people).astype(str),
            measure=means["variable"] + " with " + means["channels"],
        )
    else:
        groups = scores.groupby(["decoder", "measure"], sort=False)["value"]
        rows = groups.agg(value="mean", people="size").reset_index()
        rows = rows.assign(source="decoders", dataset="", condition=rows["decoder"])
    return rows[[*KEY, "value"]].astype(dict.fromkeys(KEY, str)).round(4)


def _listed(people: pd.Series) -> str:
    return ",".join(sorted(set(people), key=lambda name: (len(name), name)))


def _markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(line)} |\n".replace("|  |", "| |") for line in lines)


def _figure(value: float) -> str:
    return "" if pd.isna(value) else f"{value:.2f}".replace("-", "−")


def _best_in_bold(values: Sequence[float]) -> list[str]:
    best = _figure(pd.Series(values, dtype=float).max())
    return [f"**{text}**" if text == best else text for text in map(_figure, values)]


def _arguments(dataset: str, people: str) -> str:
    if dataset in BLIND:  # everyone
        return f"`{dataset}`"
    names = people.split(",")
    if len(names) > 2 and all(map(str.isdigit, names)):
        in_a_row = int(names[-1]) - int(names[0]) == len(names) - 1
        people = f"{names[0]}-{names[-1]}" if in_a_row else people
    return f"`{dataset} --people {people}`"


def _benchmark(
    questions: dict[str, str], developed: bool, conditions: Sequence[str], scores: pd.DataFrame
) -> str:
    scores = scores[scores["source"].isin(["benchmark", "libemg"])]
    rows = []
    for dataset, question in questions.items():
        own = scores[scores["dataset"] == dataset]
        own = own[(own["people"] == DEVELOPMENT.get(dataset)) == developed]
        people, measure = own[own["source"] == "benchmark"].iloc[0][["people", "measure"]]
        own = own[(own["people"] == people) & (own["measure"] == measure)]
        values = own.set_index("condition")["value"].reindex(conditions).tolist()
        count, name = str(people.count(",") + 1), measure.replace("_", " ")
        rows.append([question, name, count, *_best_in_bold(values), _arguments(dataset, people)])
    titles = [name if " " in name else f"`{name}`" for name in conditions]
    return _markdown(["Test", "Score", "People", *titles, "Arguments"], rows)


def decoders(scores: pd.DataFrame) -> str:
    wide = scores[scores["source"] == "decoders"].pivot(
        index="condition", columns="measure", values="value"
    )
    best = wide[list(DECODER_COLUMNS)].sort_values("graded-effort", ascending=False, kind="stable")
    cells = best.apply(_best_in_bold)
    cells.loc[OURS, cells.columns.isin(QUESTIONS)] = "[README](../README.md#results)"
    names = ["`" + "` on `".join(name.split(" on ")) + "`" for name in best.index]
    rows = ([name, *row] for name, row in zip(names, cells.to_numpy(), strict=True))
    return _markdown(["Decoder", *DECODER_COLUMNS.values()], rows)


def selectors(scores: pd.DataFrame) -> str:
    rows = []
    groups = scores[scores["source"] == "selectors"].groupby(["dataset", "people"], sort=False)
    for (dataset, people), own in groups:
        value = own.set_index(["measure", "condition"])["value"].get
        counts = [name.partition(" with ")[2] for name in own["measure"]]
        title = (
            f"`{FOLDERS.get(dataset, dataset)}`, {people} {'person' if people == '1' else 'people'}"
        )
        for count in dict.fromkeys(counts):
            cells = [_figure(value((f"score with {count}", name))) for name in SELECTORS]
            if not count.isdigit():
                kept = [value((f"kept with {count}", name)) for name in SELECTORS]
                cells = [a and f"{a} ({round(n, 1):g})" for a, n in zip(cells, kept, strict=True)]
            every = _figure(value((f"score with {count}", "all")))
            rows.append([title, count, *cells, every])
            title = ""
    return _markdown(["Data", "Channels", *(f"`{name}`" for name in (*SELECTORS, "all"))], rows)


TABLES: dict[str, Callable[[pd.DataFrame], str]] = {
    "development": partial(_benchmark, QUESTIONS, True, [*OURS, "LibEMG's best"]),
    "other people": partial(_benchmark, QUESTIONS, False, ["graded", "lda"]),
    "blind": partial(_benchmark, BLIND, False, [*OURS, "lda"]),
    "decoders": decoders,
    "selectors": selectors,
}
PAGES = (DOCS.parent / "README.md", DOCS / "results.md")


def with_tables(text: str, scores: pd.DataFrame) -> str:
    asked = r"^(<!-- table: (.*) -->\n)(?:\|.*\n)*"
    return re.sub(asked, lambda found: found[1] + TABLES[found[2]](scores), text, flags=re.M)


if __name__ == "__main__":
    every = pd.concat([stored(), *(means_in(Path(folder)) for folder in sys.argv[1:])])
    every = every.groupby(KEY, sort=False, as_index=False).last()
    every.to_csv(DOCS / "scores.csv", index=False, lineterminator="\n")
    for page in PAGES:
        page.write_text(with_tables(page.read_text("utf-8"), every), "utf-8")
