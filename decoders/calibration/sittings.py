"""What a model keeps of the EMG that it was trained on, so that it can be checked and trained again."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from decoders.calibration.placements import Placement, mixed, shares
from decoders.calibration.signature import Held, Signature, calibration_signature, held_in
from decoders.calibration.summary import Summary
from decoders.data.labels import LabelScale
from decoders.data.preparation import live_channels
from decoders.features.neighbours import ALL_CHANNELS, assumed_layout
from recordings import FRAME_HZ, DataWarning, ElectrodeLayout, Recording
from recordings.core.recording import join_runs
from recordings.core.samples import Samples, true_spans
from recordings.core.structure import fold_units
from recordings.support.errors import listing, warn

MOST_VALUES = 3_000_000
"""Of one sitting: half an hour of an armband, or a minute and a half of 32 channels at 1 kHz."""
MOST_SITTINGS = 6
_EXCERPT_S = 4.0
TODAYS_SHARE, _MOST_COPIES = 1 / 3, 10


@dataclass(frozen=True, eq=False)
class Sitting:
    """Labelled EMG as it was recorded, and how the electrodes have changed since."""

    recording: Recording | Summary
    placement: Placement = field(default_factory=Placement)
    gains: np.ndarray | None = None
    """For each of the calibration's channels. None if nothing has changed."""
    inferred: bool = False
    """Its labels were worked out, from free use or from a task's targets, and not cued."""

    def heard(self, layout: ElectrodeLayout, channels: Sequence[str]) -> Recording:
        """As `channels` would record it now."""
        own = self.recording
        assert isinstance(own, Recording)
        if self.gains is None:
            return own if own.channels == tuple(channels) else own.pick_channels(channels)
        weights = shares(layout, self.placement, own.channels, channels)
        if not (own.envelope or np.isin(weights, (0, 1)).all()):
            # Powers add, but neighbours are correlated, so the sum is scaled to the power due.
            step = max(1, own.samples // 5000)
            changes = np.nan_to_num(own.emg[1::step][:4000].astype(float))
            changes -= np.nan_to_num(own.emg[::step][: len(changes)])
            due, got = np.var(changes, axis=0) @ weights, np.var(changes @ np.sqrt(weights), axis=0)
            weights = np.sqrt(weights * due / np.maximum(got, 1e-300))
        return mixed(own, weights * self.gains, channels)


@dataclass(frozen=True, eq=False)
class Calibration:
    sittings: tuple[Sitting, ...]
    """The latest first."""
    channels: tuple[str, ...]
    """All that carried a signal, whether or not the model uses them."""
    electrodes: ElectrodeLayout | None
    scale: LabelScale
    lag_s: float
    dofs: tuple[str, ...]
    device: tuple[str, ...]
    """Every channel of the device, in order."""

    @property
    def layout(self) -> ElectrodeLayout:
        return self.electrodes or assumed_layout(self.device)

    @property
    def holds_emg(self) -> bool:
        return any(isinstance(one.recording, Recording) for one in self.sittings)

    @property
    def recordings(self) -> list[Recording]:
        """As today's electrodes would have recorded them. There are none unless it `holds_emg`."""
        return [one.heard(self.layout, self.channels) for one in self.sittings if self.holds_emg]

    @property
    def anchor(self) -> Sitting:
        """The latest sitting that was cued."""
        return next((one for one in self.sittings if not one.inferred), self.sittings[-1])

    @property
    def cued(self) -> bool:
        """Otherwise its labels are measured positions."""
        return self.sittings[0].recording.cued

    @cached_property
    def signature(self) -> Signature | None:
        return calibration_signature(list(map(self.held, self.sittings)), self.channels, self.dofs)

    def held(self, sitting: Sitting) -> Held:
        """Its holds, as today's electrodes would have heard them."""
        if isinstance(own := sitting.recording, Recording):
            heard = sitting.heard(self.layout, self.channels)
            return held_in(heard.pick_dofs(self.dofs), self.scale, self.lag_s)
        weights = shares(self.layout, sitting.placement, own.channels, self.channels)
        power, gains = 1 if own.envelope else 2, 1 if sitting.gains is None else sitting.gains
        holds, rest = ((one**power @ weights) ** (1 / power) * gains for one in own.held[::2])
        return Held(holds, own.held.targets, rest)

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

    def on(self, channels: Sequence[str]) -> "Calibration":
        """Neighbours stand in for a channel in the sittings that lack it."""
        if tuple(channels) == self.channels:
            return self
        return self.moved(Placement(), np.ones(len(channels)), channels)

    def adding(self, sitting: Sitting) -> "Calibration":
        """The oldest sittings make room, but never the latest that was cued."""
        sittings, anchor = [sitting, *self.sittings], self.anchor if sitting.inferred else sitting
        while len(sittings) > MOST_SITTINGS:
            sittings.pop(-2 if sittings[-1] is anchor else -1)
        return replace(self, sittings=tuple(sittings))

    def after(self, earlier: Sequence[Sitting]) -> "Calibration":
        """With as many of these `earlier` sittings as there is room for."""
        room = max(MOST_SITTINGS - len(self.sittings), 0)
        if over := [one.recording.name for one in earlier[room:]]:
            warn(f"A model keeps {MOST_SITTINGS} sittings, so it will not keep {listing(over)}.")
        stated = [
            one.recording.electrodes for one in earlier if isinstance(one.recording, Recording)
        ]
        layout = next(filter(None, [self.electrodes, *stated]), None)
        return replace(self, sittings=(*self.sittings, *earlier[:room]), electrodes=layout)


def calibration_of(today: Sequence[Recording], scale: LabelScale, lag_frames: int) -> Calibration:
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # training has said so
        channels = tuple(live_channels(today))
    first, stated = today[0], next(filter(None, (one.electrodes for one in today)), None)
    facts = stated, scale, lag_frames / FRAME_HZ, first.dofs, device_of(first)
    return Calibration((Sitting(kept(today, channels)),), channels, *facts)


def stated_subject(recording: Recording | Summary) -> str:
    """One that was given no subject has its own name for one, which says nothing."""
    if isinstance(recording, Summary):
        return recording.subject
    stated = recording.subject != recording.name or recording.meta.get("subject") == recording.name
    return recording.subject if stated else ""


def device_of(recording: Recording) -> tuple[str, ...]:
    return tuple(recording.meta.get(ALL_CHANNELS) or recording.channels)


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
    facts = {"mains_hz": first.meta.get("mains_hz"), "cue_lag_s": first.cue_lag_s}
    facts["subject"] = first.meta.get("subject")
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
    wanted = sum(recording.samples for recording in earlier) * TODAYS_SHARE / (1 - TODAYS_SHARE)
    copies = int(np.clip(round(wanted / today.samples), 1, _MOST_COPIES))
    return [join_runs([today] * copies), *earlier]
