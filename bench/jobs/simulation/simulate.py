"""`simulate`: the tasks in closed loop, with simulated subjects."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from bench.jobs.inputs import Several, as_list, open_with_dofs
from bench.jobs.recipes import (
    DEFAULT_SMOOTHERS,
    VELOCITY_SMOOTHERS,
    Decoders,
    Selectors,
    Smoothers,
    check_smoothers,
    make_recipes,
)
from bench.jobs.results import Results, gather
from bench.jobs.simulation.blocks import fit_participants, run_block
from bench.jobs.simulation.evidence import RECORDED_NOTE, SYNTHETIC_NOTE
from bench.jobs.simulation.learning import ADAPTING_NOTE
from bench.jobs.simulation.participants import Participant, synthetic, synthetic_with
from bench.jobs.simulation.recorded import from_recording
from bench.running.conditions import Condition
from bench.running.loop import HandSettings, check_trials
from bench.running.parallel import Progress, collected_warnings, run_jobs
from decoders.control.keywords import takes_settings
from decoders.control.recipe import DECODER, Recipe
from decoders.training.train import Recordings
from envs.devices.linking import hand_dofs, tell_of_idle
from envs.devices.profiles import HandLike, open_hand
from envs.subjects.disturbances import disturb, parse_disturbance
from envs.tasks import make_tasks
from envs.tasks.base import Task
from envs.tasks.calibration import NIEVEEN_DOFS, combinations
from recordings import InputError, Recording
from recordings.core.dofs import grips_in, on_hand, with_grips
from recordings.support.errors import require

_NO_COMBINED = (
    "a recording is its own calibration, so --combined cannot add to it. Use synthetic subjects, or "
    "record the movements with live --combined."
)


def cohort(
    recordings: Recordings | None,
    subjects: int | None,
    dofs: Sequence[str] | None,
    seed: int,
    hand: HandLike = "ideal",
) -> tuple[list[Callable[[], Participant]], list[Recording], tuple[str, ...]]:
    """How to make each participant, the recordings behind them, and the DoFs of the first."""
    if subjects is not None and subjects < 1:
        raise InputError("at least one subject is needed.")
    device = open_hand(hand)
    if not recordings:
        chosen = tuple(item for text in as_list(dofs, NIEVEEN_DOFS) for item in text.split(","))
        chosen = with_grips(chosen, grips_in(as_list(dofs)))  # a model's gestures
        tell_of_idle(chosen := hand_dofs(chosen, device), device)
        return [partial(synthetic, n + 1, seed, chosen) for n in range(subjects or 3)], [], chosen
    opened, count = open_with_dofs(recordings, dofs), subjects or 1
    makers: list[Callable[[], Participant]] = [
        partial(from_recording, recording, seed, n + 1 if count > 1 else None)
        for recording in opened
        for n in range(count)
    ]
    tell_of_idle(opened[0].dofs, device)
    return makers, opened, tuple(filter(on_hand, opened[0].dofs))


@takes_settings()
def simulate(
    recordings: Recordings | None = None,
    *,
    decoders: Decoders = DECODER,
    smoothers: Smoothers = None,
    selectors: Selectors = None,
    features: str | Sequence[str] | None = None,
    channels: int | Sequence[int] | None = None,
    tasks: Several[str | Task] = ("hold", "speed"),
    subjects: int | None = None,
    dofs: Sequence[str] | None = None,
    rounds: int = 1,
    disturbances: str | Sequence[str] | None = None,
    adapt: bool = False,
    combined: str | Sequence[str] | None = None,
    hand: HandLike = "ideal",
    zone_deg: float | None = None,
    control: Several[str] = None,
    seed: int = 0,
    jobs: int = 1,
    progress: Progress | None = None,
    **settings: Any,
) -> Results:
    """Run the tasks with simulated subjects, who steer by what they see.

    Every combination of the components is compared.

    Parameters
    ----------
    recordings
        Build the subjects from these. Default: synthetic forearms.
    decoders
        One or several to compare: a name with settings, such as "ridge", or an object.
    smoothers
        One or several to compare, such as "latch:c=1".
    tasks
        Names with settings, or objects such as `Hold`.
    subjects
        How many synthetic subjects (default 3), or how many for each recording (default 1). Those
        share its EMG, differ in behaviour, and count as one person.
    rounds
        How many times each movement is tried in each task.
    disturbances
        They begin after calibration, and each is compared with none.
    adapt
        Compare each model with one that learns between trials, as in `live`.
    combined
        Movements such as "grip+ rotation-", added to a second calibration that is compared with the
        usual one.
    zone_deg
        The width of a target's zone, in degrees. Default: the task's own.
    control
        "position" or "velocity": what effort sets. Both can be compared.

    Returns
    -------
    Results
        The tables, the finding and the notes. `write` makes the report.
    """
    recipes = make_recipes(decoders, features, selectors, channels, control, **settings)
    chosen_tasks = make_tasks(as_list(tasks, ("hold", "speed")))
    upsets = as_list(disturbances)
    upsets = ["none", *(name for name in upsets if name != "none")] if upsets else []
    for upset in upsets:
        parse_disturbance(upset)
    if rounds < 1:
        raise InputError("at least one round is needed.")
    driven = HandSettings(hand, zone_deg)
    with collected_warnings() as notes:
        makers, opened, first_dofs = cohort(recordings, subjects, dofs, seed, driven.profile)
        people = len(makers)
        if at_once := combinations(as_list(combined), first_dofs):
            require(not opened, _NO_COMBINED)
            makers = [
                partial(synthetic_with, cues, number + 1, seed, first_dofs)
                for number in range(people)
                for cues in ((), at_once)
            ]
        check_trials(chosen_tasks, first_dofs, driven.profile)
        check_smoothers(smoothers, first_dofs)
        fitted, rows = fit_participants(makers, recipes, jobs, progress)
        if upsets:
            fitted = [
                replace(
                    one, subject=disturb(one.subject, name), key=one.key | {"disturbance": name}
                )
                for one in fitted
                for name in upsets
            ]
        entered = [one.light for one in fitted]
        if adapt:
            entered = [one.adjusted(adapt=False) for one in entered]
            entered += [one.adjusted(adapt=True) for one in fitted]
        work = []
        for one in entered:
            integrates = one.model.control.integrates
            chosen = as_list(smoothers, VELOCITY_SMOOTHERS if integrates else DEFAULT_SMOOTHERS)
            # Small jobs share out well, but under velocity control each begins with practice.
            groups = [chosen_tasks] if integrates or adapt else [[task] for task in chosen_tasks]
            work += [
                partial(run_block, one, smoother, group, driven, seed, rounds)
                for smoother, group in product(chosen, groups)
            ]
        rows.extend(run_jobs(work, jobs, progress, "Running trials"))
    described = {
        "set-ups": [str(Condition(recipe)) for recipe in recipes],
        "smoothers": list(dict.fromkeys(row["smoother"] for row in rows.trials)),
        "tasks": [repr(task) for task in chosen_tasks],
        "subjects": people,
        "dofs": first_dofs,
        "rounds": rounds,
        "disturbances": upsets,
        **({"adapt": True} if adapt else {}),
        "combined": at_once,
        "seed": seed,
        **driven.described,
        **Recipe(control=", ".join(as_list(control)) or None, **settings).given,
    }
    notes = [
        RECORDED_NOTE if opened else SYNTHETIC_NOTE,
        *([ADAPTING_NOTE] if adapt else []),
        *notes,
    ]
    inputs = {recording.name: recording.digest for recording in opened}
    return gather("Closed-loop simulation", rows, notes, described, inputs)
