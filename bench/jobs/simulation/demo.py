"""`demo`: a first look, with no data."""

from dataclasses import replace
from functools import partial

from bench.jobs.results import Results
from bench.jobs.simulation.simulate import simulate
from bench.report.finding import finding
from bench.report.tasks import aside
from bench.running.parallel import Progress
from bench.tables.rows import TRIAL_COLUMNS
from recordings.support.errors import Caveat


def demo(
    *, selector: str = "forward", seed: int = 0, jobs: int = 1, progress: Progress | None = None
) -> Results:
    """One simulated subject, Nieveen's decoder, and three smoothers on both of that paper's tasks.

    The subject also moves a few eggs. Those trials are in the notes and the report, not the tables.

    Parameters
    ----------
    selector
        What chooses the features.
    seed
        The same seed gives the same scores.
    jobs
        How many processes to use. 0 is one for each core.
    progress
        Called with what is being done, the steps finished and the steps in all.

    Returns
    -------
    Results
        The tables, the finding and the notes. `write` makes the report.
    """
    results = simulate(
        tasks=("hold", "speed", "egg"),
        subjects=1,
        features="mav:pairs=true",
        selectors=selector,
        seed=seed,
        jobs=jobs,
        progress=progress,
    )
    is_egg = results.trials["task"] == "egg"
    eggs, traces = results.trials[is_egg], results._rows.traces
    return replace(
        results,
        trials=results.trials[~is_egg][[*TRIAL_COLUMNS, "features"]].reset_index(drop=True),
        notes=[*results.notes, Caveat(f"Grasping: {finding(results.scores[:0], eggs)}")],
        _rows=replace(results._rows, traces=[traces[row] for row in is_egg.index[~is_egg]]),
        _sections=[partial(aside, "Grasping an egg", eggs, traces)],
    )
