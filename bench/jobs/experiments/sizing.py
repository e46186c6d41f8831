"""How long a session takes, and how many people an effect needs."""

from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from bench.jobs.experiments.pilot import read_pilot
from bench.jobs.experiments.plan import Plan
from bench.jobs.experiments.schedule import williams
from bench.jobs.sessions.steps.questionnaire import SECONDS_EACH
from bench.tables.power import MOST_PEOPLE, Design, RateDesign
from envs.tasks.calibration import calibration_cue
from recordings import FRAME_HZ, InputError
from recordings.support.errors import require

_SETTLING_IN_S = 180.0
"""For the signal check, training and free control, which take as long as the experimenter likes."""
_USUAL_RATES = (0.5, 0.7)
"""Of the worse condition, for want of a stated one."""


@dataclass(frozen=True)
class Sizing:
    minutes: list[float]
    """The longest that each day's session takes, with every trial running to its time-out."""
    detectable: float | None
    """The least d_z that the people can show with the plan's power."""
    power: float | None
    people_needed: int | None
    """This and `power` are for the effect that was stated, or that the pilot shows."""
    lines: list[str]


class _Expected(NamedTuple):
    difference: float | None
    sd: float | None
    rate: float | None
    """Of the worse condition, turned so that higher is better."""
    cautious: float | None = None
    trials: int = 0
    """Behind each of the pilot's values."""
    pilot: str = ""


def session_minutes(plan: Plan, about: dict[str, Any], day: int) -> float:
    cue = calibration_cue(["wrist"], "wrist+", about["calibration_hold_s"])
    rounds = {"calibrate": about["calibration_repetitions"], "keep": 0}
    cues = len(about["movements"]) * rounds.get(plan.later_days if day > 1 else "calibrate", 1)
    tasks, count = {task.name: task for task in plan.tasks}, len(plan.conditions)
    block_s = sum(
        (trials + about["practice"]) * (about["rest_s"] + tasks[name].timeout_s)
        for name, trials in about["trials"].items()
    )
    asked = sum(len(plan.questions(day, block + 1, [""] * count)) for block in range(count))
    seconds = _SETTLING_IN_S + cues * len(cue) / FRAME_HZ + count * block_s
    return (seconds + (count - 1) * about["block_rest_s"] + asked * SECONDS_EACH) / 60


def sizing(plan: Plan, about: dict[str, Any], count: int) -> Sizing:
    """For `count` people."""
    minutes = [session_minutes(plan, about, day + 1) for day in range(plan.days)]
    outcome, normal, expected = (
        plan.outcomes[plan.primary],
        Design(len(plan.conditions)),
        _expected(plan),
    )
    trials = plan.days * sum(about["trials"][task] for task in outcome.tasks)
    rates = _rate_design(plan, expected, trials) if outcome.count else None
    detectable = normal.detectable(count, plan.power)
    lines = [_length(minutes), _reach(plan, count, detectable, None if rates else expected.sd)]
    lines += [_reach_of_rates(plan, count, rates, expected.rate)] if rates and detectable else []
    lines += [expected.pilot] if expected.pilot else []
    if plan.effect_size:
        design, effect, words = normal, plan.effect_size, f"A d_z of {plan.effect_size:g}"
    elif expected.difference is not None:
        design, effect, words = _difference(plan, expected, expected.difference, rates)
    else:
        return Sizing(minutes, detectable, None, None, lines)
    power, needed = design.power(count, effect), design.people_needed(effect, plan.power)
    lines.append(
        f"{words} needs {_people(needed, plan)} for a power of {plan.power:g}. "
        f"With {count}, the power is {power:.2f}."
    )
    if (low := expected.cautious) is not None:
        less = _difference(plan, expected, low, rates)[1]
        more = design.people_needed(less, plan.power) if low > 0 else None
        lines.append(
            f"A pilot's difference is uncertain. At its lower 80% bound, {low:.2g}, it needs "
            f"{_people(more, plan)}."
        )
    return Sizing(minutes, detectable, power, needed, lines)


def _difference(
    plan: Plan, expected: _Expected, gap: float, rates: RateDesign | None
) -> tuple[Design, float, str]:
    """The design that gives its power, the effect in that design's unit, and the words for it."""
    if rates:
        better, worse = (_as_stated(plan, rate) for rate in (rates.rate + gap, rates.rate))
        spread = f"{'an' if expected.sd else 'a guessed'} SD of {rates.sd(gap):.2g}"
        return rates, gap, f"A rate of {better:.2f} against {worse:.2f}, with {spread},"
    if not (sd := expected.sd):
        raise InputError("a difference needs the sd of people's differences, or a pilot.")
    words = f"A difference of {gap:.3g}, with an SD of {sd:.2g} (d_z {gap / sd:.2f}),"
    return Design(len(plan.conditions)), gap / sd, words


