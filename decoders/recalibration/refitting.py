"""Training and scoring on a calibration that holds means and covariances, and no EMG."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decoders.calibration.placements import Placement, shares
from decoders.calibration.sittings import TODAYS_SHARE, Calibration, Sitting
from decoders.calibration.summary import Summary
from decoders.control.levels import measure_levels
from decoders.control.model import Model
from decoders.data.moments import Moments
from decoders.features.neighbours import Neighbours, neighbours_of
from decoders.guarding.limits import learn_limits
from decoders.models import make_decoder
from decoders.scoring.frames import HeldOutFrames
from decoders.training.summarising import Refits
from recordings import FRAME_HZ, InputError, Recording
from recordings.core.quality import spread_excerpts

_DRAWS, _WIDER = 40, 1.5
"""Another repetition lies further off than the frames that the moments were taken from."""
_ROWS = ("positions", "counts", "means", "axes", "amplitudes")


def refitted(
    model: Model,
    calibration: Calibration,
    channels: tuple[str, ...],
    today: Recording,
    former: Calibration | None,
) -> Model:
    """Each movement of `former` stays beside today's, as a second way to make it."""
    assert isinstance(model.decoder, Refits)
    moments = _pooled(model, calibration, channels)
    for sitting, copies in Counter(former.sittings if former else ()).items():
        if former and (other := _heard(model, former, sitting, channels)):
            other = other.with_floor(moments.floor)
            rows = {n: np.concatenate([getattr(moments, n), getattr(other, n)]) for n in _ROWS}
            spread = (moments.covariance + copies * other.covariance) / (1 + copies)
            moments = replace(moments, **rows, covariance=spread)
    carried = shares(calibration.layout, Placement(), model.channels, channels)
    excerpts = spread_excerpts(today.pick_channels(channels).emg, today.rate_hz)
    levels = measure_levels(excerpts, today.rate_hz, today.envelope)
    kinds = len(moments.means[0])
    floor = model.floor.reshape(-1, len(model.channels)).min(axis=1)[:kinds].repeat(len(channels))
    signal = replace(model.signal, neighbours=_neighbours(model, calibration, channels))
    return replace(
        model,
        decoder=model.decoder.refitted(moments, calibration.layout, channels),
        signal=signal,
        channels=channels,
        columns=tuple(model.features.columns(len(channels), signal)),
        floor=floor,
        limits=model.limits if channels == model.channels else None,
        levels=_widest(levels, model.levels, carried),
        guard=_widest(learn_limits([today], channels).array, model.guard, carried),
        meta=dict(model.meta),
    )


def _widest(today: np.ndarray, before: np.ndarray | None, carried: np.ndarray) -> np.ndarray:
    """Today's use may lack the quietest and the loudest. The first row is the only lower bound."""
    was = today if before is None else before @ carried
    return np.vstack([np.fmin(today[0], was[0]), np.fmax(today[1:], was[1:])])


def drawn_frames(model: Model, calibration: Calibration, sitting: Sitting) -> HeldOutFrames | None:
    """What the model makes of a second of each of many patterns, drawn from a sitting's moments."""
    if not (moments := _heard(model, calibration, sitting, model.channels)):
        return None
    classes, rng = np.repeat(np.arange(len(moments.means)), _DRAWS), np.random.default_rng(0)
    values = moments.means.reshape(len(moments.means), -1)[classes]
    spread = np.linalg.cholesky(moments.covariance + 1e-6 * np.eye(values.shape[1]))
    values += _WIDER * rng.normal(size=values.shape) @ spread.T
    logs, floor = values[:, : moments.floor.size], moments.floor.ravel() ** 2
    logs[:] = np.log(np.maximum(np.exp(2 * logs) - floor, 1e-2 * floor)) / 2
    decoder, estimates = make_decoder(model.decoder), []
    assert isinstance(decoder, Refits)
    for frame in values if decoder.logarithmic_ else np.exp(values):
        decoder.reset()
        estimates.append(decoder.predict(frame[None])[0])
    held = np.arange(len(classes)).repeat(FRAME_HZ)
    return HeldOutFrames(moments.positions[classes[held]], held, np.array(estimates)[held])


def _pooled(model: Model, calibration: Calibration, channels: Sequence[str]) -> Moments:
    """Sittings count by their length, and the latest for a third at least."""
    heard = [_heard(model, calibration, one, channels) for one in calibration.sittings]
    if not (parts := list(filter(None, heard))):
        raise InputError(f"{calibration.sittings[0].recording.name} is too short to train on.")
    pooled = parts.pop()
    while parts:
        later = parts.pop()
        share = later.counts.sum() / (later.counts.sum() + pooled.counts.sum())
        pooled = pooled.merged(later, share if parts else max(share, TODAYS_SHARE))
    return pooled


def _heard(
    model: Model, calibration: Calibration, sitting: Sitting, channels: Sequence[str]
) -> Moments | None:
    own = sitting.recording
    assert isinstance(own, Summary)
    if own.moments is None or (sitting.gains is None and own.described == tuple(channels)):
        return own.moments
    gains = np.ones(len(calibration.channels)) if sitting.gains is None else sitting.gains
    weights = shares(calibration.layout, sitting.placement, own.described, channels)
    at = [calibration.channels.index(name) for name in channels]
    return own.moments.moved(weights, gains[at], _neighbours(model, calibration, channels))


def _neighbours(model: Model, calibration: Calibration, channels: Sequence[str]) -> Neighbours:
    """No more kinds of them than the model has."""
    return neighbours_of(calibration.layout, channels)[: len(model.signal.neighbours)]
