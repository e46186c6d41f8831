"""Finding a table's time column, and from it the rate."""

import re

import numpy as np

from recordings.columns import find_columns
from recordings.errors import InputError
from recordings.formats.contents import Table
from recordings.formats.text.dialect import is_clock
from recordings.importing.options import TIME_UNITS

_SPELLINGS = {"s": "s sec secs second seconds", "ms": "ms msec millis millisecond milliseconds"}
_SPELLINGS |= {"us": "us µs μs usec micros microseconds", "ns": "ns nanoseconds"}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_UNIT = "|".join(_UNITS)
_NAME = re.compile(
    r"(?:t|times?|time[ _]?stamps?|elapsed(?:[ _]time)?|date[ _]?time|clock|zeit|temps|tiempo|tempo)"
    rf"(?:[ _,/]*[(\[]?(?:in )?(?P<unit>{_UNIT})[)\]]?)?|(?P<bare>(?:milli)?seconds|secs?|ms|millis)"
)
_LOWEST_RATE_HZ = 20


def _named(name: str) -> tuple[bool, str | None]:
    """Whether this is a name for time, and the unit that it gives."""
    lowered = name.lower().strip()
    found = _NAME.fullmatch(lowered) or _NAME.fullmatch(re.split(r"[./]", lowered)[-1])
    return (True, _UNITS.get(found["unit"] or found["bare"])) if found else (False, None)


def time_column(table: Table, wanted: str | None) -> int | None:
    if wanted:
        return None if wanted == "none" else find_columns(wanted, table.columns)[0]
    for index, name in enumerate(table.columns):
        if _named(name)[0] or (index in table.texts and is_clock(table.texts[index][0])):
            return index
    return None


def read_times(
    table: Table, column: int, unit: str | None, likely_hz: float | None, notes: list[str]
) -> np.ndarray | None:
    """Seconds, or None if the column only counts samples. `likely_hz` helps to tell the unit."""
    name = table.columns[column]
    if column in table.texts:
        return _clock_seconds(name, table.texts[column])
    values = np.asarray(table.values[:, column], dtype=float)
    if not np.isfinite(values).all():
        raise InputError(
            f"the time column {name} has no value in row {np.isfinite(values).argmin() + 1} of the data. "
            "Mend it, or pass --time none and --rate."
        )
    unit = unit or _named(name)[1]
    if unit is None and len(values) > 1 and np.ptp(values) > 0:
        steps = np.diff(values)
        step = float(np.median(steps) if np.median(steps) > 0 else np.ptp(values) / len(steps))
        counting = step == 1 and (values == np.round(values)).all()
        if counting and not likely_hz:
            raise InputError(
                f"the column {name} rises by 1, which may be milliseconds or a count of samples. "
                "Pass --time-unit ms, or --rate."
            )
        # Units are a thousand apart, so only one gives a believable rate.
        aim = likely_hz or _LOWEST_RATE_HZ * 1000**0.5 * (1 - 1e-9)
        unit = min(TIME_UNITS, key=lambda name: abs(np.log(step * TIME_UNITS[name] * aim)))
        if counting and abs(TIME_UNITS[unit] * aim - 1) > 0.05:
            return None
        if unit != "s":
            notes.append(
                f"The column {name} names no unit, and was read in {unit}. If not, pass --time-unit."
            )
    return values * TIME_UNITS[unit or "s"]


def _clock_seconds(name: str, texts: np.ndarray) -> np.ndarray:
    """Seconds since the midnight before the first row. Dates are ignored, so their order cannot mislead."""
    pattern = re.compile(
        r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)(?::(\d{3}))?\s*([AP]M)?\s*(?:Z|([+-])(\d\d):?(\d\d))?$",
        re.I,
    )
    seconds = np.empty(len(texts))
    for row, text in enumerate(texts):
        if not (found := pattern.search(text)):
            raise InputError(
                f"'{text}' in the time column {name} is not a time. Pass --time none and --rate."
            )
        hours = int(found[1] or 0)
        hours = hours % 12 + 12 * (found[5].upper() == "PM") if found[5] else hours
        seconds[row] = (
            3600 * hours
            + 60 * int(found[2])
            + float(found[3].replace(",", "."))
            + int(found[4] or 0) / 1000
        )
        if found[6]:
            seconds[row] -= int(found[6] + "1") * (3600 * int(found[7]) + 60 * int(found[8]))
    period = 86400 if pattern.search(texts[0])[1] else 3600  # type: ignore[index]
    return np.unwrap(seconds, period=period)


def tidy_rate(rate_hz: float, times_s: np.ndarray) -> float:
    """A whole number, if the rounding of the timestamps can explain the difference."""
    steps = np.diff(times_s)
    slack = min(
        0.005, 1e-6 + min(np.median(np.abs(steps - 1 / rate_hz)) * 4, 1 / rate_hz) / np.ptp(times_s)
    )
    return (
        float(round(rate_hz))
        if abs(round(rate_hz) / rate_hz - 1) <= slack
        else float(f"{rate_hz:.7g}")
    )
