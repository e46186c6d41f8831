"""`experiment report`: the tables, the page and the figures."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bench.jobs.experiments.collecting import (
    Collected,
    collect,
    people_table,
    questionnaire_table,
    trial_table,
)
from bench.jobs.experiments.conduct import conduct_notes, conduct_section, conduct_table, remarks
from bench.jobs.experiments.folder import Experiment, open_experiment
from bench.jobs.experiments.history import alpha_after_looks, history_notes, history_table
from bench.jobs.experiments.methods import methods_paragraph
from bench.jobs.experiments.record import entry, rehearsal_pointer
from bench.jobs.experiments.status import OPEN
from bench.report.experiment_figures import as_pdf, journal_style
from bench.report.experiment_page import RANDOM, experiment_page, finding, primary_table
from bench.report.page import Picture, Section, TableBlock, provenance, render
from bench.running.outputs import claim_folder, write_outputs
from bench.tables.experiment import Analysis
from recordings.support.display import Displayed, Overview
from recordings.support.errors import listing, require, unknown
from recordings.support.files import PathLike, Unwritable, new_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FILES = ("trials.csv", "questionnaires.csv", "contrasts.csv", "report.html")
_FIGURES = ("primary", "secondary", "blocks-and-days", "groups")


@dataclass(frozen=True, eq=False, repr=False)
class ExperimentResults(Displayed):
    """What an experiment with people found.

    Attributes
    ----------
    finding, winner
        The result of the primary outcome, and the best condition if there is one beyond chance.
    values
        The primary outcome, as person × condition.
    trials, questionnaires, contrasts
        The tables of the three CSV files.
    notes, methods
        The caveats, and a paragraph for a paper.
    report
        The path of the page.
    """

    finding: str
    winner: str | None
    values: pd.DataFrame
    trials: pd.DataFrame
    questionnaires: pd.DataFrame
    contrasts: pd.DataFrame
    notes: list[str]
    methods: str
    report: Path
    _primary: pd.DataFrame = field(default_factory=pd.DataFrame)
    _figures: dict[str, Picture] = field(default_factory=dict)

    def _overview(self) -> Overview:
        facts = {"finding": self.finding, "report": self.report}
        return Overview("Experiment", facts, [self._primary])

    def plot(self, what: str = "primary") -> "Figure":
        """One of the report's figures.

        Parameters
        ----------
        what
            "primary", "secondary", "blocks-and-days" or "groups".

        Returns
        -------
        Figure
            A Matplotlib figure.
        """
        if what not in self._figures or not (figure := self._figures[what].figure):
            raise unknown("figure", what, self._figures)
        return figure


def report_experiment(
    folder: PathLike, *, early: bool = False, out: PathLike | None = None, force: bool = False
) -> ExperimentResults:
    """Analyse an experiment as its plan says, and write its tables, page and figures.

    Parameters
    ----------
    folder
        The experiment.
    early
        Look before the last session. That is recorded, and every later report says so.
    out
        Where to write. Default: the experiment's folder, where an earlier report is replaced.
    force
        Replace a report in `out`.

    Returns
    -------
    ExperimentResults
        The `finding`, the `winner` if there is one, the tables, and the path of the `report`.
    """
    experiment = open_experiment(folder)
    sessions = collect(experiment)
    trials = sum(len(one.progress.trials) for one in sessions)
    nothing = f"{folder} has no scored trial of a person yet, so there is nothing to report."
    require(trials > 0, f"{nothing} {rehearsal_pointer(experiment.folder)}".strip())
    left = [one.progress.planned for one in sessions if one.state in OPEN]
    require(
        early or not left,
        f"{len(left)} session(s) are still to be run ({listing(left, 3, '; ')}), and results would "
        "unblind you. Run them, or withdraw those who will not come. To look anyway, pass --early: "
        "that is recorded, and every later report says so.",
    )
    claim_folder(out or experiment.home, "", force or out is None, _FILES)
    seen = {"early": bool(left), "sessions": sum(one.state == "done" for one in sessions)}
    seen |= {"trials": trials, "left_out": sum(bool(one.left_out) for one in sessions)}
    if left:  # before anything can be seen
        experiment = experiment.recording(entry("look", **seen))
    elif not seen.items() <= experiment.record[-1].items():
        with suppress(Unwritable):  # an archive can still be reported on
            experiment = experiment.recording(entry("look", **seen))
    return write_report(experiment, sessions, out)


def write_report(
    experiment: Experiment,
    sessions: Sequence[Collected] | None = None,
    out: PathLike | None = None,
    notes: Sequence[str] = (),
) -> ExperimentResults:
    """Of people or of a rehearsal. It asks for no flag, and records no look."""
    plan, sessions = experiment.plan, collect(experiment) if sessions is None else sessions
    outcomes = [
        replace(one, title=f"{one.title} {RANDOM}")
        if experiment.rehearsing and not one.tasks
        else one
        for one in plan.outcomes.values()
    ]
    analysis = Analysis(
        list(plan.conditions),
        outcomes,
        trial_table(sessions),
        questionnaire_table(sessions),
        not experiment.rehearsing and any(one.state in OPEN for one in sessions),
        alpha_after_looks(experiment),
    )
    begun = [one.progress.session for one in sessions if one.progress.session]
    simulated = experiment.rehearsing or all(session.setup.origin for session in begun)
    found = ("A rehearsal, with no people. " if simulated else "") + finding(analysis)
    counts, said = conduct_table(sessions, analysis.conditions), remarks(sessions)
    notes = [*notes, *conduct_notes(sessions, analysis, counts, said), *history_notes(experiment)]
    took_part = {
        one.progress.planned.subject for one in sessions if one.progress.planned.path.exists()
    }
    who = "simulated subjects" if simulated else "people"
    methods = methods_paragraph(experiment, analysis, len(took_part), who)
    figures: dict[str, Picture] = {}

    def page() -> str:
        with journal_style():
            scored = experiment_page(analysis, experiment.rehearsing)
        figures.update(scored.figures)
        account = "A day counts only if the person finished every condition on it."
        settings = {"plan": experiment.hash, "seed": plan.seed}
        sections = [
            *scored.sections,
            Section("Who took part", [TableBlock(people_table(experiment, sessions), account)]),
            conduct_section(counts, said),
            Section("Amendments and looks", [TableBlock(history_table(experiment))]),
            Section("Methods", [methods]),
            provenance(settings, {s.path.name: s.recording().digest for s in begun if len(s.emg)}),
        ]
        return render(plan.title or "Experiment", found, notes, sections)

    tables = analysis.trials, analysis.questionnaires, analysis.contrasts
    report = write_outputs(
        out or experiment.home, dict(zip(_FILES, tables, strict=False)), page, True
    )
    _write_figures(report.parent / "figures", figures)
    values = analysis.values[analysis.primary.name]
    return ExperimentResults(
        found,
        analysis.winner,
        values,
        *tables,
        notes,
        methods,
        report,
        primary_table(analysis),
        figures,
    )


def _write_figures(folder: Path, figures: dict[str, Picture]) -> None:
    for name in set(_FIGURES) - figures.keys():
        for suffix in ("svg", "pdf"):
            (folder / f"{name}.{suffix}").unlink(missing_ok=True)
    for name, drawn in figures.items():
        assert drawn.figure
        with journal_style():
            contents = {"svg": drawn.data, "pdf": as_pdf(drawn.figure)}
        for suffix, data in contents.items():
            with new_file(folder / f"{name}.{suffix}", force=True) as scratch:
                scratch.write_bytes(data)
