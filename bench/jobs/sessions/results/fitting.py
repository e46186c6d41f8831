"""A fitting's summary, from its session."""

from collections import Counter
from datetime import datetime
from pathlib import Path
from statistics import mean

import numpy as np
import pandas as pd

from bench.jobs.sessions.coaching.confusions import MixUp, mix_ups
from bench.jobs.sessions.coaching.meter import REST, short_words, strongest_levels
from bench.jobs.sessions.results.mendings import free_control_s
from bench.jobs.sessions.results.misfits import misfit_notes
from bench.jobs.sessions.setup.fitting import PATTERNS, TWO_SITE
from bench.jobs.sessions.storage.models import stored_model
from bench.report.fitting_page import fitting_page, levels_picture
from bench.report.page import Section, TableBlock
from decoders.control.switching import site_channels, site_movements
from decoders.models.direct.decoder import SITES
from envs.tasks import TASKS
from recordings.sessions.session import Event, Session
from recordings.support.errors import listing
from recordings.support.files import new_file

SUMMARY = "summary.html"
_NOT_DONE = "This part was not done."
_MOST_ROWS = 9


def write_summary(session: Session, folder: Path) -> Path:
    setup = session.setup
    facts = {
        "Person": setup.subject,
        "Side": setup.protocol["side"],
        "Date": f"{datetime.fromtimestamp(session.events[0]['time']):%Y-%m-%d %H:%M}",
        "Length": f"{len(session.emg) / setup.rate_hz / 60:.0f} min",
        "File": session.path.name,
        "handbench": setup.handbench,
    }
    warnings = [f"A rehearsal, not a person: the signal was {setup.origin}."] * bool(setup.origin)
    warnings += ["The fitting is unfinished."] * (not session.finished)
    if misfit_notes(session):
        warnings.append(
            "Pattern recognition may not have fitted during its trials: see the report."
        )
    sections = [_signals(session), _two_site(session), _patterns(session), _trials(session)]
    with new_file(folder / SUMMARY, True) as scratch:
        scratch.write_text(fitting_page(facts, warnings, _finding(session), sections), "utf-8")
    return folder / SUMMARY


def _trials_of(session: Session, condition: str, task: str = "") -> list[Event]:
    own = [trial for trial in session.valid("trial") if trial["condition"] == condition]
    return [trial for trial in own if task in ("", trial["task"])]


def _successes(trials: list[Event]) -> str:
    done = sum(TASKS[trial["task"]].feedback.succeeded(trial["scores"]) for trial in trials)
    return f"{done} of {len(trials)}"


def _finding(session: Session) -> str:
    if not session.valid("trial"):
        return "No trial was scored."
    two_site, patterns = (_successes(_trials_of(session, name)) for name in (TWO_SITE, PATTERNS))
    return f"Trials completed: {two_site} with two-site control, and {patterns} with {PATTERNS}."


def _signals(session: Session) -> Section:
    setup, levels, title = session.setup, strongest_levels(session), "1. Signals"
    if REST not in levels or len(levels) < 2:
        return Section(title, [_NOT_DONE])
    used = ~np.isin(setup.channels, session.left_out)
    peaks = np.max(list(levels.values()), axis=0)
    table = pd.DataFrame({"name": setup.channels, "rest": levels[REST], "strongest": peaks})[used]
    said = f"{len(setup.channels)} electrodes at {setup.rate_hz:g} Hz."
    said += f" Left out: {listing(session.left_out)}." * bool(session.left_out)
    if (heard := table[table["rest"] > 0]).size:
        ratios = heard["strongest"] / heard["rest"]
        said += f" The strongest effort is {ratios.min():.1f} to {ratios.max():.1f} times rest."
    counted = {attempt["index"] for attempt in session.valid("exercise")}
    exercises = {e["index"]: e for e in session.of_kind("exercised") if e["index"] in counted}
    if exercises:
        held = sum(exercise["held"] for exercise in exercises.values())
        said += f" A level was held in its zone in {held} of {len(exercises)} exercises."
    return Section(title, [said, levels_picture(table, setup.unit)])


