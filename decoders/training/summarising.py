"""A calibration with no EMG in it, for a decoder that can learn from means and covariances."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol, runtime_checkable

import numpy as np

from decoders.calibration.sittings import Calibration, Sitting, stated_subject
from decoders.calibration.summary import Summary
from decoders.control.model import Model
from decoders.data.moments import Moments, moments_of
from decoders.data.preparation import prepare
from decoders.models.base import Decoder
from recordings import DataWarning, ElectrodeLayout, InputError, Recording


@runtime_checkable
class Refits(Protocol):
    logarithmic_: bool

    @property
    def moments(self) -> Moments: ...

    def refitted(
        self, moments: Moments, layout: ElectrodeLayout | None, channels: Sequence[str]
    ) -> Decoder: ...


def as_kept(
    model: Model, calibration: Calibration, channels: Sequence[str] = (), fitted: bool = False
) -> Calibration:
    """What this model keeps of it, to use `channels`, which are by default its own.

    With `fitted`, its decoder has learned from the one sitting and nothing else.
    """
    if not isinstance(decoder := model.decoder, Refits):
        return calibration
    described = tuple(channels or model.channels)

    def summarised(sitting: Sitting) -> Sitting:
        if isinstance(sitting.recording, Summary):
            return sitting
        own = sitting.heard(calibration.layout, calibration.channels)
        moments = decoder.moments if fitted else _moments(model, calibration, own, described)
        facts = own.name, stated_subject(own), own.channels, own.envelope, own.cued, own.duration_s
        summary = Summary(*facts, calibration.held(sitting), described, moments)
        return Sitting(summary, inferred=sitting.inferred)

    return replace(calibration, sittings=tuple(map(summarised, calibration.sittings)))


def _moments(
    model: Model, calibration: Calibration, recording: Recording, channels: Sequence[str]
) -> Moments | None:
    own = recording.pick_dofs(model.dofs)
    labels = model.scale.normalise(np.asarray(own.require_labels()))
    own = replace(own, labels=labels, electrodes=calibration.layout)
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            return moments_of(prepare([own], model.features, channels).data)
    except InputError:  # its holds still show where the electrodes lie
        return None
