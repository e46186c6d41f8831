"""Telling EMG from what is stored beside it, by a column's name, its unit and its values."""

import re

import numpy as np

from recordings.core.quality import spread_excerpts
from recordings.core.samples import blocks
from recordings.core.units import is_other_unit, is_voltage
from recordings.formats.contents import Columns, Table

CLOCK, COUNTER, CODES, SENSOR = "a clock", "a counter", "a status or code", "another sensor"
RISING, STEPPED, FLAT = "a time or a counter", "a cue or a status", "constant"
COPY = "a filtered copy"

_WORDS = {
    CLOCK: "time timestamp timestamps date datetime clock",
    COUNTER: "counter frame subframe seq sequence packet package unnamed",
    CODES: "status trigger trig marker markers event events label labels class cue gesture stimulus "
    "restimulus repetition rerepetition sync battery validation",
    SENSOR: "acc accel accelerometer acceleration gyr gyro gyroscope mag magnetometer imu quat "
    "quaternion orientation force torque angle temperature",
}
"""Any one of these words in a name tells what the column is."""
_WHOLE_NAMES = {
    COUNTER: r"(sample|row)s?( ?(index|number|no|nr|num|count|id))?|idx|id|count",
    CODES: r"run|trial|rep|movement|posture|subject|session|block|year|month|day|hour|minute",
}
_FEWEST_TO_JUDGE = 50
_FILTER = re.compile(
    r"(?<![a-z])(?:(?:band|low|high)[ -]?(?:pass|stop)(?:ed)?|[lhb]pf|bsf|notch(?:ed)?|filt(?:er(?:ed)?)?"
    r"|rms|env(?:elope)?|rect(?:ified)?|smooth(?:ed)?|integrated)(?![a-z])"
)
_FORM = re.compile(
    r"\b(?:\d\d ?bit|(?:un)?cal|raw|unfiltered|[muµ]?v|[\d.]+(?: ?- ?[\d.]+)? ?hz)\b"
)
"""Words that tell how a signal is stored, and not which it is."""


def by_name(table: Table, column: int) -> str | None:
    """What its name or unit says that a column is, if not EMG."""
    words = [w.lower() for w in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", table.columns[column])]
    if column in table.texts:
        return "words"
    for kind, known in _WORDS.items():
        if set(words) & set(known.split()):
            return kind
    for kind, pattern in _WHOLE_NAMES.items():
        if re.fullmatch(pattern, re.sub(r"[ _]+", " ", table.columns[column].lower())):
            return kind
    return SENSOR if is_other_unit(table.units[column]) else None


def by_values(columns: Columns) -> dict[int, str]:
    """The columns that do not move as a signal does, and how they move instead."""
    table, found = columns.table, {}
    if len(table.values) <= _FEWEST_TO_JUDGE:
        return {}
    excerpts = np.concatenate(spread_excerpts(table.values, table.rate_hz or 1000))
    for index in columns.indices:
        values = excerpts[:, index].astype(float)
        steps = np.diff(values[np.isfinite(values)])
        if not steps.any():
            found[index] = FLAT
        elif len(steps) < _FEWEST_TO_JUDGE:
            continue
        elif np.mean(steps == 0) > 0.98:
            found[index] = STEPPED
        elif np.sum(steps < 0) <= 0.02 * np.sum(steps > 0) or _counts(steps[:20_000]):
            found[index] = RISING
    if len(excerpts) < len(table.values):  # it may change between the excerpts
        flat = [index for index, kind in found.items() if kind == FLAT]
        for block in blocks(table.values) if flat else ():
            moved = np.nan_to_num(block[:, flat]) != np.nan_to_num(excerpts[0, flat])
            found |= dict.fromkeys(np.compress(moved.any(axis=0), flat).tolist(), STEPPED)
    return found


def _counts(steps: np.ndarray) -> bool:
    """A counter that wraps round, or a clock that restarts, nearly always takes the same step."""
    usual = np.median(steps)
    return bool(usual > 0 and np.mean(np.abs(steps - usual) < 1e-3 * usual) > 0.7)


def impostors(marked: Columns, moves: dict[int, str]) -> dict[int, str]:
    """Columns that are not EMG though the file marks them so, as EMG_Status and emg_time are.

    A flat one with a plain name stays: it is a dead electrode, and keeps its place in the array.
    """
    found = {}
    for index in marked.indices:
        kind = by_name(marked.table, index)
        in_volts = is_voltage(marked.table.units[index])
        if (kind == SENSOR and not in_volts) or (kind and index in moves) or kind == "words":
            found[index] = kind
        elif moves.get(index) == RISING:
            found[index] = RISING
        elif kind in (CLOCK, COUNTER, CODES) and not in_volts and _few_levels(marked.table, index):
            found[index] = kind
    found |= filtered_copies(marked.table, [i for i in marked.indices if i not in found])
    return found if len(found) < len(marked.indices) else {}


def filtered_copies(table: Table, indices: list[int]) -> dict[int, str]:
    """Columns whose name is another's with words for a filter added, as in EMG1 and EMG1_LPF."""
    alike: dict[tuple[str, ...], dict[int, set[str]]] = {}
    for index in indices:
        name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", table.columns[index])
        name = _FORM.sub(" ", name.lower().replace("_", " "))
        stem = tuple(re.findall(r"[^\W\d]+|\d+", _FILTER.sub(" ", name)))
        alike.setdefault(stem, {})[index] = set(_FILTER.findall(name))
    return {
        index: COPY
        for own in alike.values()
        for index, filters in own.items()
        if any(other < filters for other in own.values())
    }


def _few_levels(table: Table, index: int) -> bool:
    return len(np.unique(table.values[:20_000, index])) <= 16
