"""`benchmark`: every decoder on every person of some data sets, into one ranking for each."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bench.jobs.benchmarking.cells import RECALIBRATIONS, BenchmarkCell, forget_data
from bench.jobs.benchmarking.spoiling import Spoiling
from bench.jobs.datasets import DATASETS
from bench.jobs.datasets.base import DataSet
from bench.jobs.datasets.copies import People, PersonFiles, find_people
from bench.jobs.inputs import Several, as_list
from bench.jobs.recipes import Decoders, Selectors, make_recipes
from bench.jobs.results import gather
from bench.jobs.studies.plan import code_fingerprint
from bench.jobs.studies.running import FAILURES, about_failures, run_cells
from bench.report.benchmark_page import ranking_table, standing_section
from bench.report.page import first_figure, plot_style, provenance, render
from bench.report.postures import postures_section
from bench.running.outputs import claim_folder, write_outputs
from bench.running.parallel import Progress, collected_warnings
from bench.tables.overview import counted
from bench.tables.ranking import Standing, overall_finding, standings
from bench.tables.rows import Rows
from decoders.control.directions import ByDirection
from decoders.control.keywords import takes_settings
from decoders.control.recipe import IF_NEEDED, Recipe
from decoders.scoring.measures import MEASURES
from decoders.scoring.overlap import copies_among
from recordings.support.display import Displayed, Overview
from recordings.support.errors import listing, require, unknown
from recordings.support.files import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_EXTRAS = ("movements", "confusion", "contractions", "postures", "costs")
_FILES = (*(f"{name}.csv" for name in ("scores", "ranking", "pairs", *_EXTRAS)), "report.html")


@dataclass(eq=False, repr=False)
class BenchmarkResults(Displayed):
    scores: pd.DataFrame
    ranking: pd.DataFrame
    finding: str
    notes: list[str]
    report: Path
    failures: dict[str, str]
    """Why each failed cell failed. Those are run again next time."""
    ran: int
    reused: int
    _standings: list[Standing] = field(default_factory=list)

    @property
    def tables(self) -> list[pd.DataFrame]:
        return [ranking_table(one).table for one in self._standings]

    def _overview(self) -> Overview:
        facts = {"finding": self.finding, "notes": counted(self.notes)}
        return Overview("Benchmark", facts, self.tables)

    def plot(self) -> "Figure":
        """The first data set's ranking, as a Matplotlib figure."""
        with plot_style():
            return first_figure(*(standing_section(one, [""]) for one in self._standings[:1]))