def _two_site(session: Session) -> Section:
    title = "2. Two-site control"
    if not (group := session.last_model_of(TWO_SITE)):
        return Section(title, [_NOT_DONE])
    model = stored_model(session, group)
    decoder, rows = vars(model.decoder), []
    rest, full = decoder["rest_"], decoder["full_"]
    for at, parts in enumerate(
        zip(SITES, site_channels(model), site_movements(model), strict=True)
    ):
        levels = decoder["thresholds_"][:, at]
        shares = (levels - rest[at]) / (full[at] - rest[at])
        cells = [f"{level:.3g} ({share:.0%})" for level, share in zip(levels, shares, strict=True)]
        rows.append((parts[0], parts[1], short_words(parts[2]), f"{rest[at]:.3g}", *cells))
    columns = ["Site", "Electrode", "Worked by", "Rest", "Start", "Full speed", "Switch"]
    changes = sum(bool(e.get("by_hand")) for e in session.of_condition(TWO_SITE, "model"))
    caption = (
        f"Levels are RMS in {model.unit or 'the amplifier’s units'}, with the share of the way from "
        "rest to a calibrated contraction. Both sites past their switch level within "
        f"{decoder['window_s']:g} s change the joint, in the order "
        f"{', '.join(model.dofs[place] for place in decoder['joints_'])}. "
        f"Changes to the thresholds by hand: {changes}."
    )
    return Section(title, [TableBlock(pd.DataFrame(rows, columns=columns), caption)])


def _patterns(session: Session) -> Section:
    title, made = "3. Pattern recognition", session.of_condition(PATTERNS, "model")
    if not made:
        return Section(title, [_NOT_DONE])
    model = stored_model(session, made[-1]["group"])
    said = f"The decoder is {model.meta['decoder']}, on {len(model.channels)} electrodes."
    if "movements" not in made[-1]:
        return Section(title, [f"{said} It has no held-out score."])
    again = Counter(name for event in session.of_kind("coached") for name in event["again"])
    worst = {one.movement: one for one in mix_ups(made[-1]["confusion"])}
    scored = made[-1]["movements"]
    shown = sorted(scored, key=lambda row: row["accuracy"] or 0)[:_MOST_ROWS]
    rows = [_movement_row(row, worst.get(row["movement"]), again) for row in scored if row in shown]
    caption = (
        f"{said} It is scored on the last round, which the scoring model had not seen. A movement "
        "that was cued again in that round had a second chance, which flatters it."
    ) + f" The {len(shown)} weakest of {len(scored)} are shown." * (len(shown) < len(scored))
    columns = ["Movement", "Recognised", "Often taken for", "Times cued again"]
    return Section(title, [TableBlock(pd.DataFrame(rows, columns=columns), caption)])


def _movement_row(row: Event, mix_up: MixUp | None, again: Counter[str]) -> tuple[object, ...]:
    right = "not scored" if row["accuracy"] is None else f"{row['accuracy']:.0%}"
    wrong = f"{short_words(mix_up.taken_for)} ({mix_up.share:.0%})" if mix_up else "–"
    return short_words(row["movement"]), right, wrong, again[row["movement"]]


def _trials(session: Session) -> Section:
    title, rows = "4. The same tasks with both", []
    order = [block["condition"] for block in session.setup.blocks]
    for task in dict.fromkeys(trial["task"] for trial in session.valid("trial")):
        feedback = TASKS[task].feedback
        for condition in (TWO_SITE, PATTERNS):
            trials = _trials_of(session, condition, task)
            scores = [trial["scores"] for trial in trials]
            values = [own[feedback.column] for own in scores if feedback.succeeded(own)]
            typical = feedback.success.format(np.median(values)) if values else "–"
            counts = [own["switches"] for own in scores if "switches" in own]
            switches = f"{mean(counts):.1f}" if counts else "–"
            rows.append((feedback.task, condition, _successes(trials), typical, switches))
    if not rows:
        return Section(title, [_NOT_DONE])
    free = free_control_s(session)
    caption = (
        f"The first block was {order[0]}, by a random draw. Free practice lasted {free[TWO_SITE]:.0f} "
        f"s with two-site control and {free[PATTERNS]:.0f} s with {PATTERNS}. The median is of "
        "completed trials only."
    )
    if spoilt := len(session.attempts("trial")) - len(session.valid("trial")):
        caption += f" Attempts that were cut short and repeated: {spoilt}."
    columns = ["Task", "Controller", "Completed", "Median", "Switches a trial"]
    return Section(title, [TableBlock(pd.DataFrame(rows, columns=columns), caption)])
