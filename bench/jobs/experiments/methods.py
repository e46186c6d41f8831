"""A paragraph of methods, made from the plan and from what became of it."""

from typing import Any

from bench.jobs.experiments.folder import Experiment
from bench.jobs.experiments.plan import LATER_DAYS, Plan
from bench.tables.experiment import Analysis
from bench.tables.outcomes import WORKLOAD
from envs.tasks.base import Task


def methods_paragraph(experiment: Experiment, analysis: Analysis, took_part: int, who: str) -> str:
    """`who` is "people" or "simulated subjects"."""
    plan, frozen = experiment.plan, experiment.entries("plan")
    about, count = frozen[-1]["about"], len(analysis.groups)
    groups = [
        f"{size} in the group {name}"
        for name, size in analysis.groups.value_counts().items()
        if name
    ]
    conditions = [f"{name} ({words})" for name, words in about["conditions"].items()]
    tasks = [_task(task, about) for task in {task.name: task for task in plan.tasks}.values()]
    amended = f", and amended {_times(len(frozen) - 1)}" if frozen[1:] else ""
    days = "one day" if plan.days == 1 else f"each of {plan.days} days"
    sentences = [
        f"The plan was frozen on {frozen[0]['time'][:10]} (SHA-256 {frozen[0]['sha256'][:12]}){amended}.",
        f"Of the {who}, {_were(len(experiment.people))} scheduled, {took_part} began and "
        f"{_were(count)} analysed{f' ({_joined(groups)})' if groups else ''}.",
        f"On {days}, each used {len(conditions)} conditions, one in each block: {_joined(conditions)}.",
        "The order followed a Williams design, to whose rows they were assigned at random"
        + (", and was reversed on every second day." if plan.days > 1 else "."),
        "The subject and the experimenter saw the conditions only as codes, which differed between people.",
        f"One calibration trained every condition: {_joined(about['movements'])} "
        f"{'were each' if about['movements'][1:] else 'was'} cued "
        f"{_times(about['calibration_repetitions'])} and held for {about['calibration_hold_s']:g} s.",
        f"On later days the models were {LATER_DAYS[plan.later_days]}." if plan.days > 1 else "",
        f"A block had {_joined(tasks)}, with the {about['hand']} hand on a screen.",
        f"It began with {_counted(about['practice'], 'unscored practice trial')} of each task."
        if about["practice"]
        else "",
        f"A day's blocks had the same targets in a new order, with {about['rest_s']:g} s of rest "
        f"before each trial and {about['block_rest_s']:g} s between blocks.",
        *_questions(plan),
        *_statistics(analysis),
        _power(frozen[0]["sizing"], experiment.plans[0]),
    ]
    return " ".join(filter(None, sentences))


def _task(task: Task, about: dict[str, Any]) -> str:
    own = {"time-out": (task.timeout_s, " s"), "dwell": (getattr(task, "dwell_s", None), " s")}
    own["zones of"] = about["zone_deg"] or getattr(task, "width_deg", None), "°"
    settings = [f"{name} {value:g}{unit}" for name, (value, unit) in own.items() if value]
    trials = _counted(about["trials"][task.name], "trial")
    return f"{trials} of the {task.claim.task} task ({', '.join(settings)})"


def _questions(plan: Plan) -> list[str]:
    rated = ["the raw NASA-TLX"] * (WORKLOAD in plan.questionnaires)
    rated += [f'"{one.question}" ({one.min} to {one.max})' for one in plan.scales.values()]
    return [
        f"After each block they answered {_joined(rated)}." if rated else "",
        f"At the end they were asked for their {_joined(list(plan.closing))}."
        if plan.closing
        else "",
    ]


def _statistics(analysis: Analysis) -> list[str]:
    outcome = analysis.primary
    charged = ", with failed trials charged the time-out" if outcome.timed else ""
    return [
        f'The primary outcome was "{outcome.title}"{charged}.',
        "It was averaged to one value for each person and condition, over the days on which the person "
        "finished every condition.",
        "A condition was called best if it led every other in both a paired t test and a sign-flip "
        f"test, each two-sided at {analysis.alpha:.3g}.",
        "Differences are given with 95% t intervals and Cohen's d_z, and with the p of each test. "
        "All other outcomes were secondary. For those, the larger of the two p values was adjusted "
        "by Holm's method.",
    ]


def _power(sizing: dict[str, Any], plan: Plan) -> str:
    if not sizing["detectable"]:
        return ""
    return (
        f"By simulation, the {len(plan.names)} first planned gave a power of {plan.power:g} for a d_z "
        f"of {sizing['detectable']:.2f}, with normally distributed differences."
    )


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _were(count: int) -> str:
    return f"{count} {'was' if count == 1 else 'were'}"


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count} times")


def _joined(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