def _as_stated(plan: Plan, rate: float) -> float:
    """A rate of failures as one of successes, and back."""
    return 1 - rate if plan.outcomes[plan.primary].lower else rate


def _rate_design(plan: Plan, expected: _Expected, trials: int) -> RateDesign:
    gap = expected.difference or 0.0
    rate = max(0, min(0.7 - gap / 2, 1 - gap)) if expected.rate is None else expected.rate
    require(rate + gap <= 1 + 1e-9, f"a difference of {gap:g} takes the rate past its end.")
    design = RateDesign(len(plan.conditions), expected.trials or trials, rate)
    return replace(design.with_sd(gap, expected.sd) if expected.sd else design, trials=trials)


def _length(minutes: list[float]) -> str:
    first, later = ceil(minutes[0]), ceil(max(minutes[1:], default=minutes[0]))
    others = f", and {later} on a later day" if abs(later - first) > 1 else ""
    longest = first if others else max(first, later)
    return f"A session takes up to {longest} minutes{others}, once the electrodes are on."


def _reach(plan: Plan, count: int, detectable: float | None, sd: float | None) -> str:
    if detectable is None:
        return "With fewer than six people, no effect can be shown and no winner can be named."
    over = " over every other condition" if len(plan.conditions) > 2 else ""
    return (
        f"{count} people can show an effect size (d_z) of {detectable:.2f} or more{over}, with a "
        f"power of {plan.power:g}."
    ) + (f" That is a difference of {detectable * sd:.2g} in {plan.primary}." if sd else "")


def _reach_of_rates(plan: Plan, count: int, design: RateDesign, known: float | None) -> str:
    parts = []
    for rate in _USUAL_RATES if known is None else [known]:
        gap = replace(design, rate=rate).detectable(count, plan.power)
        worse, better = (_as_stated(plan, value) for value in (rate, rate + (gap or 0)))
        parts.append(f"{f'{better:.2f}' if gap else 'no lead'} against {worse:.2f}")
    return (
        f"A rate over {design.trials} trials often ties, which costs power: they can show "
        f"{', and '.join(parts)}. More repetitions or a time as the outcome would help."
    )


def _people(needed: int | None, plan: Plan) -> str:
    if needed is None:
        return f"more than {MOST_PEOPLE} people"
    rows = len(williams(len(plan.conditions)))
    whole = f" ({ceil(needed / rows) * rows} to balance the orders)" if needed % rows else ""
    return f"{needed} people{whole}"


def _expected(plan: Plan) -> _Expected:
    outcome = plan.outcomes[plan.primary]
    for name in ("effect_size", "difference", "sd"):
        value = getattr(plan, name)
        require(value is None or 0 < value < np.inf, f"{name} must be above 0.")
    require(not (plan.effect_size and plan.difference), "give effect_size or difference, not both.")
    require(not (plan.sd and plan.pilot), "give sd or a pilot, not both.")
    require(plan.rate is None or 0 <= plan.rate <= 1, "rate must be from 0 to 1.")
    require(plan.rate is None or outcome.count, f"{plan.primary} is no rate, so rate has no use.")
    rate = None if plan.rate is None else _as_stated(plan, plan.rate)
    if not plan.pilot:
        return _Expected(plan.difference, plan.sd, rate)
    values, trials, simulated = read_pilot(Path(plan.pilot), plan)
    best, second = values.columns
    gaps, count = (values[best] - values[second]) * (-1 if outcome.lower else 1), len(values)
    gap, sd = float(gaps.mean()), float(gaps.std())
    require(sd > 1e-9, f"in {plan.pilot}, everyone has the same difference, so it gives no SD.")
    if outcome.count and rate is None:
        rate = _as_stated(plan, float(values[second].mean()))
    stated = plan.difference or plan.effect_size
    cautious = None if stated else gap - stdtrit(count - 1, 0.8) * sd / np.sqrt(count)
    who = "simulated subjects" if simulated == count else "subjects" if simulated else "people"
    words = (
        f"In the pilot's {count} {who}, {best} leads {second} by {gap:.2g}, with an SD of {sd:.2g}."
    )
    if simulated:
        words += (
            f" {'All' if simulated == count else simulated} of them came from a rehearsal or a "
            "simulation, so the difference, the power and the number of people that rest on this "
            "pilot are no forecast for people."
        )
    return _Expected(plan.difference or gap, sd, rate, cautious, trials, words)
