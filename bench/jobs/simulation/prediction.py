"""What simulation predicts for a live session's trials, from the session's calibration alone."""

from collections.abc import Sequence

import pandas as pd

from bench.jobs.recipes import train_recipes
from bench.jobs.simulation.blocks import ClosedLoop, recipe_like, stand_in
from bench.jobs.simulation.evidence import RECORDED_NOTE
from bench.report.page import Section
from bench.report.prediction import TITLE, side_by_side
from bench.running.loop import HandSettings, Trace
from bench.running.parallel import collected_warnings
from bench.running.seeds import stream_of
from bench.tables.rows import Rows
from decoders import Model
from decoders.scoring.splits import within
from envs.devices.profiles import HandLike
from recordings import InputError, Recording
from recordings.support.errors import listing, require, warn

LiveTrials = Sequence[tuple[str, Trace]]
"""Each trial's smoother, and what the person did in it."""


def prediction_section(
    calibration: Recording | None, model: Model, trials: LiveTrials, profile: HandLike
) -> Section | None:
    """The report's section. It never raises: if there is no prediction, the section says why.

    `model` has the gains, dead zones and control that the session used.
    """
    if not trials:
        return None
    if calibration is None:
        why = "the session was given a model, and has no calibration to build a subject from."
        return Section(TITLE, [f"There is no prediction: {why}"])
    try:
        with collected_warnings() as notes:
            table = predict_trials(calibration, model, trials, profile)
        return side_by_side(table, [RECORDED_NOTE, *notes])
    except Exception as error:  # an extra must not cost a session its report
        why = (
            str(error) if isinstance(error, InputError) else f"the simulation stopped on {error!r}."
        )
        return Section(TITLE, [f"There is no prediction: {why}"])


def predict_trials(
    calibration: Recording, model: Model, trials: LiveTrials, profile: HandLike
) -> pd.DataFrame:
    """A `live` and a `simulated` row for each trial: the same task, target and smoother.

    The decoder is trained again on the first half of the calibration. The second makes the subject.
    """
    fold = within(calibration.pick_dofs(model.dofs), folds=2)[-1]
    ((trained, _),) = train_recipes(fold.training, [recipe_like(model)], {})
    fitted = stand_in(fold, trained.responding_like(model))
    loops = {
        smoother: ClosedLoop(fitted, smoother, HandSettings(profile), 0)
        for smoother in dict(trials)
    }
    rows, lacking = Rows(), set()
    for number, (smoother, live) in enumerate(trials):
        if missing := set(live.goal.movement.split()) - set(fitted.movements):
            lacking |= missing
            continue
        simulated = loops[smoother].attempt(live.task, live.goal, stream_of(0, number))
        for loop, trace in (("live", live), ("simulated", simulated)):
            rows.add_trial({"smoother": smoother, "loop": loop}, trace)
    why = f"the calibration holds too little of {listing(sorted(lacking))}."
    require(bool(rows.trials), why)
    if lacking:
        warn(f"Some trials are left out on both sides, because {why}")
    return pd.DataFrame(rows.trials)
