"""From recordings to a training set."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from decoders.data.labels import (
    MAX_LAG_FRAMES,
    LabelScale,
    cue_lag,
    delayed,
    fit_label_scale,
    quiet_frames,
)
from decoders.data.training_set import TrainingSet
from decoders.features.base import Column, Features, Signal
from decoders.features.extractor import Extractor
from decoders.features.neighbours import layout_of, neighbours_of
from recordings import FRAME_HZ, InputError, Recording
from recordings.core.samples import blocks
from recordings.core.structure import fold_units
from recordings.support.errors import listing, warn

MIN_TRAINING_S = 3.0
RATE_TOLERANCE = 0.01


@dataclass(frozen=True, eq=False)
class Prepared:
    """A training set, and what was learned on the way that a model must keep."""

    data: TrainingSet
    signal: Signal
    floor: np.ndarray
    scale: LabelScale
    lag_frames: int
    limits: np.ndarray | None


def check_alike(recordings: Sequence[Recording]) -> None:
    """Refuse recordings that cannot be pooled."""
    first = recordings[0]
    for other in recordings:
        other.require_labels()
        for fact, a, b in (
            ("channels", set(first.channels), set(other.channels)),
            ("DoFs", set(first.dofs), set(other.dofs)),
        ):
            if a != b:
                raise InputError(
                    f"{first.name} and {other.name} have different {fact}: "
                    f"only one of them has {listing(sorted(a ^ b))}."
                )
        if first.envelope != other.envelope or first.cued != other.cued:
            raise InputError(
                f"{first.name} and {other.name} cannot be pooled: both must be raw or both "
                "envelopes, and both must have cues or both measured labels."
            )
        if abs(other.rate_hz / first.rate_hz - 1) > RATE_TOLERANCE:
            raise InputError(
                f"{first.name} is at {first.rate_hz:g} Hz and {other.name} at {other.rate_hz:g} Hz."
            )


def live_channels(recordings: Sequence[Recording]) -> list[str]:
    """The channels that carry a signal. Flat and mostly missing ones are left out, with a warning."""
    names = recordings[0].channels
    dead: dict[str, str] = {}
    for recording in recordings:
        low, high = np.full(len(names), np.inf), np.full(len(names), -np.inf)
        missing = np.zeros(len(names))
        for block in blocks(recording.emg):
            rows = np.ascontiguousarray(block.T)  # long rows are reduced far sooner
            low = np.fmin(low, np.fmin.reduce(rows, axis=1))
            high = np.fmax(high, np.fmax.reduce(rows, axis=1))
            missing += [len(block) - np.count_nonzero(row) for row in np.isfinite(rows)]
        for name, flat, absent in zip(recording.channels, low >= high, missing, strict=True):
            if absent > recording.samples / 2 or flat:
                dead[name] = "mostly NaN" if absent > recording.samples / 2 else "flat"
    described = listing(f"{name} ({why})" for name, why in dead.items())
    if len(dead) == len(names):
        raise InputError(f"{recordings[0].name}: no channel carries a signal: {described}.")
    if dead:
        warn(f"{recordings[0].name}: left out {described}.")
    return [name for name in names if name not in dead]


def prepare(
    recordings: Sequence[Recording],
    features: Features,
    channels: Sequence[str],
    columns: Sequence[Column] | None = None,
) -> Prepared:
    """Features of `channels` and their targets, pooled over every run of every recording."""
    first = recordings[0]
    layout = layout_of(recordings)
    neighbours = neighbours_of(layout, channels) if features.correlates else ()
    mains_hz = first.meta.get("mains_hz") or 50.0
    signal = Signal(first.rate_hz, first.envelope, mains_hz, () if first.envelope else neighbours)
    limits = _clipping_limits(recordings, channels, features.clip_percent)
    try:
        extractor = Extractor(features, signal, len(channels), columns, limits)
    except InputError as error:
        raise InputError(f"{first.name}: {error}") from None
    parts = [_frames(recording, extractor, channels, first.dofs) for recording in recordings]
    values, labels, resting, age, group = (
        np.concatenate(part) for part in zip(*parts, strict=True)
    )
    if len(recordings) > 1:  # tuning then asks what carries over to another recording
        group = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])

    known = np.isfinite(values).all(axis=1) & np.isfinite(labels).all(axis=1)
    usable = known & (age >= features.window_frames - 1)
    if usable.sum() < MIN_TRAINING_S * FRAME_HZ:
        lost = "NaN samples or ignored cues" if first.cued else "NaN samples or labels"
        why = f"has too many {lost}" if known.sum() < len(known) else "is too short"
        raise InputError(
            f"{first.name} {why} to train on: {usable.sum() / FRAME_HZ:.1f} s is usable, "
            f"and at least {MIN_TRAINING_S:g} s is needed."
        )
    ignored = first.cued & np.isnan(labels).any(axis=1)
    for left_out, why in ((ignored, "of ignored cues"), (~known & ~ignored, "with NaN")):
        if left_out.any():
            warn(f"{first.name}: {left_out.sum() / FRAME_HZ:.1f} s {why} was not trained on.")
    electrodes = tuple(tuple(channels[index] for index in column) for column in extractor.columns)
    data = TrainingSet(
        values,
        labels,
        first.dofs,
        electrodes,
        first.channels,
        np.cumsum(age == 0),
        group,
        first.cued,
        features.logarithmic,
        separate=any(one.electrodes and one.electrodes.kind == "separate" for one in recordings),
        windows=extractor.take_windows(),
        layout=layout,
        neighbours=signal.neighbours,
    ).subset(usable)
    _check_movement(first.name, data)

    floor = features.floor(data.features)
    np.maximum(data.features, floor, out=data.features)
    scale = fit_label_scale(data.targets, _rest(first.name, data, resting[usable]))
    data = replace(data, targets=scale.normalise(data.targets))
    lags = np.repeat([one.cue_lag_s for one in recordings], [len(part[0]) for part in parts])
    data, lag = _aligned(first.name, data, lags.astype(float)[usable])
    return Prepared(data, signal, floor, scale, lag, limits)


def _rest(name: str, data: TrainingSet, marked: np.ndarray) -> np.ndarray:
    """The labels' values at rest. A cue's is 0, whether or not rest was ever cued."""
    unrested = data.targets.any(axis=1).all()
    if not data.cued and not (unrested and np.isin(data.targets, (-1, 0, 1)).all()):
        return np.median(data.targets[marked if marked.any() else quiet_frames(data.features)], 0)
    if unrested:
        warn(
            f"{name} has no rest to train on, so a decoder may move the hand while the person "
            "rests. To drive a hand, record some rest too."
        )
    return np.zeros(len(data.dofs))


def _aligned(name: str, data: TrainingSet, lags_s: np.ndarray) -> tuple[TrainingSet, int]:
    """With each frame's label delayed by its lag, which is searched for where it is NaN."""
    lags, unknown = np.round(lags_s * FRAME_HZ), np.isnan(lags_s)
    lag = int(np.nan_to_num(lags[0]))
    if unknown.any():
        own = data if unknown.all() else data.subset(unknown)
        lags[unknown] = lag = cue_lag(own.features, own.targets, own.stretch)
        if abs(lag) == MAX_LAG_FRAMES:
            warn(
                f"{name}: the search for the cue lag ended at its limit of {lag / FRAME_HZ:.2f} s, so "
                "the cues may not line up with the EMG. Check them, or set the lag with --lag."
            )
    targets = data.targets.copy()
    for one in np.unique(lags):
        targets[lags == one] = delayed(data.targets, data.stretch, int(one))[lags == one]
    return replace(data, targets=targets), lag