@takes_settings()
def benchmark(
    names: str | Sequence[str],
    *,
    out: PathLike,
    people: People = None,
    data: PathLike | None = None,
    decoders: Decoders = None,
    features: Several[str] = None,
    selectors: Selectors = None,
    channels: Several[int] = None,
    recalibrate: Several[str] = None,
    spoil: Several[str] = None,
    gain: ByDirection | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
    **settings: Any,
) -> BenchmarkResults:
    """Rank decoders on data sets with fixed splits. What `out` already holds is not run again.

    Parameters
    ----------
    names
        One or several data sets, as `datasets` lists them.
    out
        The folder for the tables, the report and the finished cells.
    people
        Such as "1,2", "1-5" or a list. Default: all.
    data
        A folder with a copy of each set, in its authors' layout. Default: download them.
    decoders
        Names with settings, or objects. Default: each set's baselines.
    features
        One or several to compare. Default: each decoder's own.
    channels
        How many channels the selector keeps.
    recalibrate
        What is done with a set's new data before the test: "none", "reseat", "top-up" or "fresh".
    spoil
        What befalls one electrode in the test: "none", "dead", "noisy" or "humming", with settings
        as in "noisy:level=1,channel=3". Each gets a ranking of its own.
    gain
        For every decoder: a number, or "auto". Default: "if-needed", which fits gains where
        that does clearly better on the training data.
    scheduler
        The address of a Dask scheduler to run on.
    force
        Whether results that are not a benchmark's may be replaced.

    Returns
    -------
    BenchmarkResults
        Its `ranking`, `scores`, `finding`, `report` and any `failures`.
    """
    sets: dict[str, DataSet] = {name: DATASETS.lookup(name)() for name in as_list(names)}
    require(bool(sets), "name at least one data set.")
    ways = list(dict.fromkeys(as_list(recalibrate, ["none"])))
    for way in set(ways) - set(RECALIBRATIONS):
        raise unknown("way to recalibrate", way, RECALIBRATIONS)
    spoilings = list(dict.fromkeys(map(Spoiling.of, as_list(spoil, ["none"]))))
    for measure in {one.measure for one in sets.values()} - {*MEASURES, "r2"}:
        raise unknown("measure", measure, [*MEASURES, "r2"])
    settings["gain"] = IF_NEEDED if gain is None else gain
    plans = {
        name: _recipes(one, decoders, features, selectors, channels, settings)
        for name, one in sets.items()
    }
    ours = Path(out, "ranking.csv").is_file() or not Path(out, "scores.csv").exists()
    folder = claim_folder(out, "", force or (ours and Path(out, "cells").is_dir()), _FILES)

    with collected_warnings() as notes:
        found = {name: find_people(name, people, data, progress) for name in sets}
    code = code_fingerprint()
    cells = [
        BenchmarkCell(person, replace(recipe, recalibration=way), code, spoiling)
        for name, recipes in plans.items()
        for person in found[name]
        for spoiling in spoilings
        for recipe in recipes
        for way in ways
    ]
    try:
        run = run_cells(cells, folder, jobs, scheduler, progress)
    finally:
        forget_data()
    failed, sections, tables = about_failures(run.failures)
    rows, said = _each_person_once(run.finished())
    notes += said
    results = gather("Benchmark", rows, [], {}, {})
    ranked = standings(results.scores, results.costs) if rows.scores else []
    notes = list(dict.fromkeys([*failed, *_left_out(ranked), *notes]))
    people_of = {cell.dataset: found[cell.person.name] for cell in cells}
    published = (sets[one.dataset].published for one in ranked if one.dataset in sets)
    finding = " ".join([overall_finding(ranked), *filter(None, published)])
    ranking = _joined([one.table for one in ranked])
    tables |= {"scores.csv": results.scores, "ranking.csv": ranking}
    tables["pairs.csv"] = _joined([one.pairs.assign(dataset=one.dataset) for one in ranked])
    tables |= {f"{name}.csv": getattr(results, name) for name in _EXTRAS}
    settings |= {"recalibrate": ways} | ({"spoil": as_list(spoil)} if spoil else {})

    def page() -> str:
        with plot_style():
            shown = [standing_section(one, _about(people_of[one.dataset])) for one in ranked]
        shown += [
            replace(postures_section(own), title=f"{name}: each arm posture")
            for name, own in (results.postures.groupby("dataset") if len(results.postures) else ())
        ]
        inputs = {f"{p.name}, person {p.person}": p.digest for own in found.values() for p in own}
        return render(
            "Benchmark", finding, notes, [*shown, *sections, provenance(settings, inputs)]
        )

    report = write_outputs(folder, tables, page, True, [FAILURES])
    return BenchmarkResults(
        results.scores, ranking, finding, notes, report, run.failures, run.ran, run.reused, ranked
    )


def _recipes(
    dataset: DataSet,
    decoders: Decoders,
    features: Several[str],
    selectors: Selectors,
    channels: Several[int],
    settings: dict[str, Any],
) -> list[Recipe]:
    if as_list(decoders) or as_list(features):
        usual = list(dict.fromkeys(decoder for decoder, _ in dataset.baselines))
        return make_recipes(as_list(decoders, usual), features, selectors, channels, **settings)
    return [
        one
        for pair in dataset.baselines
        for one in make_recipes(*pair, selectors, channels, **settings)
    ]


def _each_person_once(
    finished: Iterable[tuple[BenchmarkCell, Rows, list[str]]],
) -> tuple[Rows, list[str]]:
    """The cells' rows and notes, without those of a person whose EMG is mostly another's."""
    rows: dict[tuple[str, str], Rows] = {}
    prints: dict[str, dict[str, np.ndarray]] = {}
    notes, copied = [], []
    for cell, own, said in finished:
        name, person = cell.dataset, cell.person.person
        prints.setdefault(name, {})[person] = np.array(own.prints, np.uint64)
        rows.setdefault((name, person), Rows()).extend([replace(own, prints=[])])
        notes += said
    for name, of_set in prints.items():
        for person, (first, share) in copies_among(of_set).items():
            fate = f"person {person} is left out" if share > 0.5 else "that part counts twice"
            copied.append(
                f"{name}: {share:.0%} of person {person}'s EMG is a copy of {first}'s, so {fate}."
            )
            if share > 0.5:
                del rows[name, person]
    return Rows().extend(rows.values()), copied + notes


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _left_out(ranked: Sequence[Standing]) -> list[str]:
    return [
        f"{one.dataset}: not every decoder has a score for person {listing(one.left_out)}, so the "
        "ranking is of the others."
        for one in ranked
        if one.left_out
    ]


def _about(people: Sequence[PersonFiles]) -> list[str]:
    one = people[0].dataset
    who = f"People: {listing((p.person for p in people), 30)}, of {one.headcount}."
    credit = f"Data: {one.citation}. Licence: {one.licence}." if one.citation else ""
    return [one.question, f"{one.method} {one.published}".strip(), who, credit]
