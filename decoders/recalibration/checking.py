"""Whether a model still fits the EMG that it is given."""

from dataclasses import replace

import numpy as np

from decoders.calibration.holds import cut_pieces
from decoders.calibration.sittings import Calibration
from decoders.control.model import Model
from decoders.data.excerpts import excerpted
from decoders.recalibration.misfit import MismatchCheck, judge_fit
from recordings import Recording
from recordings.core.samples import blocks
from recordings.support.errors import warn

_JUDGED_VALUES, _LEAST_JUDGED_S = 1_000_000, 40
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


def unusable(recording: Recording) -> dict[str, str]:
    """What is wrong with each channel that is flat, railed or mostly missing."""
    samples = np.concatenate(list(blocks(recording.emg)))
    top, bottom = np.fmax.reduce(samples), np.fmin.reduce(samples)
    pinned = (samples == top) | (samples == bottom) & (not recording.envelope)
    faults = {
        "railed": pinned.mean(axis=0) > 0.5,
        "flat": ~(top > bottom),
        "mostly NaN": np.mean(~np.isfinite(samples), axis=0) > 0.5,
    }
    return {
        recording.channels[at]: why for why, bad in faults.items() for at in np.flatnonzero(bad)
    }
