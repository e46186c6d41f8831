"""Nieveen's findings again, with every subject given each visual delay and feedback gain."""

from dataclasses import replace
from itertools import product

import pandas as pd

from bench.jobs.reproductions.base import Outcome, Request
from bench.jobs.reproductions.nieveen import calibrate, findings, run_trials
from bench.jobs.simulation.evidence import SYNTHETIC_NOTE
from bench.report.reproduction_page import Account, Plot
from bench.tables.rows import Rows

DELAYS_S, GAINS = (0.1, 0.25, 0.4), (0.5, 1.0, 1.5, 2.0, 3.0)

_LEGEND = {
    "delay_s": "How late the subject sees the screen.",
    "gain": "How strongly the subject corrects an error.",
    "findings lost": "Those of the paper's findings that do not appear, by these numbers:",
}


def run(request: Request) -> Outcome:
    fitted, _ = calibrate(request.repeats or 3, 1, request)
    varied = [
        replace(
            one,
            subject=replace(
                one.subject, behaviour=replace(one.subject.behaviour, delay_s=delay, gain=gain)
            ),
            key=one.key | {"delay_s": delay, "gain": gain},
        )
        for delay, gain in product(DELAYS_S, GAINS)
        for one in fitted
    ]
    trials = pd.DataFrame(Rows().extend(run_trials(varied, request)).trials)
    cells = {cell: findings(own) for cell, own in trials.groupby(["delay_s", "gain"])}
    table = pd.concat(cells, names=["delay_s", "gain", "number"]).reset_index()
    return Outcome(table, _account(table))


def _account(table: pd.DataFrame) -> Account:
    numbers, cell = (table["number"] + 1).astype(str), [table["delay_s"], table["gain"]]
    lost = numbers.mask(table["appears"]).groupby(cell).agg(lambda own: " ".join(own.dropna()))
    summary = lost.replace("", "none").rename("findings lost").reset_index()
    finding = (
        f"All of the paper's findings appear for {(lost == '').sum()} of {len(lost)} kinds of "
        "simulated subject, which differ in visual delay and feedback gain."
    )
    legend = _LEGEND | dict(zip(numbers, table["finding"], strict=True))
    counts = table["appears"].groupby(cell).sum().reset_index()
    caption = "How many of the five findings appear. Lines may hide each other."
    plot = Plot(counts, "gain", "delay_s", {"appears": "Findings that appear"}, caption)
    title = "Nieveen's findings under other behaviour"
    return Account(title, finding, summary, legend, [plot], [SYNTHETIC_NOTE])
