"""Stamps that tell when a computer got to a sample, and not when an amplifier took it."""

import numpy as np

_SHORTEST_STALL_S, _LONGEST_PAUSE_S, _LONGEST_TURN_S = 0.1, 0.5, 0.05


def usual_pause(steps: np.ndarray) -> float:
    """A long step that is still ordinary, by its number or by the time that such steps take."""
    rising = np.sort(steps[steps > 0])
    short = np.cumsum(rising[: rising.searchsorted(_LONGEST_PAUSE_S) or None])
    return float(max(np.quantile(rising, 0.9), rising[short.searchsorted(short[-1] / 2)]))


def backlogs(steps: np.ndarray, pause_s: float) -> tuple[np.ndarray, list[tuple[int, float]]]:
    """How late each stamp is because the logger stalled, and each stall's first sample and length.

    After a stall, the samples that waited come faster than the device makes them. What they do not
    make up for was lost, and stays a gap. `pause_s` is the longest step that is no stall.
    """
    times, least = np.append(0, np.cumsum(steps)), max(_SHORTEST_STALL_S, 4 * pause_s)
    late, stalled = np.zeros(len(times)), steps > least
    period = _usual_period(np.where(stalled, 0, steps), max(0.25, 8 * pause_s))
    if not period:
        return late, []
    lateness = times - 0.95 * period * np.arange(len(times))
    behind = lateness - np.minimum.accumulate(lateness[::-1])[::-1]
    caught_up, spans = np.flatnonzero(behind == 0), [(0, 0)]
    for first in [0, *(np.flatnonzero(stalled) + 1).tolist()]:
        last = int(caught_up[caught_up.searchsorted(first)])
        # What waited when the port was opened has no stall before it, so it must be a plain rush.
        plain = first > 0 or (behind[0] > least and times[last] < last * period / 3)
        if plain and first >= spans[-1][1] and behind[first] > least / 2:
            spans.append((first, last))
    steady = ~stalled
    for first, last in spans:
        steady[first:last] = False
    if not steady.any():
        return late, []
    period, stalls = float(steps[steady].mean()), []
    for first, last in spans[1:]:
        own, waited_s = period, (last - first + 1) * period
        if first and times[last] - times[first - 1] - waited_s < 3 * pause_s + 0.02 * waited_s:
            own = (times[last] - times[first - 1]) / (last - first + 1)
        late[first:last] = times[first:last] - times[last] + own * np.arange(last - first, 0, -1)
        stalls.append((first, float(late[first])))
    return late, stalls


def _usual_period(steps: np.ndarray, window_s: float) -> float:
    """That of the slower stretches, since catching up only ever looks faster. 0 if it is too short."""
    times = np.append(0, np.cumsum(np.maximum(steps, 0)))
    if times[-1] < 3 * window_s:
        return 0.0
    marks = np.linspace(0, times[-1], min(int(times[-1] / window_s), len(steps)) + 1)
    edges = np.unique(times.searchsorted(marks).clip(max=len(steps)))
    periods = np.diff(times[edges]) / np.diff(edges)
    return float(np.median(periods[periods >= 0.85 * np.quantile(periods, 0.8)]))


def loop_turns(steps: np.ndarray, period: float) -> np.ndarray | None:
    """Which steps are turns of a loop that keeps to no clock. None if a clock made them.

    A clock's stamps make up for lateness at once, and its losses are whole periods. A loop is late
    by any amount, and never makes up for it.
    """
    turns = steps < max(_LONGEST_TURN_S, 5 * period)
    ratios = steps[turns] / period
    long = ratios[ratios > 1.25]
    broken = np.count_nonzero(np.abs(long - long.round()) > 0.25)
    if broken >= max(5, len(long) / 3, 3 * int(np.sum(ratios < 0.75))):
        return turns
    single = ratios[ratios < 1.75]
    if len(single) < 200 or single.std() < 0.05:
        return None
    sums = single[: len(single) // 10 * 10].reshape(-1, 10).sum(axis=1)
    return turns if sums.var() > 5 * single.var() else None
