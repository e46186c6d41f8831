"""`study`: every combination in a study file, into one set of tables and one report."""

from dataclasses import asdict, dataclass
from pathlib import Path

from bench.jobs.inputs import open_with_dofs
from bench.jobs.recipes import make_recipes
from bench.jobs.results import Results, gather
from bench.jobs.studies.plan import Cell, StudyFile, StudyInput, code_fingerprint
from bench.jobs.studies.running import record_failures, run_cells
from bench.running.outputs import claim_folder
from bench.running.parallel import Progress
from bench.tables.rows import RESULT_FILES, Rows
from decoders import load_plugin
from decoders.plugins.registry import parse_spec
from decoders.smoothers import SMOOTHERS
from recordings import InputError, open_recording
from recordings.support.files import PathLike
from recordings.support.settings_file import read_settings


@dataclass(frozen=True)
class StudyResults:
    results: Results
    report: Path
    failures: dict[str, str]
    """Why each failed cell failed. Those are run again next time."""
    ran: int
    reused: int


def study(
    path: PathLike,
    *,
    out: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> StudyResults:
    """Run the cells that are not already in the output folder, and write its tables and report anew.

    Parameters
    ----------
    path
        The study's TOML file.
    out
        The output folder. Default: the file's own `out`, or one beside it.
    jobs
        How many processes to use. 0 is one for each core.
    scheduler
        The address of a Dask scheduler to run on.
    force
        Whether results that are not this study's may be replaced.
    progress
        Called with what is being done, the steps finished and the steps in all.

    Returns
    -------
    StudyResults
        Its `results`, `report` and any `failures`.
    """
    file = Path(path)
    plan = read_settings(file, StudyFile)
    folder = Path(out) if out else file.parent / (plan.out or f"{file.stem}-results")
    claim_folder(folder, "", force or (folder / "cells").is_dir(), RESULT_FILES)
    try:
        cells, failures = _cells(plan, file.parent)
    except InputError as error:
        raise InputError(f"{file}: {error}") from error

    run = run_cells(cells, folder, jobs, scheduler, progress)
    failures |= run.failures
    rows, (notes, sections) = Rows(), record_failures(failures, folder)
    for cell, found, said in run.finished():
        if cell.source and cell.loop == "simulated" and "replay" in plan.loops:
            for table in (
                "scores",
                "excerpts",
                "movements",
                "confusion",
                "contractions",
                "postures",
            ):
                getattr(found, table).clear()  # each recording's scores stand once
        rows.extend([found])
        notes += said
    inputs = {cell.source.name: cell.source.digest for cell in cells if cell.source}
    results = gather(f"Study {file.stem}", rows, notes, asdict(plan), inputs)
    results._sections += sections
    return StudyResults(results, results.write(folder, force=True), failures, run.ran, run.reused)


def _cells(plan: StudyFile, base: Path) -> tuple[list[Cell], dict[str, str]]:
    """The cells, and the recordings that could not be opened."""
    for plugin in plan.plugins:
        load_plugin(base / plugin)
    recipes = make_recipes(
        plan.decoders, plan.features, plan.selectors, plan.channels, **plan.settings.given
    )
    for name, options in map(parse_spec, plan.smoothers):
        SMOOTHERS.build(name, {key: value for key, value in options.items() if "." not in key})
    failures, found = {}, []
    for path in plan.files(base):
        try:
            recording = open_recording(path)
            found.append(
                (path, recording.digest, recording.crop([(0, 1)]))
            )  # only its name is kept
        except InputError as error:
            failures[path.name] = str(error)
    named = open_with_dofs([recording for *_, recording in found], None) if found else []
    sources = [
        StudyInput(path, r.name, r.subject, digest)
        for (path, digest, _), r in zip(found, named, strict=True)
    ]
    places: list[tuple[StudyInput | None, str]] = [
        (s, loop) for s in sources for loop in dict.fromkeys(plan.loops)
    ]
    places += [(None, "simulated")] * bool(plan.subjects)
    code, hand = code_fingerprint(), plan.hand_in(base)
    return [
        Cell(source, loop, recipe, plan, code, hand)
        for source, loop in places
        for recipe in recipes
    ], failures
