"""The report's section on arm postures."""

import pandas as pd

from bench.report.page import Section, TableBlock
from bench.tables.postures import decoding_by_posture, tasks_by_posture

_TRIALS = "Unless each posture had every target, a difference may be one between the targets."


def postures_section(postures: pd.DataFrame, trials: pd.DataFrame | None = None) -> Section:
    blocks = [TableBlock(table, "On held-out EMG.") for table in decoding_by_posture(postures)]
    blocks += [] if trials is None else [TableBlock(t, _TRIALS) for t in tasks_by_posture(trials)]
    return Section("Each arm posture", [*blocks])
