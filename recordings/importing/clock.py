"""A table's time column, and from it the rate and the runs."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from recordings.core.timing import examine
from recordings.formats.contents import Columns, Table
from recordings.formats.options import TIME_UNITS, ImportOptions
from recordings.formats.text.dialect import is_clock
from recordings.support.errors import InputError

RUN_BREAK_S = 0.25
"""A longer gap starts a new run, so that no filter or window spans it."""

_SPELLINGS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec millis millisec millisecs millisecond milliseconds",
}
_SPELLINGS |= {"us": "us µs μs usec micros microsec microsecs microseconds", "ns": "ns nanoseconds"}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_UNIT = "|".join(_UNITS)
_NAME = re.compile(
    r"(?:t|times?|time[ _]?stamps?|elapsed(?:[ _]time)?|date[ _]?time|clock|zeit|temps|tiempo|tempo)"
    rf"(?:[ _,/]*[(\[]?(?:in )?(?P<unit>{_UNIT})[)\]]?)?|"
    r"(?P<bare>(?:milli|micro)?sec(?:onds|s)?|[muµ]s|millis|micros)(?:\(\))?"
)
_LOWEST_RATE_HZ = 20


@dataclass(frozen=True, eq=False)
class Clock:
    """When the rows of the EMG's table were sampled."""

    table: Table
    rate_hz: float
    stamps_s: np.ndarray | None
    run_starts: tuple[int, ...]
    meta: dict[str, Any]

    @property
    def times_s(self) -> np.ndarray:
        if self.stamps_s is None:
            return np.arange(len(self.table.values)) / self.rate_hz
        return self.stamps_s


def fix_clock(
    table: Table, time: Columns | None, options: ImportOptions, notes: list[str]
) -> Clock:
    declared, stamps = options.rate_hz or table.rate_hz, table.times_s
    if stamps is None and time:
        stamps = read_times(time, options.time_unit, declared, notes)
    if options.rate_hz and table.rate_hz and abs(options.rate_hz / table.rate_hz - 1) > 1e-3:
        notes.append(f"It states {table.rate_hz:g} Hz, and --rate {declared:g} was used instead.")
    stamps = None if stamps is None else carried_on(stamps, table.run_starts)
    if stamps is not None and (timing := examine(stamps)):
        gaps = [(at, gap) for at, gap in timing.gaps if at not in table.run_starts]
        notes += replace(timing, gaps=gaps).notes(declared)
        starts = sorted({*table.run_starts, *(at for at, gap in gaps if not 0 < gap < RUN_BREAK_S)})
        meta = {"effective_rate_hz": timing.rate_hz, "gaps": gaps}
        if not declared:  # the first and last stamps may each be off by twice the usual jitter
            meta["rate_error"] = min(0.05, 4 * timing.jitter_s * timing.rate_hz / len(stamps))
        stamps = stamps - timing.late_s
        return Clock(table, declared or _tidy(timing.rate_hz, stamps), stamps, tuple(starts), meta)
    if not declared:
        raise InputError(
            "it does not state its rate, and has no time column. Pass --rate HZ, or --time COLUMN."
        )
    if stamps is not None and len(stamps) > 1:
        notes.append("Its timestamps do not advance, and were ignored.")
    return Clock(table, declared, None, table.run_starts, {})


def carried_on(stamps: np.ndarray, run_starts: tuple[int, ...]) -> np.ndarray:
    """Where a new run starts its clock again, it is made to follow the run before."""
    restarts = [start for start in run_starts[1:] if stamps[start] <= stamps[start - 1]]
    if not restarts:
        return stamps
    steps = np.diff(stamps, prepend=stamps[0])
    steps[restarts] = np.delete(steps, [0, *restarts]).mean()
    return stamps[0] + np.cumsum(steps)


def _named(name: str) -> tuple[bool, str | None]:
    """Whether this is a name for time, and the unit that it gives."""
    lowered = name.lower().strip()
    found = _NAME.fullmatch(lowered) or _NAME.fullmatch(re.split(r"[./]", lowered)[-1])
    return (True, _UNITS.get(found["unit"] or found["bare"])) if found else (False, None)


def time_column(table: Table) -> Columns | None:
    for index, name in enumerate(table.columns):
        if _named(name)[0] or (index in table.texts and is_clock(table.texts[index][0])):
            return Columns(table, [index])
    for index in table.matching("(?i)time[ _]?stamp|(?<![a-z])time(?![a-z])"):  # as in emg_time
        steps = np.diff(_unwrapped(table.values[:, index].astype(float)))
        if (steps >= 0).all() and np.count_nonzero(steps) > 0.02 * len(steps) + 1:
            return Columns(table, [index])
    return None


def read_times(
    time: Columns, unit: str | None, likely_hz: float | None, notes: list[str]
) -> np.ndarray | None:
    """Seconds, or None if the column only counts samples. `likely_hz` helps to tell the unit."""
    name = time.names[0]
    if time.worded:
        return _clock_seconds(name, time.first)
    values = time.first.astype(float)
    if not np.isfinite(values).all():
        raise InputError(
            f"the time column {name} has no value in row {np.isfinite(values).argmin() + 1} of the data. "
            "Mend it, or pass --time none and --rate."
        )
    values = _unwrapped(values)
    unit = unit or _named(name)[1] or _UNITS.get(time.table.units[time.indices[0]].lower())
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


def _unwrapped(values: np.ndarray) -> np.ndarray:
    """A microcontroller's clock begins again when its bits are full, in whatever unit it is printed."""
    steps = np.diff(values)
    if not (steps < 0).any() or not (steps > 0).any():
        return values
    longest = 100 * np.median(steps[steps > 0])
    for whole in (2**32, 2**24, 2**16, 2**32 / 1e3, 2**32 / 1e6):
        wraps = (steps + whole >= 0) & (steps + whole <= min(longest, whole / 4))
        if wraps.any() and np.abs(values).max() < whole:
            return values + whole * np.append(0, np.cumsum(wraps))
    return values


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
        seconds[row] = 3600 * hours + 60 * int(found[2]) + float(found[3].replace(",", "."))
        seconds[row] += int(found[4] or 0) / 1000
        if found[6]:
            seconds[row] -= int(found[6] + "1") * (3600 * int(found[7]) + 60 * int(found[8]))
    period = 86400 if pattern.search(texts[0])[1] else 3600  # type: ignore[index]
    return np.unwrap(seconds, period=period)


def _tidy(rate_hz: float, times_s: np.ndarray) -> float:
    """A whole number, if the rounding of the timestamps can explain the difference."""
    error_s = min(4 * np.median(np.abs(np.diff(times_s) - 1 / rate_hz)), 1 / rate_hz)
    whole = abs(round(rate_hz) / rate_hz - 1) <= min(0.005, 1e-6 + error_s / np.ptp(times_s))
    return float(round(rate_hz) if whole else f"{rate_hz:.7g}")
