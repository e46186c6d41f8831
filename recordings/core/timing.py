"""What timestamps say about the rate, and about samples that went missing."""

from dataclasses import dataclass, field, replace

import numpy as np

from recordings.core.lateness import backlogs, loop_turns, usual_pause
from recordings.support.errors import listing

_WINDOW_S = 0.5
_LONGEST_BURST_S = 1.0


@dataclass(frozen=True)
class Timing:
    rate_hz: float
    """The effective rate, between gaps."""
    gaps: list[tuple[int, float]]
    """The first sample after each gap, and the time missing. It is negative if the clock went back."""
    jitter_s: float
    stalls: list[tuple[int, float]] = field(default_factory=list)
    """The first sample that waited while the logger stood still, and for how long."""
    late_s: np.ndarray | float = field(default=0.0, compare=False, repr=False)
    """What the stalls added to each stamp."""
    unclocked: bool = False
    """A loop took the samples, at no fixed pace. The rate is its mean."""

    @property
    def lost_samples(self) -> int:
        return round(sum(max(missing, 0) for _, missing in self.gaps) * self.rate_hz)

    def notes(self, declared_hz: float | None = None) -> list[str]:
        notes = []
        if self.gaps:
            places = listing(
                (f"{missing:.3g} s before sample {at + 1}" for at, missing in self.gaps), 5
            )
            notes.append(
                f"The timestamps have {len(self.gaps)} gap{'s' if len(self.gaps) > 1 else ''}, about "
                f"{self.lost_samples} samples in all: {places}. Nothing was filled in."
            )
        if self.stalls:
            places = listing((f"{wait:.3g} s at sample {at + 1}" for at, wait in self.stalls), 5)
            notes.append(
                f"The logger stalled and then caught up: {places}. The samples that waited are "
                "taken to be evenly spaced."
            )
        if self.unclocked:
            notes.append(
                f"The timestamps keep to no clock, as in a polling loop. Their mean rate is "
                f"{self.rate_hz:.5g} Hz, and the samples are taken to be evenly spaced."
            )
        elif self.jitter_s > 0.4 / self.rate_hz:
            notes.append(
                f"The timestamps are irregular, by about {1000 * self.jitter_s:.2g} ms. "
                "The samples are taken to be evenly spaced."
            )
        if declared_hz and abs(self.rate_hz / declared_hz - 1) > 0.005:
            notes.append(
                f"The declared rate is {declared_hz:g} Hz, but the timestamps give {self.rate_hz:.5g} Hz."
            )
        return notes


def earliest(times_s: np.ndarray, rate_hz: float, counts: np.ndarray | None = None) -> np.ndarray:
    """When samples were taken, from times that may be late: no later than those after them allow.

    `counts` gives each time's place in the stream, if not every sample has one.
    """
    from scipy.ndimage import minimum_filter1d

    due = (np.arange(len(times_s)) if counts is None else counts) / rate_hz
    reach = max(1, round(_LONGEST_BURST_S * len(due) / (due[-1] or 1)))
    ahead = minimum_filter1d(times_s - due, 2 * reach + 1, mode="nearest", origin=-reach)
    return ahead + due


def _in_bursts(steps: np.ndarray) -> float:
    """The longest usual pause, if samples were stamped as they arrived in bursts. Otherwise 0.

    Nearly all of the time then passes in many short pauses, which no loss would look like.
    """
    short = steps[steps <= 1.5 * _LONGEST_BURST_S]
    pauses = short[short > max(10 * np.median(steps), 0)]
    bursty = len(pauses) >= 8 and pauses.sum() > 0.8 * short.sum()
    return float(np.quantile(pauses, 0.9)) if bursty else 0.0