def _clipping_limits(
    recordings: Sequence[Recording], channels: Sequence[str], percent: float
) -> np.ndarray | None:
    if not percent:
        return None
    step = sum(recording.samples for recording in recordings) // 200_000 + 1
    samples = [
        block[::step, [recording.channels.index(name) for name in channels]]
        for recording in recordings
        for block in blocks(recording.emg)
    ]
    return np.nanpercentile(np.concatenate(samples), [percent, 100 - percent], axis=0)


def _frames(
    recording: Recording, extractor: Extractor, channels: Sequence[str], dofs: Sequence[str]
) -> tuple[np.ndarray, ...]:
    """Per frame: features, labels, whether it is marked as rest, its age in its run, its group."""
    picked = [recording.channels.index(name) for name in channels]
    values, last_samples, age = [], [], []
    for run in recording.runs:
        extractor.reset()
        for block in blocks(recording.emg, run):
            rows, ends = extractor.process(block[:, picked])
            values.append(rows)
            last_samples.append(run[0] + ends - 1)
        age.append(np.arange(extractor.frames))
    last = np.concatenate(last_samples)
    labels = recording.require_labels()[last][:, [recording.dofs.index(dof) for dof in dofs]]
    codes = recording.movements
    resting = np.zeros(len(last), dtype=bool) if codes is None else codes[last] == 0
    group = fold_units(recording)[0][last]
    return np.concatenate(values), labels.astype(float), resting, np.concatenate(age), group


def _check_movement(name: str, data: TrainingSet) -> None:
    still = [
        dof for dof, reach in zip(data.dofs, np.ptp(data.targets, axis=0), strict=True) if not reach
    ]
    if len(still) == len(data.dofs):
        raise InputError(
            f"{name}: no label changes in the training data, so nothing can be learned."
        )
    if still:
        warn(f"{name}: {listing(still)} never moves in the training data.")
