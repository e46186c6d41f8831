"""What a model keeps of the EMG that it was trained on, so that it can be checked and trained again."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from decoders.calibration.placements import Placement, mixed, shares
from decoders.calibration.signature import Signature, calibration_signature
from decoders.data.labels import LabelScale
from decoders.data.preparation import live_channels
from recordings import FRAME_HZ, DataWarning, ElectrodeLayout, Recording
from recordings.core.recording import join_runs
from recordings.core.samples import Samples, true_spans
from recordings.core.structure import fold_units

MOST_VALUES = 3_000_000
"""Of one sitting: half an hour of an armband, or a minute and a half of 32 channels at 1 kHz."""
MOST_SITTINGS = 6
ALL_CHANNELS = "all_channels"
"""In a recording's `meta`: the device's channels, so that one left out leaves a gap in a ring."""
_EXCERPT_S = 4.0
_RING_SIZES = range(6, 33)
_TODAYS_SHARE, _MOST_COPIES = 1 / 3, 10


@dataclass(frozen=True, eq=False)
class Sitting:
    """Labelled EMG as it was recorded, and how the electrodes have changed since."""

    recording: Recording
    placement: Placement = field(default_factory=Placement)
    gains: np.ndarray | None = None
    """For each of the calibration's channels. None if nothing has changed."""
    inferred: bool = False
    """Its labels were worked out, from free use or from a task's targets, and not cued."""

    def weights(self, layout: ElectrodeLayout, channels: Sequence[str]) -> np.ndarray:
        """Its channels × `channels`: the mixture of samples that stands for the placement."""
        weights = shares(layout, self.placement, self.recording.channels, channels)
        if self.recording.envelope or np.isin(weights, (0, 1)).all():
            return weights
        # Powers add, but neighbours are correlated, so the sum is scaled to the power that is due.
        step = max(1, self.recording.samples // 5000)
        changes = np.nan_to_num(self.recording.emg[1::step][:4000].astype(float))
        changes -= np.nan_to_num(self.recording.emg[::step][: len(changes)])
        due, got = np.var(changes, axis=0) @ weights, np.var(changes @ np.sqrt(weights), axis=0)
        return np.sqrt(weights * due / np.maximum(got, 1e-300))

    def heard(self, layout: ElectrodeLayout, channels: Sequence[str]) -> Recording:
        """As `channels` would record it now."""
        if self.gains is None:
            same = self.recording.channels == tuple(channels)
            return self.recording if same else self.recording.pick_channels(channels)
        return mixed(self.recording, self.weights(layout, channels) * self.gains, channels)


@dataclass(frozen=True, eq=False)
class Calibration:
    sittings: tuple[Sitting, ...]
    """The latest first."""
    channels: tuple[str, ...]
    """All that carried a signal, whether or not the model uses them."""
    electrodes: ElectrodeLayout | None
    scale: LabelScale
    lag_s: float

    @property
    def layout(self) -> ElectrodeLayout:
        """As stated. Otherwise a ring, or separate electrodes if they are too few or many for one."""
        if self.electrodes:
            return self.electrodes
        names = self.sittings[-1].recording.meta.get(ALL_CHANNELS) or self.channels
        return ElectrodeLayout("ring" if len(names) in _RING_SIZES else "separate", (names,))

    @property
    def recordings(self) -> list[Recording]:
        return [sitting.heard(self.layout, self.channels) for sitting in self.sittings]

    @cached_property
    def signature(self) -> Signature | None:
        return calibration_signature(self.recordings, self.scale, self.lag_s)

    def moved(
        self, placement: Placement, gains: np.ndarray, channels: Sequence[str]
    ) -> "Calibration":
        """After the electrodes have moved, and `channels` have changed by `gains`."""
        carried = shares(self.layout, placement, self.channels, channels)
        sittings = tuple(
            replace(
                one,
                placement=one.placement.then(placement),
                gains=gains * (1 if one.gains is None else np.exp(np.log(one.gains) @ carried)),
            )
            for one in self.sittings
        )
        return replace(self, sittings=sittings, channels=tuple(channels))

    def adding(self, sitting: Sitting) -> "Calibration":
        """The oldest sittings make room, but never the latest that was cued."""
        sittings = [sitting, *self.sittings]
        anchor = next((one for one in sittings if not one.inferred), None)
        while len(sittings) > MOST_SITTINGS:
            sittings.pop(-2 if sittings[-1] is anchor else -1)
        return replace(self, sittings=tuple(sittings))


def calibration_of(
    today: Sequence[Recording], earlier: Sequence[Sitting], scale: LabelScale, lag_frames: int
) -> Calibration:
    """`earlier` have been brought into line with the channels that carry a signal `today`."""
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # training has said so
        channels = tuple(live_channels(today))
    layouts = [one.electrodes for one in (*today, *(sitting.recording for sitting in earlier))]
    sittings = (Sitting(kept(today, channels)), *earlier)
    return Calibration(
        sittings, channels, next(filter(None, layouts), None), scale, lag_frames / FRAME_HZ
    )


def kept(recordings: Sequence[Recording], channels: Sequence[str]) -> Recording:
    """What is stored of one sitting: all of it, or of a long one as many repetitions as fit."""
    first = recordings[0]
    parts = [
        replace(one, rate_hz=first.rate_hz, unit=first.unit, electrodes=first.electrodes)
        for one in (
            _shortened(recording, MOST_VALUES // len(recordings)).pick_channels(channels)
            for recording in recordings
        )
    ]
    whole = join_runs([part.pick_dofs(first.dofs) for part in parts])
    facts = {"mains_hz": first.meta.get("mains_hz")}
    facts[ALL_CHANNELS] = first.meta.get(ALL_CHANNELS) or list(first.channels)
    return replace(whole, emg=_single(whole.emg), labels=_single(whole.labels), meta=facts)


def _single(samples: Samples | None) -> np.ndarray:
    values = np.asarray(samples)
    return values.astype(np.float32) if values.dtype.itemsize > 4 else values


def _shortened(recording: Recording, most_values: int) -> Recording:
    room = most_values // len(recording.channels)
    if recording.samples <= room:
        return recording
    units = fold_units(recording)[0]
    numbers, sizes = np.unique(units, return_counts=True)
    count = max(1, int(room // sizes.mean()))
    chosen = numbers[np.linspace(len(numbers) - 1, 0, count).round().astype(int)]
    recording = replace(recording, repetitions=units).crop(true_spans(np.isin(units, chosen)))
    if recording.samples <= 4 * room:
        return recording
    length = min(round(_EXCERPT_S * recording.rate_hz), room)
    starts = np.linspace(0, recording.samples - length, 4 * room // length).astype(int)
    return recording.crop([(start, start + length) for start in starts.tolist()])


def weighted(today: Recording, earlier: Sequence[Recording]) -> list[Recording]:
    """What to train on. Today's data are repeated, so that long earlier ones do not drown them."""
    wanted = sum(recording.samples for recording in earlier) * _TODAYS_SHARE / (1 - _TODAYS_SHARE)
    copies = int(np.clip(round(wanted / today.samples), 1, _MOST_COPIES))
    return [join_runs([today] * copies), *earlier]