def examine(times_s: np.ndarray) -> Timing | None:
    """None if the times do not advance.

    Senders stamp whole chunks, and late. Such jitter is made up for by the next stamp, whereas loss
    leaves every later sample behind. So loss is a lasting step in the least lateness.
    """
    steps = np.diff(times_s)
    if not len(steps) or not np.isfinite(steps).all() or not (steps > 0).any():
        return None
    back = np.flatnonzero(steps < -1)
    resets = [(int(at) + 1, float(steps[at])) for at in back]
    steps[back] = np.median(steps)
    if not (steps > 0).any():
        return None
    pause_s = max(usual_pause(steps), _in_bursts(steps))
    late_s, stalls = backlogs(steps, pause_s)
    timing = _between_gaps(steps - np.diff(late_s))
    if timing is None:
        return None
    gaps = timing.gaps
    if stalls:  # the stamps that were mended are only as good as the jitter about them
        reach, mended = 2 * round(timing.rate_hz), np.append(0, np.cumsum(late_s != 0))
        near = [mended[min(at + reach, len(steps))] > mended[max(at - reach, 0)] for at, _ in gaps]
        gaps = [gap for gap, on in zip(gaps, near, strict=True) if not on or gap[1] > 3 * pause_s]
    return replace(timing, gaps=sorted(gaps + resets), stalls=stalls, late_s=late_s)


def _between_gaps(steps: np.ndarray) -> Timing | None:
    usual = float(np.median(steps))
    if usual > 0 and steps.min() > 0.49 * usual:
        period = float(steps[steps < 1.5 * usual].mean())
        if (turns := loop_turns(steps, period)) is not None:
            period = float(steps[turns].mean())
            gaps = [(int(at) + 1, float(steps[at] - period)) for at in np.flatnonzero(~turns)]
            return Timing(1 / period, gaps, float(steps[turns].std()), unclocked=True)
        late = np.flatnonzero(steps >= 1.5 * period)
        # Coarse stamps also give steps of one and two ticks, but in a steady mixture.
        rare = len(late) <= 0.05 * len(steps) + 1 or np.median(steps[late]) > 2.5 * period
        if rare and not _in_bursts(steps):
            gaps = [(int(at) + 1, float(steps[at] - period)) for at in late]
            return Timing(1 / period, gaps, float(np.delete(steps, late).std()))
    elapsed = np.concatenate([[0], np.cumsum(steps)])
    if elapsed[-1] <= 0:
        return None
    period = elapsed[-1] / len(steps)
    tick = 2 * float(np.median(steps[steps > 0]))  # whole seconds need a longer window
    tick = max(tick, 2 * _in_bursts(steps))
    size = max(
        8, round(max(_WINDOW_S, tick) / float(steps[steps <= 5 * max(tick, 0.2)].mean() or period))
    )
    count, gaps = len(elapsed) // size, []
    if count >= 4:
        windows = elapsed[: count * size].reshape(count, size)
        for _ in range(3):
            rises = np.diff(
                (windows - period * np.arange(count * size).reshape(count, size)).min(axis=1)
            )
            period += float(np.median(rises)) / size
        rises -= np.median(rises)
        noise = max(0.75 * period, 8 * float(np.median(np.abs(rises))))
        lasting = np.flatnonzero(rises > noise)
        for window in lasting:
            undone = -min(rises[max(0, window - 1) : window + 3].min(), 0)
            if rises[window] - undone > noise:
                near = slice(int(window) * size, (int(window) + 2) * size - 1)
                gaps.append((near.start + int(steps[near].argmax()) + 1, float(rises[window])))
        # A gap early in a window can show as two rises.
        gaps = [(at, sum(size for other, size in gaps if other == at)) for at in dict(gaps)]
        period += float(np.delete(rises, lasting).mean()) / size
    # A gap at either end has nothing beyond it to compare with, but a long one is plain enough.
    for at in np.flatnonzero(steps > max(_WINDOW_S, 5 * tick)).tolist():
        if all(abs(at + 1 - known) > 2 * size for known, _ in gaps):
            gaps.append((int(at) + 1, float(steps[at] - period)))
    lateness = elapsed - period * np.arange(len(elapsed))
    for at, missing in gaps:
        lateness[at:] -= missing
    jitter = float(np.median([part.std() for part in np.array_split(lateness, max(1, count))]))
    return Timing(1 / period, gaps, jitter) if period > 0 else None
