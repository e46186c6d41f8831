"""Nieveen's experiment on the latching filter, with simulated subjects."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise, product

import pandas as pd

from bench.jobs.recipes import make_recipes
from bench.jobs.reproductions.base import Outcome, Request
from bench.jobs.results import gather
from bench.jobs.simulation.blocks import FittedSubject, fit_participants, run_block
from bench.jobs.simulation.evidence import SYNTHETIC_NOTE
from bench.jobs.simulation.participants import synthetic
from bench.report.inference import nieveen_section
from bench.report.reproduction_page import Account, Plot
from bench.running.loop import HandSettings
from bench.tables.rows import Rows
from bench.tables.statistics import like_with_like
from envs.tasks import Hold, Speed
from envs.tasks.calibration import NIEVEEN_DOFS

LOWPASSES = ("lowpass:a=0.93", "lowpass:a=0.97")
LATCHES = ("latch:c=0.5", "latch:c=1")
SMOOTHERS = ("none", *LOWPASSES, *LATCHES, "latch:c=6.25")
SITTINGS = 3

_METRICS = {
    "hold_time_s": "Hold time (s)",
    "lmaj": "LMAJ",
    "time_to_target_s": "Time to target (s)",
}
_LEGEND = {
    "finding": "A result of Nieveen et al.",
    "margin": "The smallest difference of means that it rests on, in seconds or in units of LMAJ.",
    "appears": "Whether the means here agree with it. This is no test of significance.",
}


def findings(trials: pd.DataFrame) -> pd.DataFrame:
    """The paper's five findings. A margin is the smallest difference that the finding rests on."""
    hold, jerk, time = (
        like_with_like(trials, metric, ["smoother"]).groupby("smoother")[metric].mean()
        for metric in _METRICS
    )
    latches, lowpasses = list(LATCHES), list(LOWPASSES)
    rising = jerk[[*LATCHES, "lowpass:a=0.97", "none"]]
    margins = {
        "latch 0.5 and 1 hold longer than both low-pass filters": hold[latches].min()
        - hold[lowpasses].max(),
        "every smoother holds longer than none": hold.drop("none").min() - hold["none"],
        "LMAJ rises from latch 0.5 through latch 1 and lowpass 0.97 to none": min(
            b - a for a, b in pairwise(rising)
        ),
        "both latches reach the target sooner than both low-pass filters": time[lowpasses].min()
        - time[latches].max(),
    }
    cost = time["latch:c=1"] - time["none"]
    rows = [(finding, margin, margin > 0) for finding, margin in margins.items()]
    rows.append(("latch 1 costs about 0.2 s (0.1 to 0.3)", cost, 0.1 <= cost <= 0.3))
    return pd.DataFrame(rows, columns=["finding", "margin", "appears"])


def calibrate(subjects: int, sittings: int, request: Request) -> tuple[list[FittedSubject], Rows]:
    sessions = list(product(range(1, subjects + 1), range(1, sittings + 1)))
    makers = [
        partial(synthetic, number, request.seed, NIEVEEN_DOFS, sitting)
        for number, sitting in sessions
    ]
    recipes = make_recipes("kalman", "mav:pairs=true", "forward:n=48", None)
    fitted, rows = fit_participants(makers, recipes, request.jobs, request.progress)
    return [
        replace(f, key=f.key | {"sitting": v[1]}) for f, v in zip(fitted, sessions, strict=True)
    ], rows


def run_trials(fitted: Sequence[FittedSubject], request: Request) -> list[Rows]:
    tasks, hand = [Hold(), Speed()], HandSettings()
    work = [
        partial(
            run_block,
            one,
            name,
            tasks,
            hand,
            100 * request.seed + one.key["sitting"],
            1,
            (turn, len(SMOOTHERS)),
        )
        for one in fitted
        for turn, name in enumerate(SMOOTHERS)
    ]
    return request.run(work, "Running trials")


def run(request: Request) -> Outcome:
    """32 electrodes, 48 of 528 features, Kalman, 12 movements, six smoothers in random order."""
    subjects = request.repeats or 5
    fitted, rows = calibrate(subjects, SITTINGS, request)
    rows.extend(run_trials(fitted, request))
    settings = {"experiment": "nieveen", "subjects": subjects, "sittings": SITTINGS}
    settings["seed"] = request.seed
    results = gather("Nieveen's experiment, simulated", rows, [SYNTHETIC_NOTE], settings, {})
    results._sections.append(partial(nieveen_section, results.trials))
    found = findings(results.trials)
    missing = "; ".join(found["finding"][~found["appears"]])
    finding = f"With simulated subjects, {found['appears'].sum()} of the paper's {len(found)} "
    finding += "findings appear." + (f" Missing: {missing}." if missing else "")
    each = results.trials.groupby(["smoother", "subject"], sort=False)[list(_METRICS)].mean()
    kinds = each.reset_index().assign(kind=lambda table: table["smoother"].str.partition(":")[0])
    caption = "Mean and standard error over the simulated subjects."
    plot = Plot(kinds, "smoother", "kind", _METRICS, caption)
    return Outcome(results, Account("The paper's findings", finding, found, _LEGEND, [plot]))
