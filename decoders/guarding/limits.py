"""How far each channel's measures can go while the electrode is sound.

One muscle can be loud while its neighbours rest, and EMG at rest can be nearly all hum. So the
limits come from the person's own calibration, with room for other efforts and other sittings.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from decoders.features.base import Signal
from decoders.guarding import measures
from decoders.guarding.measures import LARGEST, Measures, of_others
from recordings import Recording
from recordings.core.frames import frame_ends
from recordings.core.samples import Span

PURE_SHARE, TONE_SHARE = 0.98, 0.9
"""Hum has the first share of a window's power or, if it is strong, the second."""
NEVER = LARGEST**2 * 100

# Margins, as ratios of amplitude.
_FAINTER, _RAISED, _LOUDER, _STEEPER = 20, 5, 15, 5
_LONELIER, _ODD, _LEAST_LONELY, _ASSUMED_LONELY = 2, 2, 12, 100
_TONAL_BELOW_HZ = 400
"""At an armband's rate, a few motor units that fire in step can pass for a weak hum."""
_MOST_VALUES = 4_000_000


@dataclass(frozen=True, eq=False)
class Limits:
    """Each is a mean square for every channel. A model file holds them as one array."""

    faint: np.ndarray
    """A channel with less power is silent."""
    raised: np.ndarray
    """One with more is not at rest."""
    loud: np.ndarray
    """No contraction has more power."""
    steep: np.ndarray
    """Nor larger `steps`."""
    hum: np.ndarray
    """A tone with more power is not the calibration's own hum."""
    strong_hum: np.ndarray
    alone: np.ndarray
    """The largest ratio of `steps` to those of the other channels."""
    resting: np.ndarray
    """In that ratio, the other channels' `steps` count as at least this."""

    @property
    def array(self) -> np.ndarray:
        return np.array([*vars(self).values()])


def assumed_limits(levels: np.ndarray | None, channels: int, envelope: bool) -> Limits:
    """For a model that knows no more than its (quiet, loud) amplitudes, or not even those."""
    same, never, nothing = np.ones(channels), np.full(channels, NEVER), np.zeros(channels)
    compared = channels > 2 and not envelope
    alone, resting = (same * _ASSUMED_LONELY**2, nothing) if compared else (never, never)
    if levels is None or not np.isfinite(levels).all():
        return Limits(nothing, never, same * LARGEST**2 / 1e6, never, never, never, alone, resting)
    quiet, loud = levels**2
    raised = _RAISED**2 * np.maximum(quiet, np.median(quiet))
    return Limits(
        faint=nothing if envelope else quiet / _FAINTER**2,
        raised=raised,
        loud=same * _LOUDER**2 * loud.max(),
        steep=never,
        hum=raised,
        strong_hum=np.maximum(raised, loud.max() / 4),
        alone=alone,
        resting=np.maximum(resting, np.median(quiet)),
    )


def learn_limits(pool: Sequence[Recording], channels: Sequence[str]) -> Limits:
    """From the recordings that a model is trained on."""
    envelope, count = pool[0].envelope, len(channels)
    pieces = [piece for recording in pool for piece in _measured(recording, channels, len(pool))]
    found = Measures(*map(np.concatenate, zip(*pieces, strict=True))) if pieces else None
    if found is None or not (whole := np.isfinite(found.power).all(axis=1)).any():
        return assumed_limits(None, count, envelope)
    found = Measures(*(values[whole] for values in found))
    size = found.size
    (quiet, loud), (still, steep) = (np.quantile(v, [0.05, 0.99], 0) for v in (size, found.steps))
    raised = _RAISED**2 * np.maximum(quiet, max(np.median(quiet), loud.max() / 1e5))
    same, never = np.ones(count), np.full(count, NEVER)
    own_hum = np.max(found.hum * (found.hum > TONE_SHARE * found.power), axis=0)
    hum = np.maximum(raised, 9 * own_hum)
    resting = same * max(np.median(still), steep.max() / 1e5)
    own = np.max(found.steps / np.maximum(of_others(found.steps), resting), axis=0)
    # Once the band has turned, any channel may lie over the loneliest muscle. But one that is far
    # lonelier than all others is a poor electrode, and sets no limit but its own.
    shared = own.max() if count < 6 else min(own.max(), _ODD**2 * np.sort(own)[-2])
    alone = np.maximum(_LONELIER**2 * np.maximum(own, shared), _LEAST_LONELY**2)
    few = max(1, 8 / count)  # the fewer the channels, the more easily a muscle is heard by only one
    limits = Limits(
        faint=np.minimum(quiet / _FAINTER**2, size.min(axis=0) / 4),
        raised=raised,
        loud=same * max(_LOUDER**2 * loud.max(), 9 * size.max()),
        steep=same * _STEEPER**2 * found.steps.max() if envelope else never,
        hum=hum,
        strong_hum=np.maximum(hum, loud.max() / 4 * (pool[0].rate_hz < _TONAL_BELOW_HZ)),
        alone=never if envelope or count < 2 else few * alone,
        resting=resting,
    )
    return Limits(*np.fmin(limits.array, NEVER))


def _measured(recording: Recording, channels: Sequence[str], share: int) -> Iterator[Measures]:
    rate, columns = recording.rate_hz, [recording.channels.index(name) for name in channels]
    window, step = measures.window_samples(rate), measures.frames_at_once(len(columns), rate)
    for start, stop in _spans(recording, _MOST_VALUES // (share * len(columns))):
        signal = measures.as_signal(np.asarray(recording.emg[start:stop])[:, columns])
        ends = [end for end in frame_ends(0, stop - start, rate).tolist() if end >= window]
        for first in range(0, len(ends), step):
            windows = measures.windows_of(signal, ends[first : first + step], window)
            yield measures.measure(windows, Signal(rate, recording.envelope))


def _spans(recording: Recording, most_samples: int) -> list[Span]:
    """Each run or, of a large recording, seconds from all over it."""
    if recording.samples <= most_samples:
        return list(recording.runs)
    second = round(recording.rate_hz)
    spans = [(at, min(at + second, b)) for a, b in recording.runs for at in range(a, b, second)]
    return spans[:: -(-recording.samples // most_samples)]
