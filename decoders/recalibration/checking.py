"""Whether a model still fits the EMG that it is given."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decoders.calibration.holds import cut_pieces
from decoders.calibration.sittings import Calibration
from decoders.control.model import Model
from decoders.recalibration.misfit import MismatchCheck, judge_fit
from recordings import Recording
from recordings.core.samples import blocks
from recordings.support.errors import warn

_JUDGED_VALUES, _LEAST_JUDGED_S, _EXCERPT_S = 1_000_000, 40, 8
_MOST_JUDGED_S = 600


def check_fit(model: Model, recording: Recording) -> MismatchCheck:
    """It is not `judged` for a model that keeps no calibration, or for EMG that is nearly all rest."""
    if model.calibration is None:
        return MismatchCheck(np.nan)
    seconds = _JUDGED_VALUES / (recording.rate_hz * len(recording.channels))
    seconds = float(np.clip(seconds, _LEAST_JUDGED_S, _MOST_JUDGED_S))
    heard = as_calibrated(model, model.calibration, excerpted(recording, seconds))
    broken = set(unusable(heard)) - set(model.channels)
    channels = [name for name in heard.channels if name not in broken]
    return judge_fit(model.calibration, cut_pieces(heard, channels), channels, model.channels)


def warn_of_misfit(model: Model, recording: Recording) -> MismatchCheck:
    if (fit := check_fit(model, recording)).cause:
        warn(f"{recording.name} does not fit the model: {fit}. Mend it with: handbench reseat")
    return fit


def as_calibrated(model: Model, calibration: Calibration, recording: Recording) -> Recording:
    """Those of a recording's channels that the calibration has, under its names and in its unit."""
    given, recorded = recording.channels, model.recorded_channels
    columns = model.locate(recording.name, given, recording.rate_hz, recording.envelope)
    by_order = len(given) == len(recorded) and columns == list(map(recorded.index, model.channels))
    spelled = {name.casefold(): name for name in given}
    named = all(name.casefold() in spelled for name in model.channels)
    source = {name: name if name in given else spelled.get(name.casefold()) for name in recorded}
    source = dict(zip(recorded, given, strict=True)) if by_order and not named else source
    found = {name: own for name in calibration.channels if (own := source.get(name))}
    picked = recording.in_unit(model.unit).pick_channels(list(found.values()))
    return replace(picked, channels=tuple(found), electrodes=None)


def excerpted(recording: Recording, seconds: float) -> Recording:
    """All of a short recording, or so many seconds from all over a long one."""
    if recording.duration_s <= seconds:
        return recording
    length = round(_EXCERPT_S * recording.rate_hz)
    starts = np.linspace(0, recording.samples - length, int(seconds // _EXCERPT_S)).astype(int)
    return recording.crop([(start, start + length) for start in starts.tolist()])


def unusable(recording: Recording) -> Sequence[str]:
    """The channels that are flat, or mostly missing."""
    samples = np.concatenate(list(blocks(recording.emg)))
    flat = ~(np.fmax.reduce(samples) > np.fmin.reduce(samples))
    missing = np.mean(~np.isfinite(samples), axis=0) > 0.5
    return [name for name, bad in zip(recording.channels, flat | missing, strict=True) if bad]
